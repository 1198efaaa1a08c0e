"""What "auto" picks, and what fits the memory."""

import pytest

import tvrestore as tv
from scenes import blocks

DATA = blocks((24, 28))


@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "pdhg"),
        ({"regularizer": "huber-tv"}, "chambolle-pock"),
        ({"tol": 1e-9}, "chambolle-pock"),
        ({"tol": 1e-9, "regularizer": "anisotropic-tv"}, "pdhg"),
    ],
)
def test_by_model_and_tolerance(options, method):
    assert tv.denoise(DATA, 0.1, **options).method == method


def test_it_turns_to_an_interior_point_method_if_iterations_run_out():
    result = tv.denoise(DATA, 0.5, tol=1e-12)
    assert (result.method, result.converged) == ("cgm-ip", True)
    with pytest.warns(tv.ConvergenceWarning):
        assert tv.denoise(DATA, 0.5, tol=1e-12, max_iter=50).iterations == 50


def test_a_hungry_solver_is_refused_by_naming_a_lean_one(device):
    device(memory=2**20)
    with pytest.raises(tv.DeviceError, match=r"'supermann'.*pdhg would fit"):
        tv.denoise(blocks((100, 100)), 0.1, method="supermann")
