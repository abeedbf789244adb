"""A study's file under crashes, full disks, rival processes and tampering."""

import itertools
import multiprocessing
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from astats import InputError, Study, StudyError

FORK = multiprocessing.get_context("fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork:DeprecationWarning")


@pytest.fixture
def study(tmp_path, pool, request):
    many = pool.sample(4000, replace=True, random_state=0, ignore_index=True)
    design = getattr(request, "param", {})
    options = {"budget": 4000, "batch_size": 4, "rng": 1, **design}
    if "costly" not in design:
        options["stop_on_reject"] = False
    return Study.create(
        tmp_path / "trial.study", "y ~ a" if design else "y ~ a + b", many, **options
    )


def label_blocks(path, log, blocks, more=False):
    """Logs each call once it has returned. An id's label is its parity."""
    study = Study.open(path)
    with open(log, "a", buffering=1) as acknowledged:
        for _ in range(blocks):
            ids = study.ask(more=more).index
            acknowledged.write("".join(f"ask {i}\n" for i in ids))
            study.tell({i: i % 2 for i in ids})
            acknowledged.write("".join(f"label {i}\n" for i in ids))


def acknowledged(log):
    return [(event, int(i)) for event, i in map(str.split, log.read_text().splitlines())]


def recorded(study):
    entries = study.ledger().query("event != 'bet'")
    return list(entries[["event", "id"]].itertuples(index=False, name=None))


def wait_for_a_block(worker, log):
    """Returns the seconds until the worker next logs labels, or ends."""
    started, labels = time.monotonic(), log.read_text().count("label")
    while log.read_text().count("label") == labels and worker.is_alive():
        time.sleep(0.001)
    return time.monotonic() - started


@pytest.mark.parametrize(
    ("study", "kills"),
    [({}, 40), ({"costly": "y", "levels": [0, 1]}, 10), ({"spending": "pocock", "looks": 40}, 10)],
    indirect=["study"],
)
def test_no_kill_loses_an_acknowledged_label(study, tmp_path, kills):
    log = tmp_path / "log"
    log.touch()
    for share in np.random.default_rng(0).uniform(size=kills):
        worker = FORK.Process(target=label_blocks, args=(study.path, log, 1000))
        worker.start()
        wait_for_a_block(worker, log)
        # The second block sets the pace, so kills fall all over the third on any machine.
        time.sleep(share * wait_for_a_block(worker, log))
        worker.kill()
        worker.join()
        assert worker.exitcode == -signal.SIGKILL
        reopened = Study.open(study.path)
        assert reopened.verify().ok
        assert set(acknowledged(log)) <= set(recorded(reopened))
        assert reopened.result().n_labels % 4 == 0
    assert study.result().n_labels >= kills * 2 * 4


def test_rivals_neither_double_book_nor_lose(study, tmp_path):
    log = tmp_path / "log"
    rivals = [FORK.Process(target=label_blocks, args=(study.path, log, 15, True)) for _ in range(3)]
    for rival in rivals:
        rival.start()
    for rival in rivals:
        rival.join()
    assert len(set(acknowledged(log))) == 2 * 3 * 15 * 4
    assert sorted(recorded(study)) == sorted(acknowledged(log))


def test_a_reading_thread_does_not_drop_a_writers_lock(study):
    with study._file.store.transaction(write=True):
        with ThreadPoolExecutor(1) as thread:
            thread.submit(lambda: Study.open(study.path).result()).result()
        code = f"import sqlite3; sqlite3.connect({str(study.path)!r}, 0).execute('BEGIN IMMEDIATE')"
        rival = subprocess.run([sys.executable, "-c", code], capture_output=True, check=False)
    assert b"database is locked" in rival.stderr


def test_threads_and_processes_together_lose_nothing(study, tmp_path):
    log = tmp_path / "log"
    rivals = [FORK.Process(target=label_blocks, args=(study.path, log, 12, True)) for _ in range(2)]
    for rival in rivals:
        rival.start()
    with ThreadPoolExecutor(2) as threads:
        writers = [threads.submit(label_blocks, study.path, log, 12, True) for _ in range(2)]
        while not all(writer.done() for writer in writers):
            study.result()
    for rival in rivals:
        rival.join()
    assert len(set(acknowledged(log))) == 2 * 4 * 12 * 4
    assert sorted(recorded(study)) == sorted(acknowledged(log))


def killed_at(statement, action):
    """Whether the action, in another process, was killed at its so-manyth SQL statement."""

    def doomed():
        connect, counter = sqlite3.connect, itertools.count()

        def traced(*arguments, **options):
            connection = connect(*arguments, **options)
            connection.execute("PRAGMA cache_size = 1")  # So that pages reach the file early.
            connection.set_trace_callback(
                lambda sql: (
                    sql.startswith(("INSERT", "UPDATE", "ALTER", "PRAGMA user_version ="))
                    and next(counter) == statement
                    and os.kill(os.getpid(), signal.SIGKILL)
                )
            )
            return connection

        sqlite3.connect = traced
        action()

    worker = FORK.Process(target=doomed)
    worker.start()
    worker.join()
    assert worker.exitcode in (0, -signal.SIGKILL)
    return bool(worker.exitcode)


def test_a_kill_during_add_adds_nothing(study, pool):
    recruits, statement = pool.rename(lambda id: id + 5000), 0
    while killed_at(statement, lambda: study.add(recruits)):
        assert study.verify().ok
        assert study.ledger().empty
        statement += 1
    assert statement > 3
    assert study.ledger()["added"].tolist() == [400]


