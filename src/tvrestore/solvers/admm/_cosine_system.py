"""The linear system of ADMM on the device. The twin of opencl/solvers/admm/cosine_system.cl."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from tvrestore._arrays import Array
from tvrestore.device._workspace import Field
from tvrestore.operators._cosines import Cosines, Gains
from tvrestore.operators._operator import Diagonal
from tvrestore.problems._point import Point
from tvrestore.problems.inverse._problem import DeviceInverse


class CosineSystem:
    """For a filter that stands for H'H. The image stays among the cosines."""

    def __init__(
        self, state: DeviceInverse, start: Field, diagonal: Diagonal, relaxation: float
    ) -> None:
        workspace = self._workspace = state.workspace
        self.cosines, self.gains = Cosines(workspace), Gains(workspace, diagonal.symbol, 2)
        self.linear: Field | None = None  # if the data term is in the system: minus its slope at 0
        along = [each.ravel() for each in diagonal.basis.laplacians(workspace.grid.scales)[::-1]]
        self._laplacians = [
            workspace.table(np.pad(each, (0, 8))) for each in [*along, np.zeros(0), np.zeros(0)][:3]
        ]
        # K'K is at most this quadratic in the Laplacian.
        at_one, at_two = (state.model.regularizer._squared_gain([each]) for each in (1.0, 2.0))
        self._quadratic = 2 * at_one - at_two / 2, at_two / 2 - at_one
        self._image, self._relaxation = workspace.field(), relaxation
        workspace.copy(self._image, start)
        self.cosines.forward(self._image)

    def solve(
        self, field: Field, sigma_y: ArrayLike, sigma_q: ArrayLike, sigma_b: ArrayLike
    ) -> None:
        """Turn the dual residual into the extrapolated image, with each image's penalties."""
        workspace = self._workspace
        parts = sigma_y, *(np.multiply(sigma_q, each) for each in self._quadratic), sigma_b
        penalties = np.stack([np.broadcast_to(each, workspace.grid.images) for each in parts], 1)
        tables = *self.gains.arguments, *self._laplacians, workspace.table(penalties)
        self.cosines.forward(field)
        kernel = workspace.kernel("solvers/admm/cosine_system.cl", "cosine_system")
        kernel(field, self._image, self.linear, *tables, self._relaxation)
        self.cosines.inverse(field)

    def over_gains(self, field: Field) -> None:
        """Apply the inverse of the filter, in place."""
        self.cosines.forward(field)
        self.gains.divide(field)
        self.cosines.inverse(field)


class ResidentSystem:
    """A `DiagonalSystem` that leaves all fields on the device."""

    def __init__(
        self, state: DeviceInverse, point: Point, diagonal: Diagonal, relaxation: float
    ) -> None:
        self._state, self._y = state, point.y
        self._system = system = CosineSystem(state, point.x, diagonal, relaxation)
        self.has_data_term = takes_in_data_term(state, point, diagonal)
        if self.has_data_term:
            system.linear = state.workspace.field()
            state.operator.adjoint(system.linear, state.data)
            system.cosines.forward(system.linear)

    def adjoint_y(self) -> Field | None:
        """Return H'y, if there is a y."""
        if self.has_data_term or not self._y:
            return None
        self._state.operator.adjoint(self._state.scratch, self._y)
        return self._state.scratch

    def update_x(self, field: Field, penalties: Array) -> None:
        """Turn the dual residual into the extrapolated image, and put H of that in `predicted`."""
        self._system.solve(field, *(penalties + 1e-20))
        if not self.has_data_term:
            self._state.operator.forward(self._state.predicted, field)


def takes_in_data_term(state: DeviceInverse, point: Point, diagonal: Diagonal) -> bool:
    """Tell whether the data term is plain least squares, and if so, free the point of its y."""
    is_plain = state.model.data_term.is_quadratic and state.problem.sample_weights is None
    if not (diagonal.is_exact and is_plain):
        return False
    point.refresh, point.keeps_y = partial(state.set_data_gradient, replace(point)), False
    return True
