"""Loads the engine for R. It must run on any Python, with or without the engine.

reticulate puts R's working directory first on the path, where a user's random.py would be taken
for the standard library's. It is off the path while the engine runs, and back while R does.
"""


def load():
    import os  # Python has loaded these two already, so they are not looked for.
    import sys

    def with_path(path, function, *arguments):
        saved, sys.path[:] = sys.path[:], path
        try:
            return function(*arguments)
        finally:
            sys.path[:] = saved

    def safe_path():
        here = [] if os.path.isdir("astats") else [os.getcwd()]
        return [entry for entry in sys.path if entry not in ("", ".", *here)]

    def call(request, callback):
        users, run = sys.path[:], sys.modules["astats._bridge"].call
        return with_path(safe_path(), run, request, lambda parts: with_path(users, callback, parts))

    def describe():
        import importlib
        import sysconfig

        entry = {"version": None, "protocol": None, "problem": None, "call": call}
        marker = os.path.join(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED")
        entry["isolated"] = sys.prefix != sys.base_prefix or not os.path.exists(marker)
        importlib.invalidate_caches()
        try:
            import astats

            entry["version"] = getattr(astats, "__version__", None)
            from astats import _bridge

            entry["protocol"] = _bridge.PROTOCOL
        except Exception as error:
            if getattr(error, "name", None) != "astats":
                entry["problem"] = f"{type(error).__name__}: {error}"
        return entry

    return with_path(safe_path(), describe)
