"""What ``method="auto"`` stands for. docs/methods/solvers.md has the measurements behind it."""

from tvrestore.device._device import Device
from tvrestore.device._grid import Grid
from tvrestore.device._memory import free_host_memory
from tvrestore.operators._dissection import factor_entries
from tvrestore.operators._operator import Structure
from tvrestore.problems._model import Model
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.admm._admm import ADMM
from tvrestore.solvers.admm._ramp_fista import RampFISTA
from tvrestore.solvers.driver._memory import device_shortage
from tvrestore.solvers.interior_point._cgm import CGMIP
from tvrestore.solvers.interior_point._pcip import PCIP
from tvrestore.solvers.primal_dual._chambolle_pock import ChambollePock
from tvrestore.solvers.primal_dual._pdhg import PDHG

# Fitted on other pictures than those of the benchmarks, over weights and tolerances.
_TUNED = PDHG(tau=0.27, tau_growth=0.1, caution=2, caution_span=7)
_LEAST_TUNED = 1e-4  # Long runs do better with the thesis's steps.
_TIGHT = 1e-9
_MOST_ENTRIES = 1.2e7  # in the sparse factors of all images; about those of one of 512²
_OVERHEAD = 2e4  # of each image, likewise


def leanest(model: Model) -> Solver:
    """Return the solver that needs least memory. It is also the fastest at usual tolerances."""
    is_rof = model.operator.structure is Structure.IDENTITY and not model.beyond_plain_tv()
    return PDHG() if is_rof else ChambollePock()


def fastest(model: Model, grid: Grid, device: Device | None, tol: float = 1e-3) -> Solver:
    """Return the solver that is expected to reach a tolerance first."""
    if device and model.operator.favours_transforms(grid, device):
        for solver in (*[RampFISTA()] * model.operator.is_nearly_a_filter, ADMM()):
            if not (solver._refusal(model) or device_shortage(model, grid, solver, device)):
                return solver
        return ChambollePock()
    has_slow_end = tol <= _TIGHT and not (model.is_separable or model.data_term.is_constraint)
    if has_slow_end or not isinstance(solver := leanest(model), PDHG):
        return ChambollePock()
    return solver if model.data_term.is_constraint or tol < _LEAST_TUNED else _TUNED


def last_resort(model: Model, grid: Grid) -> Solver | None:
    """Return the interior-point method to turn to if the fastest runs out of iterations.

    Whether it will depends on the data. Trying costs about as much as such a method does.
    """
    solver = PCIP() if model.is_separable else CGMIP()
    size = grid.images * (factor_entries(grid.shape) + _OVERHEAD)
    fits = not solver._refusal(model) and solver._host_memory(model, grid) < free_host_memory()
    return solver if fits and size <= _MOST_ENTRIES else None
