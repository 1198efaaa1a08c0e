import os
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
