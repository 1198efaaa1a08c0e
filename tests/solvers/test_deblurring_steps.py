"""The deblurring solvers' own steps, beside their listings in plain NumPy."""

import numpy as np
import pytest
from scipy import sparse
from skimage import data

import tvrestore as tv
from _common import fu_blur
from judge import Judge, blurred, steps
from scenes import blocks, lopsided
from tvrestore.solvers.interior_point._fsip import inverse_factor, pattern

pytestmark = pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")

SHAPE, WEIGHT = (7, 9), 0.02
DATA = np.clip(blocks(SHAPE), 0, 0.99)  # whose units are the solver's
PSF = np.outer([1, 2, 1], [1, 3, 1])
H = Judge(DATA, psf=PSF).blur.toarray()
R = sparse.vstack([steps(SHAPE, axis, (1, 1)) for axis in (0, 1)]).toarray()
F = DATA.ravel()


def after(count, method, **options):
    options = {"regularizer": "anisotropic-tv", "tol": 1e-12, **options}
    return tv.deblur(DATA, PSF, WEIGHT, method=method, max_iter=count, **options).image.ravel()


def test_zhus_equations_3_30():
    u, q = F, np.zeros(len(R))
    for _ in range(5):
        q = np.clip(q + 0.2 * R @ u, -WEIGHT, WEIGHT)
        u = u - (R.T @ q + H.T @ (H @ u - F))
    np.testing.assert_allclose(after(5, "pdhg"), u, atol=1e-12)


def test_chambolle_and_pock():
    # The steps are the largest that the spectra of these two operators allow.
    waves = np.meshgrid(*[np.linspace(0, np.pi, 33)] * 2, indexing="ij")
    gains = ((1 + np.cos(waves[0])) / 2 * (3 + 2 * np.cos(waves[1])) / 5) ** 2
    overlap = (0.9 * gains + sum(2 - 2 * np.cos(each) for each in waves) / 8).max()
    tau = sigma = 0.99 / np.sqrt(8 * max(overlap, 1))
    u, ahead, q, y = F, F, np.zeros(len(R)), 0 * F
    for _ in range(5):
        y = (y + 7.2 * sigma * (H @ ahead - F)) / (1 + 7.2 * sigma)
        q = np.clip(q + sigma * R @ ahead, -WEIGHT, WEIGHT)
        move = -tau * (R.T @ q + H.T @ y)
        u, ahead = u + move, u + 2 * move
    np.testing.assert_allclose(after(5, "chambolle-pock:relaxation=1,pace=1"), u, atol=1e-3)


def newton_steps(count, a, b, c, g, x, multiplier, s, is_common):
    """Section 2.4, on the whole system (2.9) or (3.6)."""
    sigma, (m, n) = 0.1, a.shape
    for _ in range(count):
        matrix = np.block(
            [
                [g, -a.T, -np.eye(n)],
                [a, np.zeros((m, m + n))],
                [np.diag(s), np.zeros((n, m)), np.diag(x)],
            ]
        )
        residual = np.r_[g @ x + c - a.T @ multiplier - s, a @ x - b, x * s - sigma * x @ s / n]
        dx, dm, ds = np.split(np.linalg.solve(matrix, -residual), [n, n + m])
        primal, dual = (min(1, 0.95 / (-d / v).max()) for d, v in ((dx, x), (ds, s)))
        if is_common:
            primal = dual = min(primal, dual)
        x, multiplier, s = x + primal * dx, multiplier + dual * dm, s + dual * ds
        sigma = max(0.01, (1 - min(primal, dual)) ** 3)
    return x[: F.size]


def split(values):
    return np.r_[np.maximum(values, 0), np.maximum(-values, 0)] + 0.1


def test_lad():
    rows, b, f = np.r_[H, WEIGHT * R], np.r_[F, np.zeros(len(R))], np.maximum(F, 0.1)
    a, c = np.c_[rows, -np.eye(len(b)), np.eye(len(b))], np.r_[0 * f, np.ones(2 * len(b))]
    x, multiplier = np.r_[f, split(rows @ f - b)], np.r_[np.full(f.size, -0.5), np.zeros(len(R))]
    expected = newton_steps(
        4, a, b, c, np.zeros((x.size,) * 2), x, multiplier, c - a.T @ multiplier, False
    )
    np.testing.assert_allclose(
        after(4, "lad", noise="impulse", bounds=(0, None)), expected, atol=1e-9
    )


def test_lmn():
    rows, f = 2 * WEIGHT * R, np.maximum(F, 0.1)
    a, c = np.c_[rows, -np.eye(len(R)), np.eye(len(R))], np.r_[-2 * H.T @ F, np.ones(2 * len(R))]
    g, x = np.pad(2 * H.T @ H, (0, 2 * len(R))), np.r_[f, split(rows @ f)]
    zeros, s = np.zeros(len(R)), np.maximum(g @ x + c, 0.1)
    expected = newton_steps(4, a, zeros, c, g, x, zeros, s, True)
    np.testing.assert_allclose(after(4, "lmn", bounds=(0, None)), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("shape", "entries"), [((12,), 3), ((6, 7), 8), ((2, 3), 5), ((4, 3, 4), 23)]
)
def test_fsip_meets_its_defining_equations(shape, entries, rng):
    blur = Judge(np.zeros(shape), psf=lopsided((3,) * len(shape))).blur
    matrix = (
        blur.T @ sparse.diags_array(rng.uniform(0.1, 9, blur.shape[0])) @ blur
        + sparse.eye_array(blur.shape[0])
    ).tocsr()
    offsets = pattern(shape, 2, 1)
    factor = inverse_factor(matrix, shape, offsets).toarray()
    assert len(offsets) == entries
    assert not np.triu(factor, 1).any()
    np.testing.assert_allclose(np.diag(factor @ matrix @ factor.T), 1)
    np.testing.assert_allclose(np.tril(factor @ matrix, -1)[factor != 0], 0, atol=1e-12)


@pytest.mark.slow
def test_fsip_needs_a_tenth_of_the_diagonal_preconditioners_iterations(rng):
    image = blurred(data.camera()[80:208:2, 180:308:2] / 255, fu_blur())
    image += rng.normal(0, 0.05, image.shape) * (rng.random(image.shape) < 0.5)
    model = {
        "noise": "impulse",
        "regularizer": "anisotropic-tv",
        "bounds": (0, None),
        "max_iter": 10,
    }
    counts = []
    for inner in ("fsip", "diagonal"):
        result = tv.deblur(image, fu_blur(), 0.06, method=f"lad:inner={inner},cg_tol=1e-6", **model)
        counts.append(result.history[9].operator_calls - result.history[8].operator_calls)
    assert 10 * counts[0] <= counts[1]
