"""The schema, and what holds the options together."""

import dataclasses
import inspect
import pickle
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

import astats
from astats._engine import options
from astats._engine.designs import DESIGNS
from astats._engine.engine import Engine
from astats._storage import schema

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("kind", schema.STORED)
def test_the_schema_lists_every_field(kind):
    assert set(schema.STORED[kind].split()) == {field.name for field in dataclasses.fields(kind)}


def test_an_option_that_a_file_lacks_takes_its_default(data):
    tree = schema.write_record(astats.ast_test("y ~ a", data, budget=4, alpha=0.2)._record)
    del tree["options"]["alpha"]
    assert schema.read_record(tree).options.alpha == 0.05


def test_a_result_from_a_newer_version_is_refused(data, monkeypatch):
    result = astats.ast_test("y ~ a", data, budget=4)
    with monkeypatch.context() as patch:
        patch.setattr(schema, "VERSION", 99)
        saved = pickle.dumps(result)
    with pytest.raises(astats.InputError, match="format 99, from a newer astats"):
        pickle.loads(saved)


def version(path):
    with closing(sqlite3.connect(path)) as connection:
        return connection.execute("PRAGMA user_version").fetchone()[0]


def test_only_a_write_that_succeeds_upgrades_a_study(tmp_path):
    path = shutil.copy(ROOT / "tests/fixtures/release-1/block.study", tmp_path)
    study, other = astats.Study.open(path), astats.Study.open(path)
    with pytest.raises(astats.InputError):
        study.extend(3)
    assert version(path) == 1
    study.extend(99)
    assert (version(path), other.result().budget, other.verify().ok) == (schema.VERSION, 99, True)


@pytest.mark.parametrize("method", ["adaptive", "bimodal", "passive"])
def test_ties_fall_by_priority_and_not_by_number(method):
    test = astats.SequentialTwoSampleTest([0, 1] * 20, budget=2, method=method, n_init=0, rng=1)
    record = test.fit([0] * 40)._record
    pool, asked = record.sample.pool, []
    for seed in range(200):
        shuffled = dataclasses.replace(pool, priority=np.random.default_rng(seed).random(40))
        asked += Engine(shuffled, record.options, 1).ask().rows
    assert len(set(asked)) >= 38


@pytest.mark.parametrize("name", ["ast_test", "ast_estimate"])
def test_python_r_and_the_reference_have_the_same_options(name):
    function, others = getattr(astats, name), {"formula", "data", "oracle", "resume"}
    python = inspect.signature(function).parameters
    kinds = [d.options_type for d in DESIGNS.values() if f"ast_{d.options_type.noun}" == name]
    own = {option for kind in kinds for option in kind.names()}
    if name == "ast_test":  # It takes the last two only to say what to do instead.
        others |= {"design", "subject", "cluster"}
    assert python.keys() - others == own
    for field in [f for kind in (*kinds, options.PoolOptions) for f in dataclasses.fields(kind)]:
        if field.name in own - {"budget", "costly"}:
            assert python[field.name].default == field.default
            assert re.search(rf"^ *(\w+, )*{field.name}(, \w+)*( :|$)", function.__doc__, re.M)

    source = (ROOT / f"r_wrapper/R/{name}.R").read_text()
    signature = re.search(rf"^{name} <- function\((.*?)\) \{{", source, re.M | re.S)[1]
    in_r = set(re.findall(r"(?:^|,)\s*([a-z][\w.]*)", signature)) - {"subset"}
    assert in_r == python.keys() - {"missing", "rng"} | {"na.action", "seed"}

    reference = (ROOT / "docs/reference.md").read_text()
    table = reference.split(f"## Options of `{name}`")[1].split("\n## ")[0]
    assert all(f"`{option}`" in table for option in python)
