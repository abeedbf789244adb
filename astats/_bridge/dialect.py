"""Messages in R's words."""

import re

_CODE = {
    "None": "NULL",
    "nan": "NA",
    "True": "TRUE",
    "False": "FALSE",
    "rng": "seed",
    "missing": "na.action",
    'missing="drop"': "na.action = na.omit",
    'missing="impute"': 'na.action = "impute"',
    "C()": "factor()",
    "pd.to_datetime()": "as.Date()",
    "error.result": "error$result",
    "sys.last_value.result": "ast_last_result()",
    "simulate_power()": "ast_simulate_power()",
    "Study.create()": "ast_study_create()",
    "Study.open()": "ast_study_open()",
    "study.result().summary()": "summary(ast_result())",
}
_PHRASES = {
    "a mapping or Series from id to label": "a vector named by id",
    "stopped by OracleFailure: ": "stopped by an error in the oracle: ",
}


def in_r(message: str) -> str:
    for python, r in _PHRASES.items():
        message = message.replace(python, r)
    return re.sub(r"`([^`]*)`", lambda match: f"`{_respell(match[1])}`", message)


def _respell(code: str) -> str:
    if code in _CODE:
        return _CODE[code]
    code = re.sub(r"^study\.(\w+)\(\)$", r"ast_\1()", code)
    return re.sub(r"^(\w+)=", r"\1 = ", code).replace("= False", "= FALSE")
