"""Whether rpy2 and R are there and fit each other. A mismatch would crash, not raise."""

import os
import re
import shutil
import subprocess
import sys
from importlib import metadata
from pathlib import Path


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)[:3]))


def mismatch(r_version: str | None, rpy2_version: str | None) -> str | None:
    """What to install, or None if these two work together."""
    if r_version is None:
        return (
            "R was not found. Install R 4.2 or later, and put it on the PATH or set R_HOME. "
            "Then `pip install rpy2==3.5.17`, or with R 4.6 or later `pip install 'rpy2>=3.6.7'`."
        )
    r = _numbers(r_version)
    if r < (4, 2):
        return f"astats needs R 4.2 or later, but found R {r_version}."
    if r >= (4, 6):
        remedy = "pip install 'rpy2>=3.6.7'"
    else:
        remedy = "pip install rpy2==3.5.17"
    if rpy2_version is None:
        return f"astats.r needs rpy2. For R {r_version}, run `{remedy}`."
    rpy2 = _numbers(rpy2_version)
    # All of 3.6 is suspect on an older R, as its parts are packages that upgrade separately.
    if (r < (4, 5) and rpy2 >= (3, 6)) or (r >= (4, 6) and rpy2 < (3, 6, 7)):
        return f"rpy2 {rpy2_version} does not work with R {r_version}. Run `{remedy}`."
    return None


def _r_version() -> str | None:
    home = os.environ.get("R_HOME")
    if home:
        program = shutil.which("R", path=str(Path(home, "bin")))
    else:
        program = shutil.which("R")
    if program is None:
        return None
    output = subprocess.run([program, "--version"], capture_output=True, text=True, check=False)
    found = re.search(r"\d+\.\d+\.\d+", output.stdout + output.stderr)
    if found:
        return found[0]
    return None


def check_versions() -> None:
    if sys.modules.get("rpy2.robjects") is not None:
        return  # It has started R already.
    try:
        rpy2_version = metadata.version("rpy2")
    except metadata.PackageNotFoundError:
        rpy2_version = None
    if problem := mismatch(_r_version(), rpy2_version):
        raise ImportError(problem)
