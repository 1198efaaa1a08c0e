"""The bundle method beside its listing, with each quadratic program solved by CVXPY."""

import itertools

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import tvrestore as tv
from judge import minimum_of, steps
from scenes import blocks
from tvrestore.problems.denoising._host import SparseImage

SHAPE, WEIGHT = (4, 5), 0.12
Z = blocks(SHAPE).ravel()
A = sparse.vstack([steps(SHAPE, axis, (1, 1)) for axis in (0, 1)], format="csr")


def oracle(y):
    """Of the paper's objective, which is ours over the weight."""
    value = (y - Z) @ (y - Z) / (2 * WEIGHT) + np.abs(A @ y).sum()
    return value, (y - Z) / WEIGHT + A.T @ np.sign(A @ y)


def listing(k1=0.1, k2=0.5, k3=10, k4=1):
    """Yield the better of the centre and each trial, and the kind of step that it led to."""
    x, (fx, gx) = Z, oracle(Z)
    cuts, m = [(x, fx, gx)], 5 * gx @ gx / fx
    t, left, right = 1, 0, np.inf
    while True:
        slopes = np.array([g for _, _, g in cuts])
        errors = np.array([fx - f - g @ (x - y) for y, f, g in cuts])
        w = cp.Variable(len(cuts), nonneg=True)
        minimum_of(t / m / 2 * cp.sum_squares(w @ slopes) + w @ errors, [cp.sum(w) == 1])
        slope, error = w.value @ slopes, w.value @ errors
        y, delta = x - t / m * slope, error + t / m / 2 * slope @ slope
        (fy, gy), best, kind = oracle(y), x, None
        cuts.append((y, fy, gy))
        if fy <= fx - k1 * delta:
            left = t
            if gy @ (y - x) >= -k2 * delta or right < 1.001 * left:
                kind, m = "serious", 1 / (t / m + (gy - gx) @ (y - x) / ((gy - gx) @ (gy - gx)))
            elif right == np.inf and slope @ (y - x) >= -k4 * error:
                kind = "cutting-plane"
        else:
            right = t
            kind = "null" if left == 0 and fx - fy - gy @ (x - y) <= k3 * delta else None
        yield y if fy < fx else best, kind
        if kind in ("serious", "cutting-plane"):
            x, fx, gx = y, fy, gy
        t = 5 * t if right == np.inf else 0.7 * left + 0.3 * right
        t, left, right = (1, 0, np.inf) if kind else (t, left, right)


def test_it_follows_the_listing():
    expected, kinds = zip(*itertools.islice(listing(), 14), strict=True)
    assert {"serious", "null"} <= set(kinds)
    ours = itertools.islice(tv.solvers.Bundle()._iterate(SparseImage(Z, WEIGHT, A, 1)), 14)
    np.testing.assert_allclose([u for u, _ in ours], expected, atol=1e-5)


@pytest.mark.slow
def test_the_bundles_work_is_capped():
    with pytest.warns(tv.ConvergenceWarning, match="after 2000 iterations"):
        result = tv.denoise(blocks((16, 16)), WEIGHT, method="bundle:size=10", tol=1e-9)
    assert result.gap < 1e-2
