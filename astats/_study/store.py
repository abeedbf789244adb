"""A study's SQLite file: a setup written once, and a ledger that is only appended to."""

import hashlib
import json
import os
import secrets
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path, PurePath
from typing import Any
from urllib.parse import quote

from astats._base.errors import InputError, StudyError
from astats._base.names import code
from astats._base.wording import show
from astats._storage.migrations import STUDY_UPGRADES
from astats._storage.schema import VERSION, Entry

_APPLICATION = 0x41535453  # "ASTS"
_PATIENCE = 60  # seconds to wait for another process
_SCHEMA = f"""
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {VERSION};
CREATE TABLE setup (
    section TEXT NOT NULL, part INTEGER NOT NULL, content BLOB NOT NULL, digest TEXT NOT NULL,
    PRIMARY KEY (section, part));
CREATE TABLE ledger (
    entry INTEGER PRIMARY KEY, time TEXT NOT NULL, event TEXT NOT NULL, row INTEGER,
    block INTEGER, prob REAL, rate REAL, value INTEGER, note TEXT, digest TEXT NOT NULL,
    rule TEXT, pair INTEGER, bet REAL, measured TEXT, variable TEXT);
CREATE TABLE seal (first TEXT NOT NULL, last TEXT NOT NULL);
CREATE TRIGGER no_update BEFORE UPDATE ON ledger
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
CREATE TRIGGER no_delete BEFORE DELETE ON ledger
    BEGIN SELECT RAISE(ABORT, 'the ledger is append-only'); END;
"""


class StudyNotFoundError(StudyError, FileNotFoundError):
    pass


class StudyExistsError(StudyError, FileExistsError):
    pass


def _digest(content: Any) -> str:
    if isinstance(content, bytes):
        data = content
    else:
        data = json.dumps(content, default=repr).encode()
    return hashlib.sha256(data).hexdigest()


def _chained(previous: str, number: int, entry: Entry) -> str:
    """The fields after the first eight count where any is set, so a new one changes no digest."""
    later = {name: v for name, v in list(entry._asdict().items())[8:] if v is not None}
    if later:
        return _digest([previous, number, *entry[:8], later])
    return _digest([previous, number, *entry[:8]])


def sqlite_uri(path: PurePath) -> str:
    """SQLite refuses a URI with a host, so a network share's server goes into the path."""
    text = path.as_posix()
    if path.drive.endswith(":"):
        text = f"/{text}"
    return "file://" + quote(os.fsencode(text), "/:")


class Transaction:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._sql = connection.execute

    def section(self, name: str, expected: str | None = None) -> tuple[list[bytes], list[str]]:
        """Its parts, and what is wrong with them. The ledger may hold its ``expected`` digest."""
        query = "SELECT content, digest FROM setup WHERE section = ? ORDER BY part"
        rows = self._sql(query, [name]).fetchall()
        intact = rows and all(_digest(content) == digest for content, digest in rows)
        intact = intact and expected in (None, self.digest(name))
        if intact:
            problems = []
        else:
            problems = [f"The stored {name} is damaged or was edited."]
        return [content for content, _ in rows], problems

    def write_section(self, name: str, parts: list[bytes]) -> None:
        for i, part in enumerate(parts):
            self._sql("INSERT INTO setup VALUES (?, ?, ?, ?)", [name, i, part, _digest(part)])

    def ledger(self) -> tuple[list[Entry], list[str]]:
        """Its entries, and what is wrong with them. Each digest covers the one before it."""
        previous, last = self._sql("SELECT first, last FROM seal").fetchone() or ("", "")
        entries, problems = [], []
        if previous != self.digest():
            problems.append("The setup is not the one that the ledger was begun on.")
        expected = 1
        cursor = self._sql("SELECT * FROM ledger ORDER BY entry")
        names = [column[0] for column in cursor.description]
        for values in cursor:
            line = dict(zip(names, values, strict=True))
            number, digest = line.pop("entry"), line.pop("digest")
            entries.append(Entry._make(map(line.get, Entry._fields)))
            if number != expected:
                problems.append(f"Ledger entry {expected} is missing.")
            elif digest != _chained(previous, number, entries[-1]):
                problems.append(f"Ledger entry {number} is damaged or was edited.")
            previous, expected = digest, number + 1
        if previous != last:
            problems.append(f"The ledger's end, after entry {expected - 1}, is missing or edited.")
        return entries, problems

    def append(self, entries: list[Entry]) -> None:
        """The first entry written to an older file upgrades it, in the same transaction."""
        if not entries:
            return
        (version,) = self._sql("PRAGMA user_version").fetchone()
        for old in range(version, VERSION):
            for statement in (*STUDY_UPGRADES[old], f"PRAGMA user_version = {old + 1}"):
                self._sql(statement)
        (previous,) = self._sql("SELECT last FROM seal").fetchone()
        (number,) = self._sql("SELECT count(*) FROM ledger").fetchone()
        now = datetime.now(UTC).isoformat(timespec="seconds")
        insert = f"INSERT INTO ledger (entry, digest, {', '.join(Entry._fields)})"
        for entry in entries:
            number, values = number + 1, entry._replace(time=now)
            previous = _chained(previous, number, values)
            self._sql(f"{insert} VALUES (?, ?{', ?' * len(values)})", [number, previous, *values])
            self._sql("UPDATE seal SET last = ?", [previous])

    def digest(self, section: str | None = None) -> str:
        """Of a section; by default of the two that a study is created with."""
        query = "SELECT section, part, digest FROM setup WHERE section IN (?, ?) ORDER BY 1, 2"
        return _digest(self._sql(query, [section or "setup", section or "variables"]).fetchall())

    def integrity(self) -> list[str]:
        return [line for (line,) in self._sql("PRAGMA integrity_check") if line != "ok"]


