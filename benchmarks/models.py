"""Each model beside PyProximal's primal-dual solver, at equal objective."""

from functools import partial

import numpy as np
import pylops
import pyproximal
from pyproximal.optimization.primaldual import PrimalDual
from scipy import sparse, special

import tvrestore as tv
from harness import camera, header, iterations_until, median_seconds, noisy, row, run, timed

SIDE, DELTA, RATIO = 512, 0.04, 2.0
SIZE = SIDE**2


class Term(pyproximal.ProxOperator):
    """A function that PyProximal lacks, given by its value and one of its proximal maps."""

    def __init__(self, value, **maps):
        super().__init__(None, False)
        self._value = value
        vars(self).update(maps)

    def __call__(self, x):
        return self._value(x)


def data_term(f, noise, valid):
    """Return the misfit of the first SIZE unknowns."""

    def value(x):
        u = x[:SIZE].astype(float)
        if noise == "poisson":
            return special.kl_div(f, u).sum()
        return np.abs(u - f).sum() if noise == "impulse" else (valid * (u - f) ** 2).sum() / 2

    def prox(x, step):
        u = x[:SIZE]
        if noise == "poisson":
            u[:] = (u - step + np.sqrt((u - step) ** 2 + 4 * step * f)) / 2
        elif noise == "impulse":
            np.clip(f, u - step, u + step, out=u)
        else:
            u += (f - u) * (valid * (step / (1 + step)))
        return x

    return Term(value, prox=prox)


def operator_and_penalty(regularizer, weight):
    eye, step = sparse.identity(SIDE), sparse.diags([-1.0, 1.0], [0, 1], (SIDE, SIDE)).tolil()
    step[-1] = 0
    inner = sparse.diags(np.r_[0.0, np.ones(SIDE - 2), 0.0])

    def along_both(matrix):
        return sparse.kron(matrix, eye), sparse.kron(eye, matrix)

    down, across = along_both(step)
    if regularizer == "second-order":
        return sparse.vstack(along_both(inner @ step.T @ step)), pyproximal.L1(weight)
    if regularizer == "tv":
        return sparse.vstack([down, across]), pyproximal.L21(2, weight)
    if regularizer.startswith("huber"):
        return sparse.vstack([down, across]), huber(weight)
    exists, bend = along_both(sparse.diags(-step.diagonal())), along_both(inner @ step.T)
    blocks = [
        [down, -exists[0], None],
        [across, None, -exists[1]],
        [None, bend[0], None],
        [None, None, bend[1]],
        [None, exists[0] @ across / 2**0.5, exists[1] @ down / 2**0.5],
    ]
    norms = [pyproximal.L21(2, weight), pyproximal.L21(3, weight * RATIO)]
    return sparse.bmat(blocks), pyproximal.VStack(norms, nn=[2 * SIZE, 3 * SIZE])


def huber(weight):
    balls = pyproximal.L21(2, weight)

    def value(z):
        return weight * special.huber(DELTA, np.hypot(*z.reshape(2, -1))).sum() / DELTA

    return Term(value, proxdual=lambda q, step: balls.proxdual(q / (1 + step * DELTA / weight), 1))


def peer_seconds(f, target, weight, noise="gaussian", regularizer="tv", mask=None):
    """Return the time and iterations to reach an objective, with the best of a few step ratios."""
    matrix, penalty = operator_and_penalty(regularizer, weight)
    operator = pylops.MatrixMult(matrix.tocsr().astype(np.float32), dtype="float32")
    misfit = data_term(f.ravel(), noise, 1 if mask is None else mask.ravel().astype(np.float32))
    start = np.r_[f.ravel(), np.zeros(matrix.shape[1] - SIZE, np.float32)]
    length = 0.99 / {"second-order": 32, "tgv": 12}.get(regularizer.partition(":")[0], 8) ** 0.5

    def solve(pace, count, callback=None):
        steps = np.float32(length * pace), np.float32(length / pace)
        PrimalDual(misfit, penalty, operator, start.copy(), *steps, niter=count, callback=callback)

    def is_reached(x):
        return misfit(x) + penalty(matrix @ x.astype(float)) <= target

    count, pace = 2000, None
    for trial in (0.3, 0.1, 1, 0.03):
        if (needed := iterations_until(is_reached, partial(solve, trial), count, 5)) <= count:
            count, pace = needed, trial
    return min(timed(lambda: solve(pace or 0.3, count))[0] for _ in range(2)), count


def speed():
    rng, clean = np.random.default_rng(0), camera(SIDE)
    counts = (rng.poisson(50 * clean) / 50).astype(np.float32)
    specks = np.where(rng.random(clean.shape) < 0.2, rng.random(clean.shape), clean)
    cases = {
        "Huber TV": (noisy(clean), 0.075, {"regularizer": f"huber-tv:delta={DELTA}"}),
        "Second order": (noisy(clean), 0.04, {"regularizer": "second-order"}),
        "TGV": (noisy(clean), 0.075, {"regularizer": f"tgv:ratio={RATIO}"}),
        "TV, 30% masked": (noisy(clean), 0.075, {"mask": rng.random(clean.shape) > 0.3}),
        "TV, Poisson": (counts, 0.2, {"noise": "poisson"}),
        "TV, impulse": (specks.astype(np.float32), 0.6, {"noise": "impulse"}),
    }
    header("Model", "tvrestore (iterations)", "PyProximal (iterations)", "Ratio")
    for label, (f, weight, model) in cases.items():
        result = tv.denoise(f, weight, **model)
        ours = median_seconds(lambda f=f, w=weight, model=model: tv.denoise(f, w, **model))
        theirs, count = peer_seconds(f, result.objective, weight, **model)
        row(
            label,
            f"{ours * 1e3:.0f} ms ({result.iterations})",
            f"{theirs:.2f} s ({count})",
            f"{theirs / ours:.0f}",
        )


if __name__ == "__main__":
    run(speed)
