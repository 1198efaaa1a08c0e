import numpy as np
import pytest

import tvrestore as tv
from by_hand import divergence, gradient, iterate
from judge import Judge
from scenes import blocks, holes, spoiled

DATA, WEIGHT, STEP = blocks((12, 17)), 0.1, 0.95 / 8**0.5


def operator(z):
    x = np.clip((z[0] + STEP * (divergence(z[1:]) + DATA)) / (1 + STEP), DATA.min(), DATA.max())
    return np.array([x, *np.clip(z[1:] + STEP * gradient(2 * x - z[0]), -WEIGHT, WEIGHT)])


def dot(a, b):
    return (a * (b / STEP + [divergence(b[1:]), *-gradient(b[0])])).sum()


def direction(r, s, y, pairs, memory):
    """Algorithm 3."""
    d, t = -r, y
    for old, e in pairs:
        t, d = t + dot(old, t) * e, d + dot(old, d) * e
    gamma = dot(s, t) / dot(s, s)
    theta = 1 if abs(gamma) >= 0.5 else (1 - np.sign(gamma) * 0.5) / (1 - gamma)
    t = (1 - theta) * s + theta * t
    e = (s - t) / dot(s, t)
    pairs[:] = [] if len(pairs) == memory else [*pairs, (s, e)]
    return d + dot(s, d) * e


@pytest.mark.parametrize(("memory", "decrease"), [(10, 0.9999), (3, 0.8)])
def test_it_follows_algorithms_2_and_3(memory, decrease):
    z, pairs, safe, evaluations = np.array([DATA, 0 * DATA, 0 * DATA]), [], np.inf, 1
    r = z - operator(z)
    d, first = -r, dot(r, r) ** 0.5
    for k in range(25):
        tau, size = 1, dot(r, r) ** 0.5
        while True:
            trial = (w := z + tau * d) - operator(w)
            trial_size, rho = dot(trial, trial) ** 0.5, dot(trial, trial - tau * d)
            evaluations += 1
            if size <= safe and trial_size <= decrease * size:
                z, safe = w, trial_size + first * 0.99**k
                break
            if rho >= 1e-4 * size * trial_size:
                z, evaluations = z - rho / trial_size**2 * trial, evaluations + 1
                break
            tau /= 2
        change, r = trial - r, z - operator(z)
        d = direction(r, tau * d, change, pairs, memory)
    solver, seen = tv.solvers.SuperMann(memory=memory, decrease=decrease), []
    ours = iterate(DATA, WEIGHT, solver, 25, regularizer="anisotropic-tv", callback=seen.append)
    np.testing.assert_allclose(ours, operator(z)[0], atol=1e-8)
    assert seen[-1].operator_calls == 2 + 2 * evaluations


def test_it_needs_a_third_of_the_operator_calls(rng):
    noisy = rng.normal(255 * blocks((64, 64), noise=0), 40).clip(0, 255)
    plain = tv.solvers.ChambollePock(relaxation=1, pace=1)
    options = {"regularizer": "anisotropic-tv", "bounds": (0, 255), "tol": 1e-8}
    ours, theirs = (
        tv.denoise(noisy, 24.5, method=each, **options) for each in ("supermann", plain)
    )
    assert ours.operator_calls <= theirs.operator_calls / 3


@pytest.mark.parametrize(
    "model",
    [
        {"bounds": (0.2, 0.8)},
        {"regularizer": "tgv:ratio=2"},
        {"regularizer": "huber-tv:delta=0.05", "mask": holes((9, 13))},
        {"noise": "poisson", "regularizer": "second-order"},
        {"noise": "impulse"},
    ],
    ids=lambda model: " ".join(model),
)
def test_it_serves_every_model(model):
    data = spoiled((9, 13), model.get("noise", "gaussian"))
    Judge(data, 0.4, **model).confirm(tv.denoise(data, 0.4, method="supermann", **model))
