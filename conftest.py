"""The examples in a method's docstring go on from the example of its class."""

import doctest
import os
import sys

import pytest

os.environ.setdefault("MPLBACKEND", "Agg")


@pytest.fixture(autouse=True)
def _no_open_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")


@pytest.fixture(autouse=True)
def _class_examples(request):
    if not isinstance(request.node, pytest.DoctestItem):
        return
    import astats

    test = request.node.dtest
    owner = astats.SequentialTwoSampleResult
    if ".Study." in test.name:
        owner = astats.Study
    elif "._results.estimate." in test.name:
        owner = astats.EstimateResult
    if test.name.split(".")[-2][0].isupper():
        for example in doctest.DocTestParser().get_examples(owner.__doc__):
            exec(example.source, test.globs)
