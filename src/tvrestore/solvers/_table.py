"""The table of solvers, which feeds `method`, the command and the widgets."""

from tvrestore.problems._model import ISOTROPIC, Model
from tvrestore.solvers._admm import ADMM
from tvrestore.solvers._bcd import BCD
from tvrestore.solvers._bundle import Bundle
from tvrestore.solvers._cgm import CGM, CGMIP
from tvrestore.solvers._chambolle_pock import ChambollePock
from tvrestore.solvers._constant_step import GPCL, Chambolle
from tvrestore.solvers._gradient_projection import GPABB, GPBBM, GPBBNM, GPLS, SQPBBM, SQPBBNM
from tvrestore.solvers._least_norms import LAD, LMN
from tvrestore.solvers._multilevel import Multilevel
from tvrestore.solvers._pcip import PCIP
from tvrestore.solvers._pdhg import PDHG
from tvrestore.solvers._solver import DeblurringSolver, DeviceSolver, HostSolver, Solver
from tvrestore.solvers._supermann import SuperMann

SOLVERS: dict[str, Solver] = {
    solver.name: solver
    for solver in (
        PDHG(),
        ChambollePock(),
        SuperMann(),
        Chambolle(),
        GPCL(),
        GPLS(),
        GPBBNM(),
        GPBBM(),
        GPABB(),
        SQPBBNM(),
        SQPBBM(),
        BCD(),
        Multilevel(),
        CGM(),
        CGMIP(),
        PCIP(),
        Bundle(),
        ADMM(),
        LMN(),
        LAD(),
    )
}


def fitting(model: Model) -> list[str]:
    """Return the names of the solvers that fit a model."""
    return [name for name, solver in SOLVERS.items() if _refusal(solver, model) is None]


def require_fit(solver: Solver, model: Model) -> None:
    """Refuse a solver that cannot handle a model."""
    if refusal := _refusal(solver, model):
        mend = ' Or pass regularizer="anisotropic-tv".' if refusal == ISOTROPIC else ""
        raise ValueError(
            f"method {solver.name!r} cannot handle {refusal}. Use auto or one of: "
            f"{', '.join(fitting(model))}.{mend}"
        )


def _refusal(solver: Solver, model: Model) -> str | None:
    if model.boundary and not isinstance(solver, DeblurringSolver):
        return "a blur"
    if not model.boundary and not isinstance(solver, DeviceSolver | HostSolver):
        return "denoising: it is made for deblurring"
    return solver._refusal(model)
