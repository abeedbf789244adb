"""A report as a statsmodels Summary, with the user's names kept as text in every format."""

import csv
import html
import io
import re
import textwrap
from collections.abc import Callable

from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

from astats._display.report import Report, Section
from astats._inputs.values.text import guarded

_WIDTH = 78
_FIGURE = re.compile(r"-[\d.,]+(e[+-]\d+)?")
_LATEX = str.maketrans(
    {
        **{mark: "\\" + mark for mark in "&%$#_{}"},
        **{mark: "{" + mark + "}" for mark in "[]*"},  # After \\, these would be its options.
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
    }
)


def _latex(text: str) -> str:
    return text.translate(_LATEX)


def _table(section: Section, escape: Callable[[str], str] = str) -> SimpleTable:
    rows = section.rows
    if section.header is None and escape is not html.escape:  # A browser wraps by itself.
        room = _WIDTH - max(len(name) for name, _ in rows) - 2
        rows = [
            [name if i == 0 else "", line]
            for name, value in rows
            for i, line in enumerate(textwrap.wrap(value, room) or [""])
        ]
    header = section.header
    if header and escape is str:  # As text, statsmodels aligns all headers alike.
        columns = zip(section.numeric, header, *rows, strict=True)
        header = [
            name if numeric else name.ljust(max(map(len, ["", *cells])))
            for numeric, name, *cells in columns
        ]
    aligns = "".join("r" if numeric else "l" for numeric in section.numeric)
    common = {"data_aligns": aligns, "header_align": "r", "data_fmts": ["%s"]}
    return SimpleTable(
        [[escape(cell) for cell in row] for row in rows],
        headers=header and [escape(cell) for cell in header],
        title=escape(section.title),
        txt_fmt={**common, "colsep": "  ", "title_align": "l"},
        html_fmt={"data_aligns": aligns},
        ltx_fmt={**common, "replacements": {}},
    )


class ReportSummary(Summary):  # type: ignore[misc]
    def __init__(self, report: Report) -> None:
        super().__init__()
        self._source = report
        self.tables = [_table(section) for section in report.sections]
        self.extra_txt = "\n\n".join(textwrap.fill(note, _WIDTH) for note in report.notes) or None

    def as_text(self) -> str:
        parts = [table.as_text() for table in self.tables] + [self.extra_txt or ""]
        return "\n".join(line.rstrip() for line in "\n\n".join(parts).strip().split("\n"))

    def as_html(self) -> str:
        tables = [_table(section, html.escape).as_html() for section in self._source.sections]
        return "\n".join(tables + [f"<p>{html.escape(note)}</p>" for note in self._source.notes])

    def as_csv(self) -> str:
        lines = [
            [cell if _FIGURE.fullmatch(cell) else guarded(cell) for cell in line]
            for section in self._source.sections
            for line in ([section.title], section.header or [], *section.rows, [])
        ]
        csv.writer(file := io.StringIO(), lineterminator="\n").writerows(
            [*lines, *([guarded(note)] for note in self._source.notes)]
        )
        return file.getvalue()

    def as_latex(self) -> str:
        parts = []
        for section in self._source.sections:
            parts.append(rf"\begin{{center}}\textbf{{{_latex(section.title)}}}\end{{center}}")
            parts.append(_table(section, _latex).as_latex_tabular())
        return "\n\n".join(parts + [_latex(note) for note in self._source.notes])

    def __repr__(self) -> str:
        return self.as_text()
