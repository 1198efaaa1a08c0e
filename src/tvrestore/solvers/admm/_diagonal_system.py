"""The linear system of ADMM on the host. The image stays in the basis that makes it diagonal."""

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.device._workspace import Field
from tvrestore.operators._operator import Diagonal
from tvrestore.operators._transforms import put, slabs
from tvrestore.problems._point import Point
from tvrestore.problems.inverse._problem import DeviceInverse
from tvrestore.solvers.admm._cosine_system import takes_in_data_term


class DiagonalSystem:
    """Moves the image, and applies H and H' with as few transforms as it can."""

    def __init__(
        self, state: DeviceInverse, point: Point, diagonal: Diagonal, relaxation: float
    ) -> None:
        assert point.y
        self._state, self._y, self._relaxation = state, point.y, relaxation
        self._workspace = workspace = state.workspace
        self._basis, self._symbol, _ = diagonal
        self._laplacians = [
            each.astype(workspace.real) for each in self._basis.laplacians(workspace.grid.scales)
        ]
        self.has_data_term = takes_in_data_term(state, point, diagonal)
        self._blurs_here = state.operator.diagonal is not None and not self.has_data_term
        if self.has_data_term:
            self._data = self._transformed(state.data)
        self._image = self._transformed(point.x)

    def adjoint_y(self) -> Field | None:
        """Return H'y, unless `update_x` will see to it."""
        if self.has_data_term or self._blurs_here:
            return None
        self._state.operator.adjoint(self._state.scratch, self._y)
        return self._state.scratch

    def update_x(self, field: Field, penalties: Array) -> None:
        """Turn the dual residual into the extrapolated image, and put H of that in `predicted`."""
        state, workspace = self._state, self._workspace
        if self._blurs_here:
            workspace.copy(state.scratch, self._y)
        with (
            workspace.mapped(field, write=True) as view,
            workspace.mapped(state.scratch, write=True) as scratch,
        ):
            move = self._basis.forward(view[0], overwrite=True)
            y = self._basis.forward(scratch[0], overwrite=True) if self._blurs_here else None
            self._solve(move, y, penalties)
            put(view[0], self._basis.inverse(move))
            if y is not None:
                put(scratch[0], self._basis.inverse(y))
        if not (self.has_data_term or self._blurs_here):
            state.operator.forward(state.predicted, field)

    def _solve(self, residual: Values, y: Values | None, penalties: Array) -> None:
        """Turn the residual into the extrapolated image, and y, if it is given, into its blur."""
        problem, rho = self._state.problem, self._relaxation
        scaled = (penalties / rho + 1e-20).astype(self._workspace.real)
        sigma_y, sigma_q, sigma_b = (problem.per_image(each)[0] for each in scaled)
        for slab, laplacians in slabs(residual, self._laplacians):
            move, image, symbol = residual[slab], self._image[slab], self._symbol[slab]
            if self.has_data_term:
                move += symbol.conj() * (self._data[slab] - symbol * image)
            elif y is not None:
                move -= symbol.conj() * y[slab]
            matrix = sigma_y * (symbol * symbol.conj()).real
            matrix += sigma_q * problem.model.regularizer._squared_gain(laplacians)
            matrix += sigma_b
            move /= matrix
            image += move
            move *= 2 / rho - 1
            move += image
            if y is not None:
                np.multiply(symbol, move, out=y[slab])

    def _transformed(self, field: Field) -> Values:
        with self._workspace.mapped(field) as view:
            return self._basis.forward(view[0])
