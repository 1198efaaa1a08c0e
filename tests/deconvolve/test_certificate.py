"""The objective and the gap of `deconvolve`, against CVXPY on the model that the manual states."""

import itertools
import re
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.signal import convolve

import tvrestore as tv
from scenes import blocks, holes, lopsided
from tvrestore.problems.deconvolution._device import DeviceDeconvolution


@pytest.fixture
def posed(monkeypatch):
    """Keep each solve's problem, and the brightness that it fixed."""
    found, image = [], DeviceDeconvolution.image

    def keep(state, point):
        found.append((state.problem, state.workspace.read(state._brightness)[0]))
        return image(state, point)

    monkeypatch.setattr(DeviceDeconvolution, "image", keep)
    return found


def minimum(problem, brightness, share):
    shape, scales, exposure = problem.grid.shape, problem.grid.scales, problem.exposure
    dims, valid = (
        len(shape),
        np.ones(problem.data.shape, bool) if problem.valid is None else problem.valid,
    )
    units = np.eye(np.prod(shape)).reshape(-1, *shape)
    frame = (..., *(slice(m, -m) for m in problem.blur.margins))
    blur = convolve(units, problem.blur.kernel[None], "same", "direct")[frame][:, valid[0]].T
    inner = (..., *[slice(1, -1)] * dims)

    def forward(values, axis):
        return (np.roll(values, -1, axis - dims) - values) * scales[axis]

    terms = [np.sqrt(3 - 3 * share) * forward(units, axis) for axis in range(dims)]
    for one, other in itertools.product(range(dims), repeat=2):
        second = np.sqrt(1.5 * share) * forward(forward(units, one), other)
        terms.append(np.roll(second, 1, one - dims) if one == other else second)

    unit, seen = problem.units.scale, blur.sum(axis=0).reshape(shape)
    light, shift = exposure.level / unit, exposure.shift / unit
    weights = problem.weights[0] * np.sqrt(seen / (brightness + 3 * light) / unit)[inner].ravel()
    delta = 0.3 * (brightness + 0.3 * light)[inner].ravel()
    borders = sum((k == 0) | (k == n - 1) for k, n in zip(np.indices(shape), shape, strict=True))
    price = np.where(borders > 1, 1, np.maximum(0.01 - seen, 0)).ravel()
    counts = np.maximum((problem.data[valid] - exposure.background) / unit + shift, 0)
    u = cp.Variable(len(units), nonneg=True)
    rows = cp.vstack([delta, *(each[inner].reshape(len(units), -1).T @ u for each in terms)])
    cost = cp.sum(cp.kl_div(counts, blur @ u + shift)) + weights @ (cp.norm(rows, axis=0) - delta)
    return unit * cp.Problem(cp.Minimize(cost + price @ u)).solve(cp.CLARABEL)


@pytest.mark.parametrize(
    ("shape", "regularizer", "share", "is_masked"),
    [((9, 11), "tv", 0, False), ((9, 11), "hessian", 1, True), ((3, 4, 5), "auto", 0.65, False)],
)
def test_a_tolerance_is_proven(posed, rng, shape, regularizer, share, is_masked):
    data = rng.poisson(40 * blocks(shape) ** 2 + 3) + 10.0
    mask = holes(shape) if is_masked else None
    options = {"regularizer": regularizer, "mask": mask, "background": 10, "screen": False}
    result = tv.deconvolve(data, lopsided((3,) * len(shape)), 0.2, tol=1e-3, **options)
    best = minimum(*posed[0], share)
    assert result.converged
    assert result.objective / (1 + result.gap) <= best * (1 + 1e-6)
    assert best * (1 - 1e-6) <= result.objective <= best * (1 + 1e-3)


@pytest.mark.usefixtures("loop_shape")
def test_a_settled_image_has_a_true_gap_and_claims_no_more(posed, rng):
    result = tv.deconvolve(rng.poisson(40 * blocks((10, 12)) ** 2 + 3), lopsided((3, 3)), 0.2)
    best = minimum(*posed[0], 0.65)
    assert (result.status, result.converged) == ("settled", False)
    assert result.objective / (1 + result.gap) <= best <= result.objective * (1 + 1e-5)
    said = re.fullmatch(r"It ran until .* settled\. .* within ([\d.]+)% .*", result.summary())
    assert float(said[1]) >= 100 * result.gap
    assert "no proof" in replace(result, gap=0.5).summary()
