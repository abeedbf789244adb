"""Two habits that make code hard to read, and that ruff has no rule for."""

import ast
from pathlib import Path

import pytest

SOURCES = sorted((Path(__file__).parents[2] / "astats").rglob("*.py"))


def is_condition(node):
    if isinstance(node, ast.Call):
        return getattr(node.func, "id", "") in ("bool", "any", "all", "isinstance")
    return isinstance(node, ast.Compare) or isinstance(getattr(node, "op", None), ast.Not)


def faults(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.IfExp) and ast.IfExp in map(type, (node.body, node.orelse)):
            yield node.lineno
        product = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
        if product and (is_condition(node.left) or is_condition(node.right)):
            yield node.lineno


@pytest.mark.parametrize("source", ["[a] * (b > 1)", "'s' * bool(n)", "a if b else c if d else e"])
def test_the_habits_are_seen(source):
    assert list(faults(source)) == [1]


def test_no_value_is_multiplied_by_a_condition_and_no_conditional_is_nested():
    assert [f"{path}:{line}" for path in SOURCES for line in faults(path.read_text())] == []
