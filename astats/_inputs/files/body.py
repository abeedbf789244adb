"""Which lines below a header are subjects, and which are units, sections, totals or notes.

A line that could be a subject's stays. If it is not one, it is refused later, by name.
"""

import re
from collections import Counter

from astats._base.errors import warn
from astats._base.wording import listing
from astats._inputs.files.typed import is_number
from astats._inputs.files.workbooks import Grid
from astats._inputs.values import text

_SAMPLE = 200  # lines that show what a column holds
_DASHES = {"-", "--", "\u2013", "\u2014"}
_SECTION = re.compile(r"\[[^\W\d][^\]]*\]")
_AFTER = r"\.?\s*(\(.*\)|[±/].*)?:?"
_SUMMARY = re.compile(
    rf"({text.TOTAL.pattern}|overall|mean|average|avg|median|sem|std){_AFTER}", re.I
)
_MAYBE_SUMMARY = re.compile(rf"(sd|se|n|count|all|range|iqr|min|max)(imum)?{_AFTER}", re.I)
_PROSE = re.compile(r"[*#†].*|END|.*[^\W\d]{2}(:.*|\W* .*\w.*)", re.DOTALL)
_UNIT = re.compile(
    r"[(\[].*[)\]]|%|°\s?[CF]|(\S*[^\W\d]|.*10.*)\s?/\s?[^\W\d]\S*|[kcmµμunpf]?(g|m|l|s|mol|V|Hz|Pa)[23]?|"
    r"(year|yr|month|week|day|hour|minute|point|unit)s?|[ydh]|min|sec|mmHg|bpm|score|I?U|C[tq]",
    re.IGNORECASE,
)


def filled(row: list[str]) -> list[str]:
    return [cell for cell in map(text.tidy, row) if cell]


def _is_measure(cell: str) -> bool:
    return is_number(cell.lstrip("<>=≤≥"))


class Body:
    def __init__(self, grid: Grid, top: int, lines: list[int], name: str) -> None:
        self._grid, self._header, self._lines, self._name = grid, grid[top], lines, name
        early = lines[: min(_SAMPLE, max(len(lines) // 2 + 2, 4))]
        columns = [[self._cell(i, j) for i in early] for j in range(len(self._header))]
        self._values = [[c for c in cells if c.casefold() not in text.MISSING] for cells in columns]
        self._numeric = {
            j
            for j, cells in enumerate(self._values)
            if 0 < len(cells) <= 2 * sum(map(_is_measure, cells))
        }
        self._first = next((j for j, cells in enumerate(self._values) if cells), 0)

    def subjects(self) -> list[int]:
        if not self._lines or len(self._header) < 2:
            return self._lines
        lines = self._without_sections(self._lines)
        if len(lines) > 1 and self._is_units(lines[0], lines[1:_SAMPLE]):
            lines = lines[1:]
        return self._without_totals(self._without_notes(lines))

    def _cell(self, i: int, j: int) -> str:
        if j < len(self._grid[i]):
            return text.tidy(self._grid[i][j])
        return ""

    def _fitting(self, i: int) -> int:
        """How many of a line's cells, after the first, could be values of their columns."""
        cells = {j: self._cell(i, j) for j in range(self._first + 1, len(self._header))}
        return sum(bool(c) and (j not in self._numeric or _is_measure(c)) for j, c in cells.items())

    def _left_out(self, lines: list[int], why: str) -> None:
        if lines:
            rows = listing(f"line {i + 1}: {filled(self._grid[i])[0]}" for i in lines)
            warn(f"Rows of {self._name} were left out, as {why}: {rows}.")

    def _without_sections(self, lines: list[int]) -> list[int]:
        """After a [Section] the table goes on, with or without its header, or else it has ended."""
        kept, opening = [], False
        for k, i in enumerate(lines):
            row = self._grid[i]
            if row[0][:1] == "[" and _SECTION.fullmatch(" ".join(filled(row))):
                opening = True
            elif opening and filled(row) == filled(self._header):
                opening = False
            elif opening and not self._is_whole(i):
                self._left_out(list(filter(self._is_whole, lines[k:])), "part of another section")
                break
            else:
                kept.append(i)
                opening = False
        return kept

    def _is_whole(self, i: int) -> bool:
        return 2 * self._fitting(i) >= sum(map(bool, self._values)) - 1

    def _is_units(self, i: int, below: list[int]) -> bool:
        """It has no id, no number, and no value of its columns; but words above their numbers."""
        cells = {j: self._cell(i, j) for j in range(len(self._header))}
        cells = {j: c for j, c in cells.items() if c and c != text.tidy(self._header[j])}
        if cells and set(cells.values()) <= _DASHES:
            return True
        first = cells.get(self._first)
        if (
            first
            and first not in _DASHES
            and not (_UNIT.fullmatch(first) or self._first in self._numeric)
        ):
            return False
        for j, cell in cells.items():
            if _is_measure(cell) or any(self._cell(other, j) == cell for other in below):
                return False
        above = [
            c for j, c in cells.items() if j in self._numeric and c.casefold() not in text.MISSING
        ]
        if any(map(_UNIT.fullmatch, above)):
            return True
        wordy = len(above) > 1 and not any(map(str.isdigit, "".join(above)))
        if wordy:
            self._left_out([i], "a second header")
        return wordy

    def _without_notes(self, lines: list[int]) -> list[int]:
        """A note is words at the end, with nothing after them that could be a subject's values."""
        worded = any(map(_PROSE.fullmatch, self._values[self._first][:-2]))
        end, unsure = len(lines), []
        while end > 1:
            cells, previous = filled(self._grid[i := lines[end - 1]]), lines[end - 2]
            if not _PROSE.fullmatch(cells[0]) or _SUMMARY.fullmatch(cells[0]):
                break
            alone = len(cells) == 1 and (not worded or i > previous + 1 or len(cells[0]) > 30)
            titled = ":" in cells[0] and not worded
            if not (alone or titled or not (worded or self._fitting(i))):
                break
            if len(cells) > 1 and not titled:
                unsure.append(i)
            end -= 1
        self._left_out(unsure[::-1], "notes")
        return lines[:end]

    def _without_totals(self, lines: list[int]) -> list[int]:
        names = {i: self._cell(i, self._first) for i in lines}
        counts, end = Counter(names.values()), len(lines)
        while end > 1 and counts[word := filled(self._grid[lines[end - 1]])[0]] < 2:
            if not (_SUMMARY.fullmatch(word) or _MAYBE_SUMMARY.fullmatch(word)):
                break
            end -= 1
        sure = any(_SUMMARY.fullmatch(filled(self._grid[i])[0]) for i in lines[end:])
        if sure:
            totals = lines[end:]
        else:
            totals = []
        # Among ids, which never repeat, such a word is no category.
        subtotals = [i for i in lines[:end] if text.TOTAL.fullmatch(names[i])]
        others = end - len(subtotals)
        if 0 < 2 * len(subtotals) < others <= len(counts) - len({names[i] for i in subtotals}):
            totals = subtotals + totals
        self._left_out(totals, "they sum up the others")
        return sorted(set(lines).difference(totals))
