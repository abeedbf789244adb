"""A file of any kind that statisticians keep data in, as a frame."""

import bz2
import gzip
import importlib
import io
import lzma
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from astats._base.errors import InputError
from astats._base.names import named
from astats._base.wording import show
from astats._inputs.files import delimited, layout, workbooks
from astats._inputs.files.wanted import Wanted
from astats._inputs.values import meanings, text
from astats._inputs.values.columns import name_of

_PACKED: dict[bytes, Callable[[bytes], bytes]] = {
    b"\x1f\x8b": gzip.decompress,
    **{b"BZh%d1AY" % level: bz2.decompress for level in range(1, 10)},
    b"\xfd7zXZ": lzma.decompress,
}
_ARROW: dict[bytes, Callable[[Any], pd.DataFrame]] = {
    b"PAR1": pd.read_parquet,
    b"ARROW1": pd.read_feather,
}
# pyreadstat's readers, by how a file starts and by its suffix
_STARTS = {b"$FL2": "sav", b"$FL3": "sav", b"<stata_dta>": "dta", b"HEADER RECORD***": "xport"}
_SUFFIXES = {".dta": "dta", ".sas7bdat": "sas7bdat", ".por": "por"}


def read_table(path: str | os.PathLike[str], wanted: Wanted) -> pd.DataFrame:
    name, file = show(os.fspath(path)), Path(path).expanduser()
    try:
        content = file.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the file {name}: {error.strerror}.") from None
    if file.suffix.lower() in (".rds", ".rdata", ".rda"):
        raise InputError(f"The file {name} is in R's own format. Load it in R, and pass the frame.")
    content = _unpacked(content, name)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        with _reading(f"the workbook {name}"):
            sheets = workbooks.read_sheets(content, lambda: _library("python_calamine", name))
        return layout.as_table(layout.choose_sheet(sheets, wanted, name), None, wanted, name)
    frame = _typed(content, file, wanted, name)
    if frame is None:
        return layout.as_table(*delimited.read_grid(content, wanted, name), wanted, name)
    header = text.respelled(list(frame.columns), wanted.names)
    found = meanings.meanings_of(frame)
    frame.attrs[meanings.KEY] = {
        new: found[old] for old, new in zip(frame, header, strict=True) if old in found
    }
    return frame.set_axis(header, axis=1)


def _unpacked(content: bytes, name: str) -> bytes:
    with _reading(f"the {'workbook' if content.startswith(b'PK') else 'file'} {name}"):
        if content.startswith(b"PK\x03\x04"):
            archive = zipfile.ZipFile(io.BytesIO(content))
            members = [m for m in archive.namelist() if not m.startswith("__") and m[-1] != "/"]
            if len(members) == 1:
                return archive.read(members[0])
            return content
        unpack = next((f for start, f in _PACKED.items() if content.startswith(start)), bytes)
        return unpack(content)


def _typed(content: bytes, file: Path, wanted: Wanted, name: str) -> pd.DataFrame | None:
    """For the formats whose columns have types of their own. Declared missing codes are NaN."""
    for start, reader in _ARROW.items():
        if content.startswith(start) and content.endswith(start):
            _library("pyarrow", name)
            with _reading(f"the file {name}"):
                return reader(io.BytesIO(content))
    kinds = (kind for start, kind in _STARTS.items() if content.startswith(start))
    if (kind := next(kinds, _SUFFIXES.get(file.suffix.lower()))) is None:
        return None
    library = _library("pyreadstat", name)
    with _reading(f"the file {name}"):
        frame, about = _with_dates(getattr(library, f"read_{kind}"), content, wanted, name)
        labels = about.variable_value_labels
        catalogs = [file.with_suffix(".sas7bcat"), file.with_name("formats.sas7bcat")]
        if kind == "sas7bdat" and (catalog := next(filter(Path.exists, catalogs), None)):
            formats = library.read_sas7bcat(catalog)[1].value_labels
            labels = {c: formats[f] for c, f in about.variable_to_label.items() if f in formats}
    frame = pd.DataFrame(frame)
    frame.attrs[meanings.KEY] = {
        column: {name_of(code): str(meaning) for code, meaning in table.items()}
        for column, table in labels.items()
    }
    return frame


def _with_dates(reader: Callable[..., Any], content: bytes, wanted: Wanted, name: str) -> Any:
    """A date beyond the calendar costs its own column, and is an error only if that is used."""

    def read(**options: Any) -> Any:
        return reader(io.BytesIO(content), dates_as_pandas_datetime=True, **options)

    with suppress(OverflowError, TypeError, ValueError):
        return read()
    frame, about = reader(io.BytesIO(content), disable_datetime_conversion=True)
    for column, used in zip(list(frame), text.respelled(list(frame), wanted.names), strict=True):
        try:
            frame[column] = read(usecols=[column])[0][column]
        except (OverflowError, TypeError, ValueError):
            if wanted.uses(used):
                raise InputError(
                    f"Column {show(column)} of {name} has a date beyond the calendar. Correct it, "
                    "or leave the column out of the formula."
                ) from None
            del frame[column]
    return frame, about


def _library(module: str, name: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.replace("_", "-")
        raise InputError(
            f"Reading {name} needs the Python package {package}, from astats' extra `files`. "
            + named("Install it with `pip install {}`.").format(package)
        ) from None


@contextmanager
def _reading(what: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # Each library has errors of its own.
        raise InputError(f"Cannot read {what} ({error}). Save it again, or as CSV.") from None
