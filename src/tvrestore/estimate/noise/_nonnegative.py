"""Nonnegative least squares for a handful of unknowns.

SciPy has it too, but importing `scipy.optimize` takes longer than denoising a small image.
"""

import functools
import itertools

import numpy as np

from tvrestore._arrays import Array

_RIDGE = 1e-13  # so that equal rows can be solved for


def nonnegative_fit(rows: Array, target: Array) -> tuple[Array, float]:
    """Return the amounts of rows of norm 1 that fit best, and the squared misfit."""
    used, pairs, others = _subsets(len(rows))
    products = rows @ target
    amounts = np.linalg.solve(rows @ rows.T * pairs + others, (products * used)[..., None])[..., 0]
    best = amounts[np.argmax(np.where(amounts.min(axis=1) >= 0, amounts @ products, -1))]
    return best, float(np.square(target - best @ rows).sum())


@functools.cache
def _subsets(count: int) -> tuple[Array, Array, Array]:
    """Return each choice of rows, its pairs, and a diagonal that keeps the other amounts at 0."""
    used = np.array(list(itertools.product((0.0, 1.0), repeat=count)))
    return used, used[:, None] * used[..., None], np.eye(count) * (1 - used + _RIDGE)[:, None]
