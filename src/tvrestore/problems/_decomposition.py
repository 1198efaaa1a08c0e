"""Geometry and texture, after Chouzenoux et al. (2020), and the certificate of any such split.

The unknowns are the image u and its texture t, which each lie in a box; the geometry is u - t.
Arrays are (plane, row, column).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.device._workspace import Workspace
from tvrestore.operators._transforms import FFT
from tvrestore.operators.tomography._host import HostProjector
from tvrestore.problems._certificate import ROUNDING_ALLOWANCE, Certificate
from tvrestore.problems._point import Iterate, Start
from tvrestore.problems._problem import Problem

TEXTURES = ("smooth", "oscillating")

_NEGLIGIBLE = 1e-9
_SLOWEST = 0.02  # Waves of over 45 pixels all cost about the same.


class InfeasibleError(ValueError):
    """No image meets the constraints. They would have to be wider by `shortfall`, at least."""

    def __init__(self, shortfall: float) -> None:
        super().__init__(shortfall)
        self.shortfall = shortfall


@dataclass(kw_only=True)
class Split(Iterate):
    """An iterate. `arrays` gives u, t, and the dual variables q of TV and z of the rays."""

    arrays: Callable[[], tuple[Values, Values, Values, Values]]
    violation_ratio: float = 1.0  # from the last check: the violation over the gap


@dataclass(frozen=True)
class Box:
    """Limits, for all samples or for each. They may be infinite."""

    low: Any
    high: Any

    def clip(self, values: Values) -> Values:
        """Return the nearest values inside."""
        return np.asarray(np.clip(values, self.low, self.high))

    def violation(self, values: Values) -> float:
        """Return how far the worst value lies outside."""
        return float(np.abs(values - self.clip(values)).max())

    def support_minimum(self, slopes: Values) -> tuple[float, float]:
        """Return the least product with a point inside, and the norm of the unbounded slopes."""
        corner = np.where(slopes > 0, self.low, self.high)
        is_open = np.isinf(corner)
        return float(np.sum(slopes * np.where(is_open, 0, corner))), float(
            np.linalg.norm(slopes[is_open])
        )


def differences(g: Values) -> Values:
    """Return the backward differences along both axes, with zeros before the first samples."""
    return np.stack([np.diff(g, axis=axis, prepend=0) for axis in (-1, -2)])


def differences_adjoint(q: Values) -> Values:
    """Apply their adjoint."""
    return np.asarray(-np.diff(q[0], axis=-1, append=0) - np.diff(q[1], axis=-2, append=0))


def within_discs(q: Values, radius: float) -> Values:
    """Return the projection of q on the discs of TV's dual."""
    return np.asarray(q / np.maximum(np.hypot(*q) / radius, 1))


