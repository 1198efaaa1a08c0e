"""Zhu's block coordinate descent."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

from tvrestore.device._sweep import Sweep
from tvrestore.problems._model import Model
from tvrestore.problems._point import Point
from tvrestore.problems._staged import Staged
from tvrestore.solvers._solver import DeviceSolver


@dataclass(frozen=True)
class BCD(DeviceSolver):
    r"""Block coordinate descent on the dual problem (Zhu 2008, chapter 5).

    An iteration minimises :math:`\|f + \operatorname{div} q\|^2` over each sample's vector
    :math:`q_i` in turn: within its ball for isotropic TV, and component by component for
    anisotropic TV. It has no parameters.

    There are two departures. Samples are taken colour by colour, a colour being one parity along
    each axis, since those can be updated at once. And Newton's method for a ball's multiplier works
    on the reciprocal of the norm, from a close lower bound, for a fixed number of steps.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> tv.denoise(np.eye(8), 0.1, method=tv.solvers.BCD()).converged
    True
    """

    name: ClassVar[str] = "bcd"
    _cost: ClassVar[float] = 3

    def _refusal(self, model: Model) -> str | None:
        return model.beyond_rof()

    def _extra_fields(self, model: Model) -> list[int]:
        return [1]

    def _iterate(self, problem: Staged) -> Iterator[Point]:
        workspace, dims = problem.workspace, problem.model.dims
        u = workspace.field()
        point = problem.first_dual_point(u)
        sweep = Sweep(
            workspace,
            workspace.build("solvers/bcd.cl", "bcd"),
            (u, point.q, workspace.table(problem.weights)),
            components=1 + dims,
            stages=2**dims,
        )
        while True:
            yield point
            sweep.iterate()
