"""ADMM for geometry and texture. The twin of opencl/solvers/admm/decomposition.cl."""

from collections.abc import Iterator

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators.tomography._ramp import normal_bound
from tvrestore.problems._decomposition import (
    Decomposition,
    DeviceDecomposition,
    Split,
    differences,
)
from tvrestore.solvers._displacement import Displacement, towards_ratio

_FILE = "solvers/admm/decomposition.cl"
_LARGEST_CHANGE, _RAY_STRICTNESS = 1.3, (0.3, 30)
_FAR = 1e20  # stands for infinity
_EDGE = 2  # the zeros before the first row and column add at most this to the periodic Laplacian
_LEAST_BOX_PENALTY = 0.03  # beside q's, so that a bound that has been inactive can take hold
_STRICTNESS = (2, 2, 2, 3)  # of the penalties, beside the ratios of distances


def decompose(state: DeviceDecomposition, relaxation: float) -> Iterator[Split]:
    """Keep the image, the texture and the rays in their boxes."""
    problem = state.problem
    splitting = Splitting(state, problem.guess, relaxation, "update_box_dual")
    boxes = (problem.image_box, problem.texture_box, problem.ray_box)
    splitting.set_terms([np.clip(end, -_FAR, _FAR) for box in boxes for end in (box.low, box.high)])
    point = Split(arrays=splitting.arrays)
    while True:
        yield point
        splitting.iterate(point.violation_ratio)


class Splitting:
    """Minimises the objective plus a term for each sample of the image, the texture and the rays.

    The dual variables are q of TV, b of the first two terms and z of the third. The kernel `update`
    is their step, and says what kind of term they have.
    """

    def __init__(
        self, state: DeviceDecomposition, image: Values, relaxation: float, update: str
    ) -> None:
        problem, workspace = self._problem, self._workspace = state.problem, state.workspace
        self._relaxation, self._count = relaxation, 0
        self._x, self._x_bar, self._q, self._b = (workspace.field(2) for _ in range(4))
        self._terms = workspace.field(4)
        workspace.write(self._x, np.stack([image, 0 * image]))
        self._rays = _Rays(problem, workspace, update) if problem.projector else None
        self._system, self._displacement = _System(problem, workspace), Displacement(workspace)
        self._kernels = [
            workspace.kernel(_FILE, name)
            for name in ("dual_residual", "update_x", "update_q", update)
        ]

    def set_terms(self, numbers: list[Values]) -> None:
        """Give each term its two numbers, such as the ends of a box."""
        _write(self._workspace, self._terms, numbers[:4])
        if self._rays:
            _write(self._rays.space, self._rays.terms, numbers[4:])

    def set_duals(self, duals: list[Values]) -> None:
        """Set those of the terms."""
        _write(self._workspace, self._b, duals[:2])
        if self._rays:
            _write(self._rays.space, self._rays.z, duals[2:])

    def duals(self) -> list[Values]:
        """Return those of the terms."""
        return [*self._workspace.read(self._b), *([self._rays.dual()] if self._rays else [])]

    def arrays(self) -> tuple[Values, Values, Values, Values]:
        """Return u, t, q and z."""
        u, t = self._workspace.read(self._x)
        return u, t, self._workspace.read(self._q), self._rays.dual() if self._rays else np.zeros(0)

    def iterate(self, violation_ratio: float = 1.0) -> None:
        """Take one step."""
        workspace, system, rays, rho = self._workspace, self._system, self._rays, self._relaxation
        x, x_bar, q, b = self._x, self._x_bar, self._q, self._b
        dual_residual, update_x, update_q, update_b = self._kernels
        if self._displacement.is_due(self._count):
            fields = np.concatenate([workspace.read(each) for each in (x, q, b)])
            system.adapt(fields, rays, violation_ratio)
        self._count += 1
        sigma_q, sigma_u, sigma_t, sigma_z = system.penalties.tolist()
        if rays:
            rays.projector.adjoint(x_bar, rays.z)
        dual_residual(x_bar, q, b, int(rays is not None))
        with workspace.mapped(x_bar, write=True) as residual:
            residual[...] = system.move(residual, rho)
        update_x(x, x_bar, rho)
        update_q(q, x_bar, self._problem.weight, sigma_q, rho)
        update_b(b, x_bar, self._terms, 0, sigma_u, rho)
        update_b(b, x_bar, self._terms, 1, sigma_t, rho)
        if rays:
            rays.update(x_bar, sigma_z, rho)