@dataclass(frozen=True, eq=False, kw_only=True)
class Decomposition(Problem):
    """Minimise ``|Ft|^2 / 2 + weight * TV(u - t)``, in a `unit` that makes the image about 1."""

    float32_reach: ClassVar[float] = 2e-4
    is_resumable: ClassVar[bool] = False

    unit: float
    guess: Values
    image_box: Box  # of an ordinary image, it holds the noise bound too
    texture_box: Box
    projector: HostProjector | None = None
    ray_box: Box = Box(0.0, 0.0)
    noise_bound: float = 0.0
    texture: str = TEXTURES[0]

    def on_device(self, workspace: Workspace, start: Start | None) -> "DeviceDecomposition":
        """Give the problem a workspace."""
        return DeviceDecomposition(self, workspace)

    @property
    def weight(self) -> float:
        """The weight of TV, in the unit."""
        return float(self.weights[0]) / self.unit

    @cached_property
    def fourier(self) -> FFT:
        """The transform that makes F diagonal."""
        return FFT(self.grid.shape)

    @cached_property
    def laplacian(self) -> Values:
        """The eigenvalues of minus the periodic Laplacian."""
        return np.asarray(np.add(*self.fourier.laplacians(self.grid.scales)))

    @cached_property
    def texture_spectrum(self) -> Values:
        """The eigenvalues of F'F."""
        if self.texture == "oscillating":
            return np.asarray(1 + 1 / (self.laplacian + _SLOWEST))
        return np.asarray((1 + self.laplacian) ** 2)

    def filtered(self, values: Values, gains: Values) -> Values:
        """Apply a periodic filter."""
        return self.fourier.inverse(self.fourier.forward(values) * gains)

    def parts_of(self, u: Values, t: Values) -> tuple[Values, Values, Values]:
        """Return image, texture and geometry as the user gets them, but for the unit."""
        u, t = (
            box.clip(each.astype(float)).astype(self.output_dtype)
            for box, each in ((self.image_box, u), (self.texture_box, t))
        )
        return u, t, u - t

    def violation(self, u: Values, t: Values) -> float:
        """Return the most by which any constraint is missed."""
        rays = self.ray_box.violation(self.projector.forward(u)) if self.projector else 0.0
        return max(
            rays,
            self.image_box.violation(u.astype(float)),
            self.texture_box.violation(t.astype(float)),
        )

    def certify(self, point: Split) -> Certificate:
        """Bound the minimum by that of the Lagrangian over both boxes."""
        *primal, q, z = point.arrays()
        u, t, g = (each.astype(float) for each in self.parts_of(*primal))
        gradient = self.filtered(t, self.texture_spectrum)
        adjoint = differences_adjoint(within_discs(q.astype(float), self.weight))
        energy = float(np.vdot(gradient, t)) / 2
        objective = energy + self.weight * float(np.hypot(*differences(g)).sum())
        # F'F is at least I, so the energy lies above a parabola at each sample.
        move = self.texture_box.clip(t + adjoint - gradient) - t
        bound = energy + float(np.sum((gradient - adjoint + move / 2) * move - adjoint * t))
        violation, rounding = 0.0, np.finfo(float).eps * objective
        if self.projector:
            predicted, backprojected = self.projector.forward(u), self.projector.adjoint(z)
            self.require_feasible(z, backprojected)
            adjoint, bound = adjoint + backprojected, bound + self.ray_box.support_minimum(-z)[0]
            violation = self.ray_box.violation(predicted) / self.noise_bound
            rounding += self.projector.eps * float(np.abs(z * predicted).sum())
        least, unbounded_part = self.image_box.support_minimum(adjoint)
        # By Sobolev's inequality, no point that is better than this one is longer than that.
        longest = objective / self.weight / math.sqrt(2) + math.sqrt(2 * objective)
        excess = (
            objective - (bound + least - unbounded_part * longest) + ROUNDING_ALLOWANCE * rounding
        )
        point.violation_ratio = (violation + _NEGLIGIBLE) / (
            max(excess, 0) / (objective or 1) + _NEGLIGIBLE
        )
        return Certificate(
            objective, max(excess, 0), self.unit**2, penalty=objective - energy, violation=violation
        )

    def require_feasible(self, z: Values, backprojected: Values) -> None:
        """Raise if z and H'z prove, by Farkas's lemma, that no image fits the rays."""
        (on_rays, open_rays) = self.ray_box.support_minimum(-z)
        (on_image, open_image) = self.image_box.support_minimum(backprojected)
        shortfall = (on_rays + on_image) / (float(np.abs(z).sum()) or 1)
        if not open_rays and not open_image and shortfall > 1e-4 * self.noise_bound:
            raise InfeasibleError(shortfall * self.unit)


@dataclass(frozen=True)
class DeviceDecomposition:
    """Its iterates come to the host to be certified, so it has no buffers of its own."""

    problem: Decomposition
    workspace: Workspace

    def certify(self, point: Split) -> Certificate:
        """Bound how far the split is from the minimum."""
        return self.problem.certify(point)

    def plane(self, point: Split) -> Values:
        """Return the middle plane of the geometry, to look at."""
        u, t, *_ = point.arrays()
        return np.asarray(u[len(u) // 2] - t[len(u) // 2])

    def image(self, point: Split) -> Values:
        """Return the image and its texture, stacked, in the problem's unit."""
        return np.stack(self.problem.parts_of(*point.arrays()[:2])[:2])

    def final_weights(self) -> Array:
        """Return the weight, in the data's units."""
        return self.problem.weights
