"""What a result says of its planned looks."""

import pandas as pd

from astats._display.report import Section
from astats._engine.designs.looks import Looks


def looks_table(looks: Looks) -> pd.DataFrame:
    table = pd.DataFrame(looks.table()).astype({"labels": int, "z": float})
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="look"))


def looks_section(looks: Looks) -> Section:
    rows = [
        [str(look), f"{labels:,}", "" if z != z else f"{z:.2f}", f"{boundary:.2f}", f"{spent:.2g}"]
        for look, labels, z, boundary, spent in looks_table(looks).itertuples()
    ]
    return Section("Looks", ["look", "labels", "z", "boundary", "alpha spent"], rows, [True] * 5)


def looks_lines(looks: Looks) -> list[str]:
    """The same as plain text, for a printed study."""
    section = looks_section(looks)
    return [
        "".join(cell.rjust(n) for cell, n in zip(row, (4, 8, 7, 10, 13), strict=True))
        for row in (section.header or [], *section.rows)
    ]
