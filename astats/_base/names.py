"""How code is written in a message: one table of names, for Python and for R."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_R: ContextVar[bool] = ContextVar("in_r", default=False)
_R_NAMES = {
    "None": "NULL",
    "nan": "NA",
    "True": "TRUE",
    "False": "FALSE",
    "rng": "seed",
    'recode={"Undetermined": ">40"}': 'recode = c(Undetermined = ">40")',
    "[{}]": "c({})",
    "{variable: ids}": "list(variable = ids)",
    "{variable: value}": "list(variable = value)",
    "fit.marginal()": "ast_marginal()",
    "fit.incidence()": "ast_incidence()",
    "Intercept": "(Intercept)",
    "missing": "na.action",
    'missing="drop"': "na.action = na.omit",
    "C()": "factor()",
    "pd.to_datetime()": "as.Date()",
    "error.result": "error$result",
    "sys.last_value.result": "ast_last_result()",
    "simulate_power()": "ast_simulate_power()",
    'information(p).power_bound(power=0.8, design="ends")': "ast_power_bound(power = 0.8, "
    'information = ast_information(p), design = "ends")',
    "include_lowest": "include.lowest",
    "fit.refit()": "ast_refit()",
    "fit.wald_test_terms()": "anova()",
    "fit.plot_curve()": "ast_curve()",
    "Study.create()": "ast_study_create()",
    "Study.open()": "ast_study_open()",
    "study.ask()": "ast_ask()",
    "study.tell()": "ast_tell()",
    "study.correct()": "ast_correct()",
    "study.void()": "ast_void()",
    "study.add()": "ast_add()",
    "study.extend()": "ast_extend()",
    "study.result().summary()": "summary(ast_result())",
    "Install it with `pip install {}`.": 'Restart R and call `reticulate::py_require("{}")` first, '
    "or read the file in R, as with haven, and pass the data frame.",
    "a mapping or Series from id to label": "a vector named by id",
}


@contextmanager
def speaking_r() -> Iterator[None]:
    token = _IN_R.set(True)
    try:
        yield
    finally:
        _IN_R.reset(token)


def named(python: str) -> str:
    """What the caller's language calls this."""
    if _IN_R.get():
        return _R_NAMES.get(python, python)
    return python


def code(python: str) -> str:
    return f"`{named(python)}`"


def setting(name: str, value: str | bool) -> str:
    """An argument with its value, as the caller would type it."""
    if isinstance(value, str):
        typed = f'"{value}"'
    else:
        typed = named(str(value))
    if _IN_R.get() and f"{name}={typed}" not in _R_NAMES:
        return f"`{named(name)} = {typed}`"
    return code(f"{name}={typed}")
