"""What ``method="auto"`` stands for. docs/solvers.md has the measurements behind it."""

from tvrestore.device._grid import Grid
from tvrestore.problems._model import Model
from tvrestore.solvers._chambolle_pock import ChambollePock
from tvrestore.solvers._pdhg import PDHG
from tvrestore.solvers._solver import DeviceSolver, Solver


def fastest(model: Model, grid: Grid, tol: float) -> Solver:
    """Return the solver that is expected to reach a tolerance first."""
    return fastest_at_first(model)


def fastest_at_first(model: Model) -> DeviceSolver:
    """Return the solver that gets furthest in a few dozen iterations."""
    return ChambollePock() if model.beyond_plain_tv() else PDHG()
