"""The solvers. Pass one as `method` to set its parameters."""

from tvrestore.solvers._admm import ADMM, ADMMVM
from tvrestore.solvers._bcd import BCD
from tvrestore.solvers._bundle import Bundle
from tvrestore.solvers._cgm import CGM, CGMIP
from tvrestore.solvers._chambolle_pock import ChambollePock
from tvrestore.solvers._constant_step import GPCL, Chambolle
from tvrestore.solvers._constrained_problem import ConstrainedProblem
from tvrestore.solvers._forward_backward import GFBS, GFBSVM, PDS
from tvrestore.solvers._gradient_projection import (
    GPABB,
    GPBBM,
    GPBBNM,
    GPLS,
    SQPBBM,
    SQPBBNM,
    GradientProjection,
)
from tvrestore.solvers._least_norms import LAD, LMN
from tvrestore.solvers._multilevel import Multilevel
from tvrestore.solvers._pcip import PCIP
from tvrestore.solvers._pdhg import PDHG
from tvrestore.solvers._pipa import PIPA, PIPAVM
from tvrestore.solvers._solver import Solver
from tvrestore.solvers._supermann import SuperMann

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
    "Solver",
    "SuperMann",
]
