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


def choose_solver(method: object, model: Model) -> Solver:
    """Return the solver that `method` stands for, if it fits."""
    names = fitting(model)
    if isinstance(method, str):
        name = method.strip().lower()
        if name != "auto" and name not in SOLVERS:
            raise ValueError(
                f"method {method!r} is unknown. Use auto or one of: {', '.join(names)}."
            )
        method = SOLVERS[names[0] if name == "auto" else name]
    if not isinstance(method, Solver):
        raise TypeError(
            "method must be a name or a solver object such as tv.solvers.PDHG(), but is "
            f"{method!r}."
        )
    if refusal := method._refusal(model):
        raise ValueError(
            f"method {method.name!r} cannot handle {refusal}. Use auto or one of: "
            f"{', '.join(names)}."
        )
    return method
