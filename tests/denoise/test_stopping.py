"""Statuses, callbacks, history and precision."""

import json

import numpy as np
import pytest

import tvrestore as tv
from judge import Judge
from scenes import blocks

DATA = blocks((40, 44))


def test_max_iter_warns_at_the_callers_line():
    with pytest.warns(tv.ConvergenceWarning, match="did not converge.*Raise max_iter") as caught:
        result = tv.denoise(DATA, 0.1, max_iter=2)
    assert (result.status, result.converged, result.iterations) == ("max_iter", False, 2)
    assert caught[0].filename == __file__


def test_cancelling_keeps_the_iterate():
    result = tv.denoise(DATA, 0.1, max_iter=10**12, tol=1e-14, callback=lambda p: p.iteration > 15)
    assert result.status == "cancelled"
    assert result.history[-2].iteration <= 15 < result.iterations
    Judge(DATA, 0.1).confirm(result)


def test_history_is_what_the_callback_saw():
    seen = []
    result = tv.denoise(DATA, 0.1, callback=seen.append)
    assert tuple(seen) == result.history
    for name in ("iteration", "seconds", "fraction"):
        values = [getattr(check, name) for check in seen]
        assert values == sorted(values)
    last = seen[-1]
    assert (last.iteration, last.objective, last.gap) == (
        result.iterations,
        result.objective,
        result.gap,
    )
    assert result.error_bound == pytest.approx(
        np.sqrt(2 * result.objective * result.gap / (1 + result.gap) / DATA.size)
    )


def test_an_error_in_the_callback_leaves_the_device_usable():
    with pytest.raises(ZeroDivisionError):
        tv.denoise(DATA, 0.1, callback=lambda _: 1 / 0)
    assert tv.denoise(DATA, 0.1).converged


def test_a_tight_tolerance_moves_to_float64():
    result = tv.denoise(DATA.astype(np.float32), 0.1, tol=1e-8)
    assert (result.status, result.precision, result.image.dtype) == (
        "converged",
        "float64",
        np.float32,
    )


def test_a_stall_in_float32_goes_on_in_float64():
    data = DATA + 3e4
    data[0, 0] = 0  # a dead pixel, so that centring cannot help
    result = tv.denoise(data, 0.1, bounds=(0, None), tol=2e-5)
    assert (result.status, result.precision) == ("converged", "float64")


def test_without_float64_it_stalls_and_says_what_it_reached(device):
    device(has_float64=False)
    with pytest.warns(tv.ConvergenceWarning, match="only float32"):
        result = tv.denoise(DATA, 0.1, tol=1e-10, max_iter=10**9)
    assert (result.status, result.precision) == ("stalled", "float32")
    assert result.gap < 2e-5
    Judge(DATA, 0.1).confirm(result)


def test_scalars_are_strict_json():
    scalars = tv.denoise(DATA, sigma=5).scalars()
    assert json.loads(json.dumps(scalars, allow_nan=False))["weight"] is None
