import os

import pint
import pytest
from hypothesis import HealthCheck, settings

import uncnum as un

os.environ["MPLBACKEND"] = "agg"
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def x():
    return un.UValue(3, 0.2, label="x")


@pytest.fixture
def ureg():
    return pint.get_application_registry().get()


@pytest.fixture
def Q(ureg):
    return ureg.Quantity


@pytest.fixture
def dense_limit():
    """Lowers the limit for one test, so that quadratic work fails and does not just crawl."""
    previous = un.set_dense_limit(10**8)
    yield un.set_dense_limit
    un.set_dense_limit(previous)
