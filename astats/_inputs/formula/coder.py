"""From a formula's terms and a frame to a design matrix, now and for new data."""

import builtins
import contextlib
import importlib
import keyword
import math
import pickle
import re
import warnings
from collections.abc import Collection, Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from astats._base.errors import InputError, warn
from astats._base.types import Bools, Floats
from astats._base.wording import listing, show
from astats._inputs.formula import syntax
from astats._inputs.formula.functions import against_reference, extended_bs
from astats._inputs.formula.matrix import (
    Matrix,
    check_interactions,
    check_not_empty,
    check_size,
    comparisons,
    count_terms,
    if_costly,
)
from astats._inputs.values import text
from astats._inputs.values.columns import (
    as_feature,
    as_written,
    column,
    distinct,
    is_factor,
    name_of,
    unknown_column,
)

_ALIAS = re.compile(r"_v\d+_")
_CUTS = re.compile(r"[<>]|[=!]=|\bcut\(")
_DENSE_CELLS = 20_000_000  # formulaic holds a dense matrix several times over.
_PART = re.compile(r"(.+)\[\d+\]")  # of an embedding


class Coder:
    """Codes a frame by a formula. After ``fit``, ``apply`` codes new data the same way."""

    by_level = False  # Older pickles lack it.

    def __init__(
        self,
        parts: syntax.Parts,
        frame: pd.DataFrame,
        names: Mapping[str, Any],
        reserved: Collection[Any] = (),
    ) -> None:
        """``reserved`` columns, like the label and the strata, are not part of the dot."""
        from formulaic import Formula
        from formulaic.errors import FormulaicError
        from formulaic.parser import DefaultFormulaParser

        self._text = parts.text
        self._context: dict[str, Any] = {}
        columns = {text.tidy(str(name)): name for name in frame.columns}
        aliases = {name: f"_v{i}_" for i, name in enumerate(columns)}
        self._names = {aliases[name]: columns[name] for name in columns}
        others = parts.names_in(parts.label, *parts.strata)
        taken = {text.tidy(str(name)) for name in (*others, *reserved)}
        groups = {".": [aliases[name] for name in columns if name not in taken] or ["1"]}
        for name in columns:
            if (part := _PART.fullmatch(name)) and part[1] not in columns:
                groups.setdefault(part[1], []).append(aliases[name])
        marks = {name: f"_g{i}_" for i, name in enumerate(groups)}
        expression = syntax.rewrite(
            parts.features,
            lambda name: aliases.get(text.tidy(name)),
            lambda name, in_code: self._borrow(name, in_code, names, frame, parts.label),
            marks.get,
        )
        members = {marks[name]: groups[name] for name in groups}
        try:
            tree = DefaultFormulaParser(include_intercept=False).get_ast(expression or "1")
            made, used = count_terms(tree, {mark: len(found) for mark, found in members.items()})
            check_interactions(made - used)
            expression = re.sub(r"_g\d+_", lambda mark: _sum(members[mark[0]]), expression)
            self._terms: list[Any] = list(Formula(expression or "1"))
        except (FormulaicError, SyntaxError) as error:
            raise self._cannot("read", error) from None
        for name in parts.names_in(parts.label):
            if aliases.get(name) in self._aliases():
                raise label_as_feature(name)
        self._levels: dict[str, Any] = {}  # each factor's dtype
        self._stand_ins: dict[str, Any] = {}
        self._spec: Any = None

    @property
    def variables(self) -> list[Any]:
        return [self._names[alias] for alias in self._aliases()]

    @property
    def factors(self) -> list[Any]:
        return [self._names[alias] for alias in self._levels]

    @property
    def intercept(self) -> bool:
        return any(str(term) == "1" for term in self._terms)

    def code_with_intercept(self) -> None:
        """Even if the formula took it out: each factor then has a reference level."""
        from formulaic import Formula

        if not self.intercept:
            self._terms = [*Formula("1"), *self._terms]

    def factors_with(self, name: str) -> list[str]:
        """The parts of terms that have this variable, as they could be typed."""

        def typed(match: re.Match[str]) -> str:
            own = str(self._names[match[0]])
            if own.isidentifier():
                return own
            return f"`{own}`"

        aliases = {alias for alias, own in self._names.items() if own == name}
        factors = dict.fromkeys(str(factor) for term in self._terms for factor in term.factors)
        return [_ALIAS.sub(typed, f) for f in factors if aliases & set(_ALIAS.findall(f))]

    def values(self, frame: pd.DataFrame) -> dict[str, pd.Series]:
        """The variables, as they are read."""
        return {str(self._names[alias]): values for alias, values in self._read(frame).items()}

    def fit(
        self, frame: pd.DataFrame, *, impute: bool, adjusters: bool = False, by_level: bool = False
    ) -> Matrix:
        """``by_level`` codes each factor against a reference, whatever contrasts it asks for."""
        self.by_level = by_level
        values = self._read(frame)
        empty = {alias for alias, v in values.items() if v.isna().all()}
        self._terms = [t for t in self._terms if empty.isdisjoint(_ALIAS.findall(str(t)))]
        gone = [self._names[alias] for alias in values if alias in empty]
        check_not_empty(gone, adjusters=adjusters, others=bool(self._aliases()))
        values = {alias: values[alias] for alias in self._aliases()}
        self._screen(frame, values)
        terms = [term for term in self._terms if str(term) != "1"]
        if all(str(term) in values and not is_factor(values[str(term)]) for term in terms):
            # Plain numeric columns are copied straight in, at a fraction of formulaic's cost.
            check_size(len(frame), {self._display(term): 1 for term in terms})
            names = [self._display(term) for term in terms]
            return Matrix(_stack(values), names, names, names)
        # Spline knots and the like come from the rows that will be used.
        used = np.logical_and.reduce([v.notna().to_numpy() for v in values.values()]) | impute
        if values and used.any():
            used = np.atleast_1d(used)
        else:
            used = np.ones(len(frame), bool)
        for alias, v in values.items():
            seen = v[used].dropna()
            if is_factor(v):
                self._levels[alias] = seen.cat.remove_unused_categories().dtype
            self._stand_ins[alias] = seen.sort_values().iloc[len(seen) // 2]
        table = self._complete(values, used)
        factors = dict.fromkeys(str(factor) for term in terms for factor in term.factors)
        widths = {factor: self._width(factor, table) for factor in factors}
        check_size(
            len(frame),
            {self._display(t): math.prod(widths[str(f)] for f in t.factors) for t in terms},
        )
        n_columns = sum(math.prod(widths[str(f)] for f in term.factors) for term in terms)
        return self._evaluate(values, table, used, sparse=len(frame) * n_columns > _DENSE_CELLS)

    @property
    def term_texts(self) -> list[str]:
        return [self._display(term) for term in self._terms]

    def places_of(self, variables: Collection[str]) -> list[int]:
        """The columns of the terms that have one of these variables."""
        wanted = list(map(str, self._terms_with(variables)))
        return [j for j, term in enumerate(self._owners(self._spec)) if term in wanted]

    def apply(self, frame: pd.DataFrame, variables: Collection[str] | None = None) -> Floats:
        """With ``variables``, only the columns at ``places_of`` those."""
        terms, spec = self._terms, self._spec
        if variables is not None:
            terms = self._terms_with(variables)
            spec = spec and spec.subset(terms)
        values = self._read(frame, terms)
        for alias, v in values.items():
            name = show(self._names[alias])
            if alias in self._levels:
                codes, levels = distinct(v)
                names = list(map(name_of, levels))
                known = {name_of(level): level for level in self._levels[alias].categories}
                unseen = sorted(set(names) - set(known))
                if unseen := [level for level in unseen if text.fold(level) not in text.MISSING]:
                    raise InputError(
                        f"Column {name} has the level {listing(unseen)}, which the model never "
                        f"saw. It knows {listing(known, 12)}."
                    )
                places = np.append(pd.Index(list(known)).get_indexer(pd.Index(names)), -1)[codes]
                values[alias] = pd.Series(
                    pd.Categorical.from_codes(places, dtype=self._levels[alias])
                )
            elif is_factor(v) and v.notna().any():
                raise InputError(f"Column {name} was numeric in the first data, but is text here.")
        if spec is None:
            return _stack(values)
        used = np.ones(len(frame), bool)
        return self._numbers(spec, values, self._complete(values, used), used)[0]

    def _aliases(self, terms: list[Any] | None = None) -> list[str]:
        found = (alias for term in terms or self._terms for alias in _ALIAS.findall(str(term)))
        return list(dict.fromkeys(found))

    def _terms_with(self, variables: Collection[str]) -> list[Any]:
        return [
            term
            for term in self._terms
            if any(self._names[alias] in variables for alias in self._aliases([term]))
        ]

    def _owners(self, spec: Any) -> list[str]:
        """The term of each column, with no intercept."""
        terms = list(map(str, self._terms))
        if spec is not None:
            terms = [str(term) for term, js in spec.term_indices.items() for _ in js]
        return [term for term in terms if term != "1"]

    def _display(self, term: Any) -> str:
        named = _ALIAS.sub(lambda match: str(self._names[match[0]]), str(term))
        return named.replace(".0]", "]")

    def _borrow(
        self,
        name: str,
        in_code: bool,
        names: Mapping[str, Any],
        frame: pd.DataFrame,
        label: str | None,
    ) -> None:
        """Take a function or a constant from the caller. Variables must be in the data."""
        from formulaic.transforms import TRANSFORMS

        head = name.partition(".")[0]
        if name == label:
            raise label_as_feature(label)
        if in_code and (head in TRANSFORMS or keyword.iskeyword(head)):
            if callable(names.get(head)) and head not in ("C", "I", "Q"):
                self._context[head] = names[head]
        elif in_code and head in names and np.shape(names[head])[:1] != (len(frame),):
            self._context[head] = names[head]
        elif not (in_code and hasattr(builtins, head)):
            raise unknown_variable(name, frame.columns, label)

    def _read(self, frame: pd.DataFrame, terms: list[Any] | None = None) -> dict[str, pd.Series]:
        """Text stays text inside a call, such as C(), even if it could be read as dates."""
        factors = {str(factor) for term in self._terms for factor in term.factors}
        called = {a for factor in factors for a in _ALIAS.findall(factor) if a != factor}
        cut = {a for factor in factors if _CUTS.search(factor) for a in _ALIAS.findall(factor)}
        values = {}
        for alias in self._aliases(terms):
            given = column(frame, self._names[alias], "in the formula")
            if alias in cut:
                given = as_written(given)
            values[alias] = as_feature(
                given, dates=alias not in called and alias not in self._levels
            )
        return values

    def _screen(self, frame: pd.DataFrame, values: dict[str, pd.Series]) -> None:
        bare = {str(factor) for term in self._terms for factor in term.factors}
        for alias, v in values.items():
            name = self._names[alias]
            if is_factor(v) and alias in bare:
                levels = list(map(str, v.cat.categories))
                declared = is_factor(frame[name])
                text.check_levels(str(name), levels, v.count(), factor=declared, asked=False)

    def _complete(self, values: dict[str, pd.Series], used: Any) -> pd.DataFrame:
        """The rows to evaluate. Stand-ins keep a gap from spreading through a transform."""
        table = {}
        for alias, v in values.items():
            stand_in = self._stand_ins[alias]
            if kind := self._levels.get(alias):
                v = v.cat.set_categories(kind.categories, ordered=kind.ordered)
                table[alias] = v[used].fillna(stand_in)
            else:  # A boolean column is float wherever it has gaps, and must keep one type.
                table[alias] = v[used].astype(float).fillna(float(stand_in)).astype(type(stand_in))
        return pd.DataFrame(table).reset_index(drop=True)

    def _width(self, factor: str, table: pd.DataFrame) -> int:
        wrapped = factor.startswith("C(")
        rows = table[list(dict.fromkeys(_ALIAS.findall(factor)))]
        if not (wrapped or factor in table):
            rows = rows.head(2000)
        try:
            value = self._value(factor, rows)
        except Exception:  # _evaluate reports it, if it fails on all rows too.
            return 1
        if isinstance(value, dict):
            return len(value)
        if np.ndim(value) != 1:
            return int(np.prod(np.shape(value)[1:]))
        value = pd.Series(value)
        if not wrapped and value.dtype.kind in "biuf":
            return 1
        levels = list(map(str, value.unique()))
        text.check_levels(self._display(factor), levels, len(rows), factor=True, asked=True)
        return len(levels)

    def _numbers(
        self, spec: Any, values: dict[str, pd.Series], table: pd.DataFrame, used: Any
    ) -> tuple[Floats, Any]:
        """The matrix with no intercept, and the spec as formulaic has filled it in."""
        from formulaic.errors import DataMismatchWarning

        try:
            with warnings.catch_warnings(), np.errstate(all="ignore"):
                warnings.simplefilter("error", DataMismatchWarning)
                coded = spec.get_model_matrix(table, context=self._functions() | self._context)
                spec, numbers = coded.model_spec, coded.__wrapped__.astype(float, copy=False)
        except Exception as error:  # The formula may call any function of the user's.
            raise self._cannot("evaluate", error) from error
        owners = self._owners(spec)
        matrix = np.zeros((len(used), len(owners)), order="F")
        skipped = numbers.shape[1] - len(owners)
        gaps = {alias: v.isna().to_numpy() for alias, v in values.items()}
        for place, owner in enumerate(owners):
            own = numbers[:, [skipped + place]]
            if spec.output == "sparse":
                own = own.toarray()
            matrix[used, place] = own[:, 0]
            for alias in _ALIAS.findall(owner):
                matrix[gaps[alias] | np.isnan(own).all(), place] = np.nan
        for term, js in spec.term_indices.items():
            for factor in map(str, term.factors):
                if _is_computed_factor(spec, factor):
                    rows = np.flatnonzero(used)[self._no_level(factor, table)]
                    matrix[rows[:, None], [j - skipped for j in js]] = np.nan
        return matrix, spec

    def _evaluate(
        self, values: dict[str, pd.Series], table: pd.DataFrame, used: Any, *, sparse: bool
    ) -> Matrix:
        from formulaic import Formula, ModelSpec

        output = "sparse" if sparse else "numpy"
        spec = ModelSpec(Formula(self._terms), na_action="ignore", output=output)
        matrix, self._spec = self._numbers(spec, values, table, used)
        names, compares = list(map(self._display, self._spec.column_names)), dict[str, str]()
        for term, js in self._spec.term_indices.items():
            state = self._spec.encoder_state.get(str(term), (None, {}))[1]
            if "contrasts" in state:
                levels = list(map(name_of, state["categories"]))
                coding = state["contrasts"].get_coding_matrix(reduced_rank=len(js) < len(levels))
                compares |= comparisons([names[j] for j in js], levels, coding.to_numpy())
        terms = list(map(self._display, self._owners(self._spec)))
        variables = list(map(str, self.variables))
        return Matrix(matrix, names[len(names) - len(terms) :], terms, variables, compares)

    def _no_level(self, factor: str, table: pd.DataFrame) -> Bools:
        """As where `cut` has no interval. formulaic would put such rows at the reference level."""
        return np.asarray(pd.isna(self._value(factor, table)))

    def _value(self, factor: str, table: pd.DataFrame) -> Any:
        from formulaic.transforms import TRANSFORMS

        with warnings.catch_warnings(action="ignore"):
            columns = {alias: table[alias] for alias in _ALIAS.findall(factor)}
            value = eval(factor, {**TRANSFORMS, **self._context, **columns})
        return getattr(value, "__wrapped__", value)

    def _functions(self) -> dict[str, Any]:
        if self.by_level:
            return {"bs": extended_bs(), "C": against_reference}
        return {"bs": extended_bs()}

    def _cannot(self, verb: str, error: Exception) -> InputError:
        reason = self._display(str(error).split("\n")[0])
        return InputError(f"Cannot {verb} the formula {show(self._text)}: {reason}")

    def __getstate__(self) -> dict[str, Any]:
        """A lambda in the formula must not keep a result, and its labels, from being saved."""
        context, modules = {}, {}
        for name, value in self._context.items():
            if isinstance(value, ModuleType):
                modules[name] = value.__name__
            else:
                with contextlib.suppress(pickle.PicklingError, AttributeError, TypeError):
                    context[name] = pickle.dumps(value)
        return {**self.__dict__, "_context": (context, modules)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        context, modules = state["_context"]
        self.__dict__.update(state, _context={})
        for load, saved in ((pickle.loads, context), (importlib.import_module, modules)):
            for name, value in saved.items():
                try:
                    self._context[name] = load(value)
                except (AttributeError, ImportError):
                    warn(f"The formula's {show(name)} is not defined here, so `predict` will fail.")


def _is_computed_factor(spec: Any, factor: str) -> bool:
    state = spec.encoder_state.get(factor, (None, {}))[1]
    return "categories" in state and not re.fullmatch(r"(C\()?_v\d+_(,.*)?\)?", factor)


def _sum(terms: list[str]) -> str:
    """By halves, since formulaic takes quadratic time over one long sum."""
    if len(terms) <= 16:
        return f"({' + '.join(terms)})"
    return f"({_sum(terms[: len(terms) // 2])} + {_sum(terms[len(terms) // 2 :])})"


def _stack(values: dict[str, pd.Series]) -> Floats:
    return np.array([v.to_numpy(float) for v in values.values()]).T


def unknown_variable(name: str, known: Collection[Any], label: str | None) -> InputError:
    """Where the data have the label but not a term, that term may be the costly one."""
    error = unknown_column(name, known, "in the formula")
    if label not in known or "Did you mean" in str(error):
        return error
    return InputError(f"{error} {if_costly(name)}")


def label_as_feature(label: str | None) -> InputError:
    return InputError(
        f"The label {show(label)} is also among the features, where it would predict itself. "
        "Remove it from the right of the ~."
    )
