"""The table of solvers, which feeds `method`, the command and the widgets."""

from tvrestore.problems._model import ISOTROPIC, Model
from tvrestore.solvers._scaled_gradient import ScaledGradient
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.admm._admm import ADMM, ADMMVM
from tvrestore.solvers.admm._ramp_fista import RampFISTA
from tvrestore.solvers.bundle._bundle import Bundle
from tvrestore.solvers.dual._bcd import BCD
from tvrestore.solvers.dual._constant_step import GPCL, Chambolle
from tvrestore.solvers.dual._gradient_projection import GPABB, GPBBM, GPBBNM, GPLS, SQPBBM, SQPBBNM
from tvrestore.solvers.dual._multilevel import Multilevel
from tvrestore.solvers.interior_point._cgm import CGM, CGMIP
from tvrestore.solvers.interior_point._lmn_lad import LAD, LMN
from tvrestore.solvers.interior_point._pcip import PCIP
from tvrestore.solvers.interior_point.pipa._pipa import PIPA, PIPAVM
from tvrestore.solvers.primal_dual._chambolle_pock import ChambollePock
from tvrestore.solvers.primal_dual._forward_backward import GFBS, GFBSVM, PDS
from tvrestore.solvers.primal_dual._pdhg import PDHG
from tvrestore.solvers.primal_dual._supermann import SuperMann

FAMILIES: dict[str, tuple[Solver, ...]] = {
    "PDHG": (PDHG(),),
    "Chambolle-Pock": (ChambollePock(),),
    "SuperMann": (SuperMann(),),
    "Gradient projection": tuple(
        kind() for kind in (Chambolle, GPCL, GPLS, GPBBNM, GPBBM, GPABB, SQPBBNM, SQPBBM)
    ),
    "Coordinate descent": (BCD(), Multilevel()),
    "CGM": (CGM(), CGMIP()),
    "PCIP": (PCIP(),),
    "Bundle": (Bundle(),),
    "ADMM": (ADMM(), ADMMVM()),
    "LMN and LAD": (LMN(), LAD()),
    "PIPA": (PIPA(), PIPAVM()),
    "Forward-backward": (PDS(), GFBS(), GFBSVM()),
}
SOLVERS = {solver.name: solver for family in FAMILIES.values() for solver in family}
SOLVERS |= {each.name: each for each in (RampFISTA(), ScaledGradient())}  # each for one task
FASTEST = (GPABB.name, PIPAVM.name)  # of their families, by far


def fitting(model: Model) -> list[str]:
    """Return the names of the solvers that fit a model."""
    return [name for name, solver in SOLVERS.items() if solver._refusal(model) is None]


def require_fit(solver: Solver, model: Model) -> None:
    """Refuse a solver that cannot handle a model."""
    if refusal := solver._refusal(model):
        fix = ' Or pass regularizer="anisotropic-tv".' if refusal == ISOTROPIC else ""
        raise ValueError(
            f"method {solver.name!r} cannot handle {refusal}. Use auto or one of: "
            f"{', '.join(fitting(model))}.{fix}"
        )
