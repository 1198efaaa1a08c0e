"""The table of solvers, which feeds `method`, the command and the widgets."""

from tvrestore.problems._model import Model
from tvrestore.solvers._chambolle_pock import ChambollePock
from tvrestore.solvers._pdhg import PDHG
from tvrestore.solvers._solver import Solver

# "auto" takes the first that fits, so the fastest come first.
SOLVERS: dict[str, Solver] = {solver.name: solver for solver in (PDHG(), ChambollePock())}


def fitting(model: Model) -> list[str]:
    """Return the names of the solvers that fit a model."""
    return [name for name, solver in SOLVERS.items() if solver._refusal(model) is None]


def choose_solver(solver: Solver | None, model: Model) -> Solver:
    """Return `solver` if it fits; for None, the fastest that does."""
    names = fitting(model)
    if solver is None:
        return SOLVERS[names[0]]
    if refusal := solver._refusal(model):
        raise ValueError(
            f"method {solver.name!r} cannot handle {refusal}. Use auto or one of: "
            f"{', '.join(names)}."
        )
    return solver