def _write(workspace: Workspace, field: Field, components: list[Values]) -> None:
    with workspace.mapped(field, write=True) as view:
        for target, values in zip(view, components, strict=True):
            target[...] = values


class _Rays:
    """The term on the sinogram, with its dual variable."""

    def __init__(self, problem: Decomposition, workspace: Workspace, update: str) -> None:
        assert problem.projector
        beam = problem.projector.beam
        self.projector = beam.on_device(workspace)
        self.space = workspace.on_grid(beam.data_grid(problem.grid))
        self.z, self._predicted = self.space.field(), self.space.field()
        self.terms, self._update = self.space.field(2), self.space.kernel(_FILE, update)

    def update(self, x_bar: Field, penalty: float, relaxation: float) -> None:
        self.projector.forward(self._predicted, x_bar)
        self._update(self.z, self._predicted, self.terms, 0, penalty, relaxation)

    def dual(self) -> Values:
        return np.asarray(self.space.read(self.z)[0])


class _System:
    """The penalties of q, u, t and z, and the 2 x 2 system that they make at each frequency."""

    def __init__(self, problem: Decomposition, workspace: Workspace) -> None:
        self._problem, self._real = problem, workspace.real
        self._normal = (
            normal_bound(problem.projector, problem.fourier, len(problem.guess))
            if problem.projector
            else np.zeros(1)
        )
        sigma_q = 20 * problem.weight
        self.penalties = np.array(
            [sigma_q, sigma_q, sigma_q / 10, 5 * sigma_q / (np.median(self._normal) or 1)]
        )
        self._strictness = np.array(_STRICTNESS, float)
        self._texture_spectrum = problem.texture_spectrum.astype(self._real)
        self._texture = problem.fourier.forward(np.zeros(problem.guess.shape, self._real))
        self._first: tuple[Values, Values] | None = None

    def adapt(self, fields: Values, rays: _Rays | None, violation_ratio: float) -> None:
        """Move each penalty towards the displacement of its dual variable over its primal's."""
        problem, z = self._problem, rays.dual() if rays else np.zeros(1)
        # A strict penalty brings the rays in sooner, and a lax one settles z sooner.
        change = np.clip(violation_ratio**0.25, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)
        self._strictness[3] = np.clip(self._strictness[3] * change, *_RAY_STRICTNESS)
        if self._first:
            (u, t, *q, b_u, b_t), norm = fields - self._first[0], np.linalg.norm
            duals = [norm(q), norm(b_u), norm(b_t), norm(z - self._first[1])]
            primals = [
                norm(differences(u - t)),
                norm(u),
                norm(t),
                norm(problem.projector.forward(u)) if problem.projector else 0,
            ]
            self.penalties = towards_ratio(
                self.penalties, self._strictness * duals, np.array(primals)
            )
            self.penalties[1:3] = np.maximum(
                self.penalties[1:3], _LEAST_BOX_PENALTY * self.penalties[0]
            )
        self._first = self._first or (fields, z)
        self._texture = problem.fourier.forward(fields[1])
        sigma_q, sigma_u, sigma_t, sigma_z = self.penalties
        shared = sigma_q * (problem.laplacian + _EDGE)
        on_u = sigma_u + sigma_z * self._normal
        on_t = sigma_t + problem.texture_spectrum
        determinant = on_u * on_t + shared * (on_u + on_t)
        self._inverse = [
            (-each / determinant).astype(self._real)
            for each in (on_t + shared, shared, on_u + shared)
        ]

    def move(self, residual: Values, relaxation: float) -> Values:
        """Solve the system for the dual residual plus the gradient of the texture's energy."""
        (uu, ut, tt), spectrum = self._inverse, self._problem.fourier.forward(residual)
        on_u, on_t = spectrum[0], spectrum[1] + self._texture_spectrum * self._texture
        spectrum[0], spectrum[1] = uu * on_u + ut * on_t, ut * on_u + tt * on_t
        self._texture += relaxation * spectrum[1]
        return self._problem.fourier.inverse(spectrum)
