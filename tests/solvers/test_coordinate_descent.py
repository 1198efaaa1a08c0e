"""BCD and the multilevel cycle, beside minimisations by hand."""

import itertools

import numpy as np
import pytest
from scipy.optimize import brentq

import tvrestore as tv
from by_hand import divergence, iterate
from scenes import blocks

WEIGHT = 0.15


def image_of(f, q):
    return np.clip(f + divergence(q), f.min(), f.max())


def effect(shape, entries):
    """The change of the image for a unit flow on some entries of the dual field."""
    flow = np.zeros((len(shape), *shape))
    for entry in entries:
        flow[entry] = 1
    return divergence(flow).ravel()


def best_in_ball(columns, rest):
    def solution(multiplier):
        hessian = columns.T @ columns + multiplier * np.eye(columns.shape[1])
        return np.linalg.solve(hessian, -columns.T @ rest)

    if np.linalg.norm(solution(0)) <= WEIGHT:
        return solution(0)
    return solution(brentq(lambda each: np.linalg.norm(solution(each)) - WEIGHT, 0, 1e3))


@pytest.mark.parametrize("shape", [(6, 19), (5, 4, 6)])
def test_isotropic_bcd_minimises_over_each_ball(shape):
    f, q = blocks(shape), np.zeros((len(shape), *shape))
    for at in 2 * sorted(np.ndindex(shape), key=lambda at: [i % 2 for i in at]):
        if entries := [(k, *at) for k in range(f.ndim) if at[k] < shape[k] - 1]:
            block = tuple(np.transpose(entries))
            q[block] = 0
            columns = np.transpose([effect(shape, [entry]) for entry in entries])
            q[block] = best_in_ball(columns, (f + divergence(q)).ravel())
    np.testing.assert_allclose(iterate(f, WEIGHT, "bcd", 2), image_of(f, q), atol=1e-9)


def sweep(f, q, size):
    """Move blocks of edges, `size` long and wide, each as far as is best and feasible."""
    counts = [-(-count // size) for count in f.shape]
    for k, parity in itertools.product(range(f.ndim), (0, 1)):
        for at in np.ndindex(*counts):
            if at[k] % 2 == parity and at[k] < counts[k] - 1:
                sides = zip(at, f.shape, strict=True)
                ranges = [range(i * size, min((i + 1) * size, count)) for i, count in sides]
                entries = list(itertools.product([k], *ranges))
                column, block = effect(f.shape, entries), tuple(np.transpose(entries))
                best = -column @ (f + divergence(q)).ravel() / (column @ column)
                q[block] += np.clip(best, -WEIGHT - q[block].min(), WEIGHT - q[block].max())


@pytest.mark.parametrize("shape", [(21,), (6, 19), (5, 4, 6)])
def test_anisotropic_bcd_minimises_over_each_edge(shape):
    f, q = blocks(shape), np.zeros((len(shape), *shape))
    for _ in range(3):
        sweep(f, q, 1)
    ours = iterate(f, WEIGHT, "bcd", 3, regularizer="anisotropic-tv")
    np.testing.assert_allclose(ours, image_of(f, q), atol=1e-12)


@pytest.mark.parametrize("shape", [(33,), (22,), (9, 9), (6, 19), (11, 36)])
def test_a_cycle_is_descent_over_blocks_of_each_size(shape):
    f, q = blocks(shape, noise=0.03), np.zeros((len(shape), *shape))
    sizes = [2**level for level in range(9) if 2**level < max(shape)]
    for size in 2 * [*np.repeat(sizes, 3), *np.repeat(sizes[-2::-1], 2)]:
        sweep(f, q, size)
    ours = iterate(f, WEIGHT, "multilevel", 2, regularizer="anisotropic-tv")
    np.testing.assert_allclose(ours, image_of(f, q), atol=1e-12)


def test_coarse_levels_pay_on_a_long_smooth_signal():
    signal = blocks((1000,), noise=0.01)
    cycles, sweeps = (
        tv.denoise(signal, 1, method=name).iterations for name in ("multilevel", "bcd")
    )
    assert 5 * cycles < sweeps / 10
