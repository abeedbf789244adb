"""A formula's text: its three parts, and its names made safe for formulaic."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from astats._data import text
from astats._data.frames import from_r
from astats._errors import InputError, show

_TOKEN = re.compile(
    r"""`[^`]*` | Q\(\s*(?:"[^"]*"|'[^']*')\s*\) | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*'
    | (?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)? | (?:[^\W\d]|\.)[\w.]* | [=!<>]= | \s+ | .""",
    re.VERBOSE | re.DOTALL,
)
_OPEN, _CLOSE = ("(", "[", "{"), (")", "]", "}")


@dataclass(frozen=True)
class Parts:
    text: str
    label: str | None
    features: list[str]  # tokens
    strata: list[str]

    @property
    def names(self) -> list[str]:
        """Everything in the formula that could be a column."""
        features = [name_in(token) for token in self.features]
        return [name for name in (self.label, *features, *self.strata) if name]


def name_in(token: str) -> str | None:
    if token.startswith("`") and len(token) > 1:
        return token[1:-1]
    if token.startswith("Q("):
        return token[2:-1].strip()[1:-1]
    return token if re.match(r"[^\W\d]|\.[^\W\d]", token) else None


def split(formula: Any, *, need_label: bool = True) -> Parts:
    if from_r(formula):
        from astats._data.rframes import read_r_formula

        formula = read_r_formula(formula)
    example = '`"label ~ x1 + x2 | site"`'
    if not isinstance(formula, str):
        raise InputError(f"`formula` must be text, such as {example}, not {show(formula)}.")
    tokens = _TOKEN.findall(text.tidy(formula))
    sides = _cut(tokens, ("~",))
    if len(sides) == 1 and not need_label:
        sides.insert(0, [])
    if len(sides) != 2 or (need_label and not sides[0]):
        raise InputError(f"`formula` needs a label and one ~, as in {example}: {show(formula)}.")
    features, *rest = _cut(sides[1], ("|",))
    if len(rest) > 1:
        raise InputError("`formula` has more than one bar. Cross strata as in `| site + sex`.")
    strata = [_one_name(part, "A stratum") for bar in rest for part in _cut(bar, ("+", ":", "*"))]
    label = _one_name(sides[0], "The label") if sides[0] else None
    return Parts(" ".join(formula.split()), label, features, strata)


def _cut(tokens: list[str], marks: tuple[str, ...]) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token in _OPEN) - (token in _CLOSE)
        if depth == 0 and token in marks:
            parts.append([])
        elif parts[-1] or not token.isspace():
            parts[-1].append(token)
    return parts


def _one_name(tokens: list[str], role: str) -> str:
    words = [token for token in tokens if not token.isspace()]
    if len(words) == 4 and words[:2] == ["C", "("] and words[3] == ")":
        words = words[2:3]
    name = name_in(words[0]) if len(words) == 1 else None
    if name is None:
        raise InputError(
            f"{role} must be the name of one column, not {show(''.join(tokens).strip())}. Put a "
            "name with spaces in backticks, and compute anything else as a column first."
        )
    return name


def rewrite(
    tokens: list[str],
    alias: Callable[[str], str | None],
    outside: Callable[[str, bool], None],
    dot: Callable[[], str],
) -> str:
    """The terms with each column under an alias, so that any name can be used.

    ``alias`` gives None for what is no column, and ``outside`` is then told the name,
    and whether it stands in Python code.
    """
    pieces = []
    code: list[bool] = []
    for before, token, after in _neighbours(tokens):
        in_code, name = any(code), name_in(token)
        if token in _OPEN:
            code.append(token != "(" or name_in(before) is not None)
        elif token in _CLOSE and code:
            code.pop()
        elif token == "^" and in_code:
            token = "**"  # As in R; Python's exclusive or is never what is meant.
        elif token == "." and not in_code:
            token = dot()
        elif name is not None and after != "=" and not (before in _CLOSE and token[0] == "."):
            quoted, called = name != token, after == "("
            head, _, attribute = name.partition(".")
            if not called and (safe := alias(name)):
                token = safe
            elif not quoted and attribute and (in_code or called) and (safe := alias(head)):
                token = f"{safe}.{attribute}"
            else:
                outside(name, not quoted and (in_code or called))
        pieces.append(token)
    return "".join(pieces)


def _neighbours(tokens: list[str]) -> Iterator[tuple[str, str, str]]:
    """Each token, with the nearest ones on either side that are not space."""
    padded = ["", "", *tokens, "", ""]
    for i, token in enumerate(tokens, start=2):
        yield (
            padded[i - 1 - padded[i - 1].isspace()],
            " " if token.isspace() else token,
            padded[i + 1 + padded[i + 1].isspace()],
        )
