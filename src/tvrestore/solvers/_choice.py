"""What ``method="auto"`` stands for. docs/solvers.md has the measurements behind it."""

from tvrestore.device._grid import Grid
from tvrestore.operators._dissection import factor_entries
from tvrestore.problems._model import Model
from tvrestore.solvers._cgm import CGMIP
from tvrestore.solvers._chambolle_pock import ChambollePock
from tvrestore.solvers._pcip import PCIP
from tvrestore.solvers._pdhg import PDHG
from tvrestore.solvers._solver import DeviceSolver, Solver

# Sizes are the entries of the sparse factors of all images.
_SMALL, _MODERATE = 6e5, 1.2e7  # one image of about 128², and of 512²
_OVERHEAD = 2e4  # of each image


def fastest(model: Model, grid: Grid, tol: float) -> Solver:
    """Return the solver that is expected to reach a tolerance first."""
    if tol > 1e-9 or model.beyond_rof():
        return leanest(model)
    size = grid.images * (factor_entries(grid.shape) + _OVERHEAD)
    is_beyond_reach = tol < 1e-10  # of PDHG, within its iteration limit
    is_pdhgs_best_case = model.is_separable and model.dims > 1
    if size <= (_MODERATE if is_beyond_reach else 0 if is_pdhgs_best_case else _SMALL):
        return PCIP() if model.is_separable else CGMIP()
    return leanest(model)


def leanest(model: Model) -> DeviceSolver:
    """Return the solver that needs least memory. It is also the fastest at usual tolerances."""
    return ChambollePock() if model.beyond_plain_tv() else PDHG()
