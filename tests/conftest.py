import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def data():
    """400 subjects whose label depends on `a` alone."""
    rng = np.random.default_rng(7)
    y = rng.integers(2, size=400)
    return pd.DataFrame(
        {
            "a": rng.normal(size=400) + 0.8 * y,
            "b": rng.normal(size=400),
            "site": rng.choice(["north", "south", "west"], size=400),
            "y": y,
        }
    )


@pytest.fixture
def pool(data):
    return data.drop(columns="y")


@pytest.fixture
def oracle(data):
    """Answers from `data`, and keeps in `asked` every row that it was paid for."""

    def answer(rows):
        answer.asked += list(rows.index)
        return data.loc[rows.index, "y"].to_numpy()

    answer.asked = []
    return answer
