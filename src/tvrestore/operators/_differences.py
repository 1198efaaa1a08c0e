"""Finite differences on the host. Their kernels are in opencl/operators/differences.cl."""

from tvrestore.device._grid import Grid


def squared_gradient_norm(grid: Grid) -> float:
    """Bound the largest eigenvalue of minus the Laplacian."""
    return 4 * sum(scale**2 for scale in grid.scales)


def squared_second_norm(grid: Grid) -> float:
    """Bound the squared norm of the second differences along all axes."""
    return 16 * sum(scale**4 for scale in grid.scales)
