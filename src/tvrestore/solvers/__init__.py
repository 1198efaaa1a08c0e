"""The solvers. Pass one as `method` to set its parameters."""

from tvrestore.solvers._chambolle_pock import ChambollePock
from tvrestore.solvers._pdhg import PDHG
from tvrestore.solvers._solver import Solver

__all__ = ["PDHG", "ChambollePock", "Solver"]
