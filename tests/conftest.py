import gc
import itertools
import os
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption(
        "--exhaustive", action="store_true", help="Run slow and sampled tests in full."
    )


def pytest_collection_modifyitems(config, items):
    """Leave out slow tests, and keep one case in so many of a sampled test."""
    if config.getoption("--exhaustive"):
        return
    counts, kept, dropped = defaultdict(itertools.count), [], []
    for item in items:
        every = mark.args[0] if (mark := item.get_closest_marker("sampled")) else 1
        is_passed_over = next(counts[item.nodeid.partition("[")[0]]) % every
        (dropped if is_passed_over or item.get_closest_marker("slow") else kept).append(item)
    items[:] = kept
    config.hook.pytest_deselected(items=dropped)


def pytest_collection_finish():
    gc.freeze()  # Or each collection, as of a closing viewer, would visit every module's objects.


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def real_data():
    if not (folder := os.environ.get("TVRESTORE_DATA")):
        pytest.skip("TVRESTORE_DATA does not name the folder of real images")
    return Path(folder).resolve()


@pytest.fixture(params=["cpu", "gpu"])
def loop_shape(request, monkeypatch):
    monkeypatch.setenv("TVRESTORE_LOOP_SHAPE", request.param)
    return request.param


@pytest.fixture
def device(monkeypatch):
    """Return a function that makes the default device lack something, for one test."""
    from tvrestore.device._choice import choose_device

    def limit(**limits):
        for name, value in limits.items():
            monkeypatch.setattr(choose_device(), name, value)

    return limit
