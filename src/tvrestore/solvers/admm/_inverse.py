"""ADMM behind a blur or a projector. The twin of opencl/solvers/admm/inverse.cl."""

import itertools
from collections.abc import Iterator

import numpy as np

from tvrestore._arrays import Array
from tvrestore.device._workspace import Field
from tvrestore.operators._transforms import FFT
from tvrestore.problems._point import Point
from tvrestore.problems.inverse._problem import DeviceInverse
from tvrestore.solvers._displacement import Displacement, first_primal_steps, towards_ratio
from tvrestore.solvers.admm._cosine_system import ResidentSystem
from tvrestore.solvers.admm._diagonal_system import DiagonalSystem

_FILE = "solvers/admm/inverse.cl"
_LEAST_BOUND_PENALTY = 0.02  # beside q's, so that a bound that has been inactive can take hold


def invert(state: DeviceInverse, rho: float) -> Iterator[Point]:
    """Iterate with the dual variables y of the data term, q of the regulariser and b of bounds."""
    point, workspace = state.first_point(), state.workspace
    yield point
    diagonal = state.operator.diagonal or state.problem.operator.diagonal(workspace)
    is_resident = workspace.device.loop_shape == "gpu" and not isinstance(diagonal.basis, FFT)
    system = (ResidentSystem if is_resident else DiagonalSystem)(state, point, diagonal, rho)
    penalties = _Penalties(state)
    x_bar, b = point.x, None
    if state.model.bounds.can_bind:
        x_bar, b = workspace.field(), workspace.field()
        point.spare = x_bar
    dual_residual, update_q, update_b = (
        workspace.kernel(_FILE, name) for name in ("dual_residual", "update_q", "update_b")
    )
    for k in itertools.count():
        dual_residual(x_bar, point.q, b, system.adjoint_y())
        system.update_x(x_bar, penalties.values)
        is_due = penalties.of_image.is_due(k)
        wanted = penalties.proposed(point, x_bar, b, system.has_data_term) if is_due else None
        if not system.has_data_term:
            state.data_dual_step(point, penalties.inverses[0], 1.0, rho)
        update_q(point.q, x_bar, state.parameters, penalties.inverses[1], rho)
        if b:
            update_b(point.x, b, x_bar, penalties.inverses[2], rho, *state.box)
        if wanted is not None:
            penalties.set(wanted)
        yield point


class _Penalties:
    """Each image's sigma of y, q and b. The kernels take tables of their inverses."""

    def __init__(self, state: DeviceInverse) -> None:
        self._state, samples = state, state.problem.subsample()
        self.of_image, self._of_data = Displacement(state.workspace), Displacement(state.data_space)
        term = state.model.data_term
        variance = term.inverse_curvature(samples.mean(axis=1), samples.std(axis=1) / 8)
        sigma_q = state.dual_steps[1] / first_primal_steps(state)
        sigma_y = np.ones_like(sigma_q) / np.maximum(variance, 1e-4)
        self.set(np.array([sigma_y, sigma_q, sigma_q * state.model.bounds.can_bind]))

    def set(self, values: Array) -> None:
        """Use these from the next iteration on."""
        self.values = values
        self.inverses = [
            self._state.workspace.table(1 / np.maximum(each, 1e-20)) for each in values
        ]

    def proposed(self, point: Point, x_bar: Field, b: Field | None, has_data_term: bool) -> Array:
        """Move each towards the displacement of its dual variable over that of Hu, Ku or u."""
        assert point.y
        distance, order = self.of_image.distance, self._state.model.regularizer._order
        sigma_y, sigma_q, sigma_b = self.values
        sigma_q = towards_ratio(sigma_q, distance("q", point.q), distance("Ku", x_bar, order))
        if not has_data_term:
            on_data = self._of_data.distance
            sigma_y = towards_ratio(
                sigma_y, on_data("y", point.y), on_data("Hu", self._state.predicted)
            )
        if b:
            sigma_b = towards_ratio(sigma_b, distance("b", b), distance("u", x_bar))
            sigma_b = np.maximum(sigma_b, _LEAST_BOUND_PENALTY * sigma_q)
        return np.array([sigma_y, sigma_q, sigma_b])