class Store:
    """Holds no connection between calls, so closing the laptop needs no step of its own."""

    def __init__(self, path: Any) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"`path` must be the name of a file, not {show(path)}.")
        self.path = Path(path).expanduser().absolute()
        self.name = show(os.fspath(path))

    def check_vacant(self) -> None:
        if os.path.lexists(self.path):
            raise StudyExistsError(
                f"{self.name} already exists, and is never overwritten. Open it with "
                f"{code('Study.open()')}, or choose another name."
            )
        if not self.path.parent.is_dir():
            raise StudyNotFoundError(f"The folder of {self.name} does not exist. Create it first.")
        if os.path.lexists(f"{self.path}-journal"):
            raise StudyExistsError(
                f"An earlier study at {self.name} has left its -journal file, which would be "
                "applied to the new one. Move it to that study, or choose another name."
            )

    def create(self, sections: Mapping[str, list[bytes]]) -> None:
        """Built under another name, so that the file is there whole or not at all."""
        draft = self.path.with_name(f".{self.path.name}.{secrets.token_hex(6)}")
        try:
            with closing(sqlite3.connect(draft)) as connection, connection:
                connection.execute("PRAGMA journal_mode = OFF")
                connection.executescript(_SCHEMA)
                file = Transaction(connection)
                for name, parts in sections.items():
                    file.write_section(name, parts)
                first = file.digest()
                connection.execute("INSERT INTO seal VALUES (?, ?)", [first, first])
            self._publish(draft)
            self._sync_folder()
        except (sqlite3.Error, OSError) as error:
            if isinstance(error, FileExistsError):
                self.check_vacant()
            raise StudyError(f"Cannot create {self.name}: {error}. No file was left.") from error
        finally:
            draft.unlink(missing_ok=True)

    def _publish(self, draft: Path) -> None:
        try:
            os.link(draft, self.path)
        except OSError:  # The name is taken, or the file system has no hard links.
            self.path.touch(exist_ok=False)
            try:
                draft.replace(self.path)
            except OSError:
                self.path.unlink()
                raise

    def _sync_folder(self) -> None:
        """Or a power cut could lose the new name. Windows, and some file systems, cannot do it."""
        with suppress(OSError):
            folder = os.open(self.path.parent, os.O_RDONLY)
            try:
                os.fsync(folder)
            finally:
                os.close(folder)

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[Transaction]:
        """A write is on the disk when the block ends, and undone if it raises."""
        self._check_file(write)
        try:
            connection = sqlite3.connect(
                f"{sqlite_uri(self.path)}?mode=rw",
                uri=True,
                timeout=_PATIENCE,
                isolation_level=None,
            )
            with closing(connection):
                connection.execute("PRAGMA trusted_schema = OFF")
                connection.execute("PRAGMA synchronous = EXTRA")
                connection.execute("PRAGMA fullfsync = ON")
                if write:
                    connection.execute("BEGIN IMMEDIATE")
                else:
                    connection.execute("BEGIN")
                self._check_format(connection)
                yield Transaction(connection)
                connection.execute("COMMIT")
        except sqlite3.Error as error:
            raise self._explain(error) from error

    def _check_file(self, write: bool) -> None:
        """Never open the file here: closing it would drop every lock that this process holds."""
        if not self.path.exists():
            raise StudyNotFoundError(
                f"There is no study at {self.name}: the file does not exist. Check the path, or "
                f"begin one with {code('Study.create()')}."
            )
        if not (self.path.is_file() and os.access(self.path, os.R_OK)):
            raise StudyError(f"{self.name} is not a readable study. Check the path and its rights.")
        if write and not self.path.stat().st_mode & 0o222:
            raise self._read_only()

    def _check_format(self, connection: sqlite3.Connection) -> None:
        application, version, pages, size = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_count", "page_size")
        )
        if self.path.stat().st_size < pages * size:
            raise self._damaged("it ends too early")
        if application != _APPLICATION:
            raise self._not_a_study()
        if version > VERSION:
            raise StudyError(
                f"{self.name} is in study format {version}, from a newer astats; this one reads "
                f"up to format {VERSION}. Upgrade astats."
            )

    def _explain(self, error: sqlite3.Error) -> StudyError:
        fault = getattr(error, "sqlite_errorname", "")
        if fault.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
            return self._read_only()
        if fault == "SQLITE_NOTADB":
            return self._not_a_study()
        if fault.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
            return StudyError(f"Another program is holding {self.name}. Close it and try again.")
        if fault.startswith(("SQLITE_FULL", "SQLITE_IOERR")):
            return StudyError(
                f"Cannot write to {self.name} ({error}); is the disk full? Nothing was changed. "
                "Make room, and repeat the call."
            )
        return self._damaged(str(error))

    def _not_a_study(self) -> StudyError:
        return StudyError(f"{self.name} is not an astats study, or is damaged. Check the path.")

    def _damaged(self, why: str) -> StudyError:
        return StudyError(f"{self.name} is truncated or damaged ({why}). Restore it from a copy.")

    def _read_only(self) -> StudyError:
        return StudyError(
            f"{self.name} is read-only, or its folder is, so nothing can be recorded. Make both "
            "writable, or work on a copy."
        )
