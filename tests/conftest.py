import json
from functools import cache
from pathlib import Path

import pytest
from hypothesis import settings

from qintegral import Model

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def exact():
    """One shared model for each m, so that no matrix is computed twice."""
    return cache(lambda m: Model(nu=f"1/{m}"))


@pytest.fixture(scope="session")
def data():
    return Path(__file__).parent / "data"


@pytest.fixture(scope="session")
def correlators(data):
    return json.loads((data / "correlators.json").read_text())