def test_a_kill_during_the_upgrade_leaves_the_old_study(tmp_path):
    old = next((Path(__file__).parents[1] / "fixtures/release-1").glob("*.study"))
    study, statement = Study.open(shutil.copy(old, tmp_path), learner=False), 0
    ledger, pvalue = study.ledger(), study.result().pvalue
    while killed_at(statement, lambda: study.extend(5000, stop_on_reject=False)):
        assert study.verify().pvalue == pvalue
        assert study.ledger().equals(ledger)
        statement += 1
    assert statement > 5
    assert study.result().budget == 5000


def test_edited_recruits_are_found(study, pool):
    study.add(pool.rename(lambda id: id + 5000))
    execute(study.path, "DELETE FROM setup WHERE section = 'recruits 1' AND part = 2")
    assert study.verify().problems == ["The stored recruits 1 is damaged or was edited."]


def on_a_full_disk(action):
    """What the action raises, in a process that may write no more than 2 kB to a file."""
    receiver, sender = FORK.Pipe()

    def limited():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (2048, 2048))
        try:
            sender.send(action())
        except Exception as error:
            sender.send(error)

    worker = FORK.Process(target=limited)
    worker.start()
    worker.join()
    return receiver.recv()


def test_a_failed_write_changes_nothing(study, pool, tmp_path):
    answers = dict.fromkeys(study.ask().index, 1)
    error = on_a_full_disk(lambda: study.tell(answers))
    assert isinstance(error, StudyError)
    assert "disk full" in str(error)
    assert study.result().n_labels == 0
    study.tell(answers)
    assert study.result().n_labels == 4
    error = on_a_full_disk(lambda: Study.create(tmp_path / "new", "y ~ a", pool, budget=9))
    assert "Cannot create" in str(error)
    assert os.listdir(tmp_path) == ["trial.study"]


def test_create_never_overwrites_and_leaves_nothing(study, pool, tmp_path):
    before = study.path.read_bytes()
    with pytest.raises(FileExistsError, match="never overwritten"):
        Study.create(study.path, "y ~ a", pool, budget=9)
    with pytest.raises(InputError):
        Study.create(tmp_path / "new", "y ~ a", pool, budget=9, columns=["nowhere"])
    assert study.path.read_bytes() == before
    assert os.listdir(tmp_path) == ["trial.study"]


def execute(path, script):
    with closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.unlink(), "does not exist"),
        (lambda path: path.write_text("id,y\n"), "not an astats study"),
        (lambda path: execute(path, "PRAGMA application_id = 0"), "not an astats study"),
        *[(lambda path, n=n: os.truncate(path, n), "truncated") for n in (50, 5000, 100_000)],
        (lambda path: os.truncate(path, path.stat().st_size - 10), "truncated"),
        (lambda path: execute(path, "PRAGMA user_version = 99"), "format 99, from a newer"),
        (lambda path: path.chmod(0o444), "read-only"),
        (lambda path: execute(path, "UPDATE setup SET content = x'00' WHERE part = 1"), "edited"),
    ],
)
def test_each_bad_file_has_its_message(study, spoil, message):
    spoil(study.path)
    with pytest.raises(StudyError, match=message):
        Study.open(study.path).ask()


@pytest.mark.parametrize(
    ("edit", "problem"),
    [
        ("UPDATE ledger SET value = 1 - value WHERE entry = 6", "entry 6 is damaged or was edited"),
        ("UPDATE ledger SET prob = 0.99 WHERE entry = 9", "entry 9 is damaged or was edited"),
        ("DELETE FROM ledger WHERE entry = 7", "entry 7 is missing"),
        ("DELETE FROM ledger WHERE entry > 12", "end, after entry 12"),
    ],
)
def test_verify_finds_edits(study, tmp_path, edit, problem):
    label_blocks(study.path, tmp_path / "log", 2)
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        execute(study.path, edit)
    execute(study.path, f"DROP TRIGGER no_update; DROP TRIGGER no_delete; {edit}")
    verification = Study.open(study.path).verify()
    assert not verification
    assert [problem in line for line in verification.problems] == [True]
    with pytest.raises(StudyError, match="cannot be trusted"):
        study.result()


def test_no_kill_loses_a_value_of_a_panel(tmp_path, data):
    """Three variables are told apart. Each write is killed at every statement in turn."""
    options = {
        "costly": ["a", "b", "y"],
        "label_type": {"a": "numeric", "b": "numeric", "y": "binary"},
    }
    study = Study.create(
        tmp_path / "s", "y ~ a + b", data[["site"]], budget=400, batch_size=10, rng=1, **options
    )
    told, kills = [], 0
    while kills < 200:
        rows = study.ask().index
        for name in options["costly"]:
            tell, statement = partial(study.tell, data.loc[rows, [name]]), 0
            with warnings.catch_warnings(action="ignore"):
                while killed_at(statement, tell):
                    assert values_in(Study.open(study.path)) == told
                    statement, kills = statement + 1, kills + 1
            told += [(id, name, data[name][id]) for id in rows]
            assert values_in(study) == told
        assert study.verify().ok


def values_in(study):
    labels = study.ledger().query("event == 'label'")
    return list(labels[["id", "variable", "label"]].itertuples(index=False, name=None))
