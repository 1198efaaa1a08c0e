"""Finite differences on the host. Their kernels are in opencl/operators/differences.cl."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from tvrestore.device._grid import Grid


def squared_gradient_norm(grid: Grid) -> float:
    """Bound the largest eigenvalue of minus the Laplacian."""
    return 4 * sum(scale**2 for scale in grid.scales)


def step_scale(grid: Grid) -> float:
    """Return what makes a step that is stable on a square grid as stable on this one."""
    return 8 / squared_gradient_norm(grid)


def gradient_matrix(grid: Grid, order: int = 1) -> Any:
    """Return one image's first or second differences as a sparse matrix, laid out as a field."""
    from scipy import sparse

    def along(axis: int) -> Any:
        factors = [sparse.eye_array(count) for count in grid.shape]
        count = grid.shape[axis]
        has_next = sparse.diags_array(np.r_[np.full(count - 1, grid.scales[axis]), 0.0])
        first = has_next @ (sparse.eye_array(count, k=1) - factors[axis])
        is_inner = sparse.diags_array(np.r_[0.0, np.ones(count - 1)] * (has_next.diagonal() > 0))
        factors[axis] = first if order == 1 else -is_inner @ first.T @ first
        return functools.reduce(sparse.kron, factors)

    matrix = sparse.vstack([along(axis) for axis in reversed(range(grid.dims))], format="csr")
    matrix.eliminate_zeros()
    return matrix
