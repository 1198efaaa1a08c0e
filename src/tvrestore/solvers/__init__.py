"""The solvers. Pass one as `method` to set its parameters."""

from tvrestore.solvers._scaled_gradient import ScaledGradient
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.admm._admm import ADMM, ADMMVM
from tvrestore.solvers.admm._ramp_fista import RampFISTA
from tvrestore.solvers.bundle._bundle import Bundle
from tvrestore.solvers.dual._bcd import BCD
from tvrestore.solvers.dual._constant_step import GPCL, Chambolle
from tvrestore.solvers.dual._gradient_projection import (
    GPABB,
    GPBBM,
    GPBBNM,
    GPLS,
    SQPBBM,
    SQPBBNM,
    GradientProjection,
)
from tvrestore.solvers.dual._multilevel import Multilevel
from tvrestore.solvers.interior_point._cgm import CGM, CGMIP
from tvrestore.solvers.interior_point._lmn_lad import LAD, LMN
from tvrestore.solvers.interior_point._pcip import PCIP
from tvrestore.solvers.interior_point.pipa._constrained_problem import ConstrainedProblem
from tvrestore.solvers.interior_point.pipa._pipa import PIPA, PIPAVM
from tvrestore.solvers.primal_dual._chambolle_pock import ChambollePock
from tvrestore.solvers.primal_dual._forward_backward import GFBS, GFBSVM, PDS
from tvrestore.solvers.primal_dual._pdhg import PDHG
from tvrestore.solvers.primal_dual._supermann import SuperMann

__all__ = [
    "ADMM",
    "ADMMVM",
    "BCD",
    "CGM",
    "CGMIP",
    "GFBS",
    "GFBSVM",
    "GPABB",
    "GPBBM",
    "GPBBNM",
    "GPCL",
    "GPLS",
    "LAD",
    "LMN",
    "PCIP",
    "PDHG",
    "PDS",
    "PIPA",
    "PIPAVM",
    "SQPBBM",
    "SQPBBNM",
    "Bundle",
    "Chambolle",
    "ChambollePock",
    "ConstrainedProblem",
    "GradientProjection",
    "Multilevel",
    "RampFISTA",
    "ScaledGradient",
    "Solver",
    "SuperMann",
]
