"""Finite differences on the host. Their kernels are in opencl/operators/differences.cl."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from tvrestore.device._grid import Grid


def squared_gradient_norm(grid: Grid) -> float:
    """Bound the largest eigenvalue of minus the Laplacian."""
    return 4 * sum(scale**2 for scale in grid.scales)


def squared_second_norm(grid: Grid) -> float:
    """Bound the squared norm of the second differences along all axes."""
    return 16 * sum(scale**4 for scale in grid.scales)


def step_scale(grid: Grid) -> float:
    """Return what makes a step that is stable on a square grid as stable on this one."""
    return 8 / squared_gradient_norm(grid)


def gradient_matrix(grid: Grid) -> Any:
    """Return one image's gradient as a sparse matrix, with the kernels' order of components."""
    from scipy import sparse

    def along(axis: int) -> Any:
        factors = [sparse.eye_array(count) for count in grid.shape]
        count = grid.shape[axis]
        has_next = sparse.diags_array(np.r_[np.full(count - 1, grid.scales[axis]), 0.0])
        factors[axis] = has_next @ (sparse.eye_array(count, k=1) - factors[axis])
        return functools.reduce(sparse.kron, factors)

    matrix = sparse.vstack([along(axis) for axis in reversed(range(grid.dims))], format="csr")
    matrix.eliminate_zeros()
    return matrix
