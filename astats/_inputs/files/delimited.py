"""A text file's bytes as a grid of cells: its encoding, its separator and its quotes."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter

from astats._base.errors import InputError, warn
from astats._base.wording import show
from astats._inputs.files import layout
from astats._inputs.files.wanted import Wanted
from astats._inputs.files.workbooks import Grid

_END = "\x04"
# The letters beyond ASCII that languages commonly use, by their Windows code page.
_ALPHABETS = {
    "cp1252": "àâçéèêëîïôùûüœ äöüßé áéíñóúü áàâãçéêíóôõú àèéìòù æøåäöé áðéíóúýþæö",
    "cp1250": "áčďéěíňóřšťúůýž áäčďéíľňóôšťúýž ąćęłńóśźż áéíóöőúüű čćđšž ăâîşţ",
    "cp1254": "çğıöşüâîû",
    "cp1257": "ąčęėįšųūž āčēģīķļņšūž",
}


def read_grid(content: bytes, wanted: Wanted, name: str) -> tuple[Grid, str]:
    """With the decimal mark that the separator suggests, if any."""
    decoded = _decode(content, name).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if nuls := decoded.count("\0"):
        controls = len(re.findall("[\x01-\x08\x0e-\x1f]", decoded))
        if controls > 2 or 2 * nuls > len(decoded) or "\n" not in decoded:
            raise _not_a_table(name)
        line = decoded.count("\n", 0, decoded.index("\0")) + 1
        raise InputError(
            f"Line {line} of {name} has a NUL character, as after a crash or a bad copy. Check "
            "that the file is whole, and save it again."
        )

    def rows(separator: str, most: int | None = None) -> Grid:
        lines = io.StringIO(f"{decoded}\n{_END}")
        return list(
            itertools.islice(csv.reader(lines, delimiter=separator, skipinitialspace=True), most)
        )

    def fit(separator: str) -> tuple[int, int, int]:
        head = rows(separator, layout.HEAD)
        widths = Counter(len(row) for row in head if len(row) > 1).most_common(1) or [(0, 0)]
        return max(map(wanted.matches, head)), widths[0][1], widths[0][0]

    limit = csv.field_size_limit(max(csv.field_size_limit(), min(len(decoded) + 9, 2**31 - 1)))
    try:
        *grid, end = rows(separator := max(",;\t|", key=fit))
    except csv.Error:
        end = []
    finally:
        csv.field_size_limit(limit)
    if end != [_END]:
        raise InputError(f"The file {name} is not a regular table: a quote is not closed.")
    if '"' in decoded:
        _check_quotes(grid, separator, name)
    return grid, {",": ".", ";": ","}.get(separator, "")


def _check_quotes(grid: Grid, separator: str, name: str) -> None:
    """Two stray quotes, such as ditto marks, would make one cell of all the rows between."""
    most = max(max(map(len, grid)) - 1, 1)
    for cell in (cell for row in grid for cell in row if "\n" in cell):
        lines = cell.split("\n")[1:]
        if any(line.count(separator) >= most for line in lines):
            raise InputError(
                f"A stray quote in {name} joins several rows into one cell, from "
                f"{show(lines[0])} on. Remove it."
            )


def _not_a_table(name: str) -> InputError:
    return InputError(
        f"The file {name} is not text or Excel, nor another known format. Save it as CSV, in UTF-8."
    )


def _decode(content: bytes, name: str) -> str:
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF8: "utf-8-sig",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    encoding = next((code for mark, code in marks.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 8 * content[:4000].count(0) > len(content[:4000]):
        little = content[1:4000:2].count(0) > content[:4000:2].count(0)
        if little:
            encoding = "utf-16-le"
        else:
            encoding = "utf-16-be"
    try:
        return content.decode(encoding)
    except UnicodeDecodeError as error:
        rest = content.decode(encoding, "replace")
        broken = rest.count("\ufffd")
        if encoding != "utf-8" or sum(not char.isascii() for char in rest) > 2 * broken:
            if b"\0" in content and encoding == "utf-8":
                raise _not_a_table(name) from None
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"Line {line} of {name} is not in the encoding of the rest. Retype its accents "
                "and symbols, and save the file as UTF-8."
            ) from None

    encoding, sure = _code_page(content, name)
    if not sure:
        warn(f"The file {name} is not UTF-8, and was read as {encoding}. Check its accents.")
    return content.decode(encoding)


def _code_page(content: bytes, name: str) -> tuple[str, bool]:
    """The likeliest, and whether no other is likely.

    charset_normalizer tells scripts apart. It cannot tell the Latin code pages apart by a few
    accents, so those are judged by whether their letters belong to one language.
    """
    from charset_normalizer import from_bytes

    high = bytes(sorted(byte for byte in set(content) if byte > 127))
    western, fitting = high.decode("cp1252", "replace"), []
    for page, alphabets in _ALPHABETS.items():
        # A symbol such as the degree sign is the same everywhere, and says nothing.
        pairs = zip(high.decode(page, "replace"), western, strict=True)
        letters = {
            own.lower()[0]
            for own, other in pairs
            if own != other or (own.isalpha() and own not in "µªº")
        }
        if page == "cp1252" or high.decode(page, "replace") != western:
            fits = any(letters <= {*alphabet, "i"} for alphabet in alphabets.split())
            if fits and "\ufffd" not in high.decode(page, "replace"):
                fitting.append(page)
    if high.decode("cp1250", "replace") == western and fitting[:1] != ["cp1252"]:
        fitting.insert(0, "cp1252")
    # DOS and old Macs keep their accents where Windows has nothing, or quotes and daggers.
    if "\ufffd" in western or re.search(rb"[A-Za-z][\x82-\x84\x86-\x89\x8b][a-z]", content):
        fitting = [
            page
            for page in fitting
            if "\ufffd" not in high.decode(page, "replace") and page != "cp1252"
        ]
        for page in ("cp850", "mac_roman"):
            letters = {
                own.lower() for own in high.decode(page) if own.isalpha() and own not in "µªº"
            }
            if any(letters <= set(alphabet) for alphabet in _ALPHABETS["cp1252"].split()):
                return page, False
    if fitting:
        inside_words = re.search(r"[a-z][£¥³¹¼¾¿¯]|[£¥³¹¼¾¿¯][a-z]{2}", content.decode("latin-1"))
        return fitting[bool(inside_words) and len(fitting) > 1], fitting == ["cp1252"]
    guess = from_bytes(content, cp_isolation=["cp1252"], threshold=0.5).best()
    if (guess := guess or from_bytes(content).best()) is None:
        raise _not_a_table(name)
    return guess.encoding, False
