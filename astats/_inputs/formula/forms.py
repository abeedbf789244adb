"""A variable under one function, as in log(crp)."""

import re
from typing import NamedTuple

from astats._twophase.forms import FORMS

_NAME = r"`[^`]*`|[\w.]+"
CALL = re.compile(
    rf"(?:(?:np|numpy|math)\.|base::)?(?P<function>[\w.]+)\(\s*(?P<name>{_NAME})\s*\)"
)


class Form(NamedTuple):
    """A label under log or its kin. The data, an oracle or a laboratory give the plain column."""

    column: str
    function: str


def form_of(term: str) -> Form | None:
    match = CALL.fullmatch(term)
    known = match and match["function"] in FORMS
    if match and known:
        return Form(match["name"].strip("`"), match["function"])
    return None
