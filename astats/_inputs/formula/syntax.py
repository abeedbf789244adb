"""A formula's text: its three parts, and its names made safe for formulaic."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from astats._base.errors import InputError, warn
from astats._base.wording import INDEPENDENT_ROWS, show
from astats._inputs.files.frames import from_r
from astats._inputs.values import text

# formulaic leaves a call as one token, and Python's own parser would refuse a column called
# `class` or `x.1` in it. This finds the names there, and steps over strings and numbers.
_IN_CODE = re.compile(
    r"""`(?P<ticked>[^`]*)` | Q\(\s*(?P<mark>["'])(?P<quoted>.*?)(?P=mark)\s*\)
    | "(?:\\.|[^"\\])*" | '(?:\\.|[^'\\])*' | (?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)? | [)\]]\.[\w.]+
    | (?P<bare>\.?[^\W\d][\w.]*)(?P<after>\s*(?:\(|=(?!=)))? | \^""",
    re.VERBOSE,
)

_SPECIAL = re.compile(r"(strata|cluster|frailty|offset|Error|Surv)\(")


class Token(NamedTuple):
    text: str
    kind: str  # "name", "python", or another of formulaic's kinds


@dataclass(frozen=True)
class Parts:
    text: str
    label: str | None
    features: list[Token]
    strata: list[str]
    computed: frozenset[str] = frozenset()  # those of the label and strata that are code
    specials: tuple[str, ...] = ()  # of an estimate: its terms strata(), offset() and cluster()

    def names_in(self, *parts: str | None) -> list[str]:
        """Everything in the label or in strata that could be a column."""
        tokens = [Token(p, "python" if p in self.computed else "name") for p in parts if p]
        return replace(self, features=tokens).feature_names

    @property
    def feature_names(self) -> list[str]:
        """Everything among the features that could be a column."""
        found = [m for t in self.features if t.kind == "python" for m in _IN_CODE.finditer(t.text)]
        plain = [token.text for token in self.features if token.kind == "name"]
        return plain + list(filter(None, map(_name, found)))

    @property
    def has_dot(self) -> bool:
        return any(token.text == "." for token in self.features)


def names_in_code(code: str) -> list[str]:
    """Everything in an expression that could be a column."""
    names = list(filter(None, map(_name, _IN_CODE.finditer(code))))
    return list(dict.fromkeys([*names, *(name.partition(".")[0] for name in names)]))


def _name(match: re.Match[str]) -> str | None:
    return match["ticked"] or match["quoted"] or match["bare"]


def _tokens(formula: str) -> list[Token]:
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos.tokenize import tokenize

    # Between backticks, a backslash is part of a name, where formulaic would read an escape.
    masked = re.sub(r"`[^`]*`", lambda name: name[0].replace("\\", "\0"), formula)
    tokens = []
    try:
        for token in tokenize(masked):
            word, kind = token.token.replace("\0", "\\"), token.kind.value
            first = formula[token.source_start]
            if kind == "operator" and first != "%":
                tokens += [Token(mark, kind) for mark in re.findall(r"\*\*|.", word)]
            else:
                tokens.append(Token({"{": f"{{{word}}}", "%": f"%{word}%"}.get(first, word), kind))
    except FormulaicError as error:
        reason = str(error).split("\n")[0]
        raise InputError(f"Cannot read the formula {show(formula)}: {reason}") from None
    return tokens


def split(formula: Any, *, need_label: bool = True, survival: bool = False) -> Parts:
    if from_r(formula):
        from astats._inputs.files.rframes import read_r_formula

        formula = read_r_formula(formula)
    example = '`"label ~ x1 + x2 | site"`'
    if hasattr(formula, "columns") or hasattr(formula, "collect_schema"):
        raise InputError("The formula comes first, and the data second. Swap them, or name both.")
    if not isinstance(formula, str):
        raise InputError(f"`formula` must be text, such as {example}, not {show(formula)}.")
    sides = _cut(_tokens(text.tidy(formula)), "~")
    if len(sides) == 1 and not need_label:
        sides.insert(0, [])
    if len(sides) != 2 or (need_label and not sides[0]):
        raise InputError(f"`formula` needs a label and one ~, as in {example}: {show(formula)}.")
    features, *rest = _cut(sides[1], "|")
    if len(rest) > 1:
        raise InputError("`formula` has more than one bar. Cross strata as in `| site + sex`.")
    specials: list[str] = []
    if survival:
        features, specials = _without_specials(features)
    _check_terms(features)
    strata = [_one_column(part, "A stratum") for bar in rest for part in _cut(bar, "+:*")]
    if sides[0]:
        label = [_one_column(sides[0], "The label")]
    else:
        label = []
    if label and label[0].text.startswith("Surv(") and not survival:
        raise censored(label[0].text)
    computed = frozenset(token.text for token in label + strata if token.kind == "python")
    return Parts(
        " ".join(formula.split()),
        label[0].text if label else None,
        features,
        [token.text for token in strata],
        computed,
        tuple(specials),
    )


def split_both(
    formula: Any,
    adjust: Any,
    *,
    need_label: bool = True,
    survival: bool = False,
    role: str = "adjust",
) -> tuple[Parts, Parts | None]:
    """A formula, and any adjusters. Strata may follow either."""
    parts = split(formula, need_label=need_label, survival=survival)
    if adjust is None:
        return parts, None
    if isinstance(adjust, list | tuple) and all(isinstance(name, str) for name in adjust):
        adjust = " + ".join(f"`{name}`" for name in adjust)
    readable = from_r(adjust) or isinstance(adjust, str)
    terms = None
    if readable:
        terms = split(adjust, need_label=False)
    if terms is None or terms.label is not None or not (terms.feature_names or terms.has_dot):
        raise InputError(f'`{role}` must be terms, such as `"age + sex"`, not {show(adjust)}.')
    strata = list(dict.fromkeys(parts.strata + terms.strata))
    return replace(parts, strata=strata, computed=parts.computed | terms.computed), terms


def arguments(call: str) -> list[str]:
    """Of a call, as they are written."""
    found, depth = [""], 0
    for piece in re.findall(r"""`[^`]*`|"[^"]*"|'[^']*'|.""", call[call.index("(") + 1 : -1]):
        depth += (piece in "([") - (piece in ")]")
        if piece == "," and not depth:
            found.append("")
        else:
            found[-1] += piece
    return [argument.strip() for argument in found]


def expression(code: str) -> Parts:
    """One column, by its name or computed, as a formula's label."""
    if not re.fullmatch(r"`[^`]*`|[\w.]+", code) and [t.kind for t in _tokens(code)] != ["python"]:
        code = f"I({code})"
    return split(f"{code} ~ 1")


def added_terms(parts: Parts) -> list[str]:
    """The text of each term, for a formula whose terms are columns."""
    found = [_one_column(term, "Each term") for term in _cut(parts.features, "+") if _is_term(term)]
    return [f"`{token.text}`" if token.kind == "name" else token.text for token in found]


def label_term(parts: Parts) -> str:
    if parts.label in parts.computed:
        return str(parts.label)
    return f"`{parts.label}`"


def _is_term(tokens: list[Token]) -> bool:
    return [token.text for token in tokens] != ["1"]


def _without_specials(tokens: list[Token]) -> tuple[list[Token], list[str]]:
    terms, kept, specials = _cut(tokens, "+"), list[Token](), dict[str, str]()
    for term in terms:
        if len(term) == 1 and term[0].text.startswith(("strata(", "offset(", "cluster(")):
            specials.setdefault("".join(term[0].text.split()), term[0].text)  # Each counts once.
        else:
            kept += [Token("+", "operator"), *term]
    if not specials:
        return tokens, []
    return kept[1:] or [Token("1", "value")], list(specials.values())


def _check_terms(tokens: list[Token]) -> None:
    """Each of these would be read as something that the user did not mean."""
    for token, mark, power in zip(
        tokens, [*tokens[1:], None], [*tokens[2:], None, None], strict=False
    ):
        if token.kind == "python" and _SPECIAL.match(token.text):
            raise special_term(token.text)
        single = token.kind in ("name", "python") and token.text != "."
        if single and mark and power and mark.text in ("^", "**"):
            warn_of_power(token.text, power.text)


def special_term(term: str) -> InputError:
    if "Surv(" in term:
        return censored(term)
    return InputError(
        f"`formula` cannot have {show(term)}. An estimate takes `strata()`, `offset()` and "
        f"`cluster()` as terms of their own. A test takes none of them. {INDEPENDENT_ROWS}"
    )


def censored(term: str) -> InputError:
    return InputError(
        f"{show(term)} is a censored time, and as a term or a label its censoring would be "
        "ignored. Use a yes/no column that is known for everyone, such as the status at five "
        "years. `ast_estimate()` takes `Surv()` on the left, for a Cox model with a costly "
        "exposure."
    )


def warn_of_power(base: str, power: str) -> None:
    warn(
        f"In a formula, {base}^{power} is just {base}, since powers cross terms. For the "
        f"arithmetic power, write `I({base}^{power})`."
    )


def check_quoted(formula: str, columns: Iterable[Any]) -> None:
    """A column such as HLA-DRB1 would be read as arithmetic on its parts."""
    known = set(map(str, columns))
    bare = re.sub(r"""`[^`]*`|"[^"]*"|'[^']*'|\s""", "", formula)
    for name in known:
        packed = "".join(name.split())
        if packed in bare and re.search(rf"(?<![\w.]){re.escape(packed)}(?![\w.(])", bare):
            words = set(re.findall(r"(?<![\w.])[^\W\d][\w.]*(?![\w.]*\()", name))
            if not words <= known and packed not in known - {name} and name == name.strip():
                raise InputError(f"Put the column {show(name)} between backticks, as `{name}`.")


def dots(sides: Iterable[Parts]) -> list[str]:
    """To add to the names that a file's reader looks for: a dot stands for every column."""
    return ["." for side in sides if side.has_dot]


def factor_names(sides: Iterable[Parts]) -> list[str]:
    """The variables that stand in C() and nowhere else."""
    wrapped, others = [], []
    for side in sides:
        for token in side.features:
            names = replace(side, features=[token]).feature_names
            whole = re.match(r"C\(\s*(`[^`]*`|Q\(.*?\)|[\w.]+)\s*[,)]", token.text)
            if whole:
                wrapped += names[1:2]
            else:
                others += names
    return [name for name in wrapped if name not in others]


def _cut(tokens: list[Token], marks: str) -> list[list[Token]]:
    parts: list[list[Token]] = [[]]
    depth = 0
    for token in tokens:
        if token.kind == "context":
            depth += (token.text in "([") - (token.text in ")]")
        if depth == 0 and token.kind == "operator" and token.text in marks:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _one_column(tokens: list[Token], role: str) -> Token:
    """A column's name, or code that computes one."""
    written = " ".join(token.text for token in tokens)
    if [token.kind for token in tokens] not in (["name"], ["python"]):
        raise InputError(
            f"{role} must be one column, not {show(written)}. Put a name with spaces in "
            "backticks, and wrap a computation in `I()`."
        )
    match = _IN_CODE.fullmatch(re.sub(r"^C\(\s*(.*?)\s*\)$", r"\1", written))
    name = match and _name(match)
    if name and tokens[0].kind == "python":
        return Token(name, "name")
    return tokens[0]


def rewrite(
    tokens: list[Token],
    alias: Callable[[str], str | None],
    outside: Callable[[str, bool], None],
    group: Callable[[str], str | None],
) -> str:
    """The terms with each column under an alias, so that any name can be used.

    ``alias`` gives None for what is no column, and ``outside`` is then told the name,
    and whether it stands in Python code. ``group`` gives the terms that a name stands for, if it
    is the dot or an embedding.
    """

    def column(name: str) -> str:
        if not (safe := alias(name)):
            outside(name, False)
        return safe or name

    def in_code(match: re.Match[str]) -> str:
        name, after = _name(match), match["after"] or ""
        if name is None or after.endswith("="):
            # A power, as in R.
            if match[0] == "^":
                return "**"
            return match[0]
        if not match["bare"] or (not after and alias(name)):
            return column(name)
        head, _, attribute = name.partition(".")
        if attribute and (safe := alias(head)):
            return f"{safe}.{attribute}{after}"
        outside(name, True)
        return match[0]

    def rewritten(token: Token) -> str:
        if token.kind == "python":
            return _IN_CODE.sub(in_code, token.text)
        if token.kind == "name" or token.text == ".":
            return group(token.text) or column(token.text)
        return token.text

    return " ".join(map(rewritten, tokens))
