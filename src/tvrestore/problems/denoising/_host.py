"""Gaussian TV denoising on the host, in float64, for the solvers that use SciPy."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.operators._differences import gradient_matrix
from tvrestore.operators._dissection import dissection_order
from tvrestore.problems._certificate import ROUNDING_ALLOWANCE, Certificate
from tvrestore.problems._point import Start
from tvrestore.problems._problem import Problem
from tvrestore.problems._units import inward


@dataclass(frozen=True, eq=False)
class SparseImage:
    """Minimise ``|u - data|^2 / 2 + weight * sum |Au|``.

    Samples are in the order that keeps factors sparse. Au is (component, group), with a norm over
    each group's components.
    """

    data: Array
    weight: float
    matrix: Any
    components: int

    def gradient(self, u: Array) -> Array:
        """Return Au."""
        return np.asarray(self.matrix @ u).reshape(self.components, -1)

    def adjoint(self, q: Array) -> Array:
        """Return A'q, which is minus the divergence."""
        return np.asarray(self.matrix.T @ q.ravel())

    def objective(self, u: Array) -> float:
        """Return P."""
        return float(
            np.square(u - self.data).sum() / 2 + self.weight * lengths(self.gradient(u)).sum()
        )

    def excess(self, u: Array, q: Array, box: tuple[float, float] = (-math.inf, math.inf)) -> float:
        """Return P - D from nonnegative terms, as opencl/problems/denoising_gap.cl does."""
        slopes, unbounded = self.gradient(u), self.data - self.adjoint(q)
        best = np.clip(unbounded, *box)
        distance = np.abs(u - best)
        data_gap = (distance * (distance / 2 + np.abs(best - unbounded))).sum()
        return float(data_gap + (self.weight * lengths(slopes) - (q * slopes).sum(axis=0)).sum())

    def factorised(self, blocks: Array) -> Callable[[Array], Array]:
        """Return the solver of ``I + A'WA``; `blocks` is W, as (component, component, group)."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        middle = sparse.block_array([[sparse.diags_array(part) for part in row] for row in blocks])
        system = self.matrix.T @ (middle.tocsr() @ self.matrix) + sparse.eye_array(self.data.size)
        # It is positive definite, so no pivoting need disturb the order.
        try:
            factors = splu(
                system.tocsc(),
                "NATURAL",
                diag_pivot_thresh=0,
                relax=4,
                panel_size=4,
                options={"SymmetricMode": True, "Equil": False},
            )
        except RuntimeError as error:
            if "singular" not in str(error):
                raise MemoryError from error
            raise FloatingPointError from error
        solve: Callable[[Array], Array] = factors.solve
        return solve


def lengths(groups: Array) -> Array:
    """Return the norm of each group."""
    return np.asarray(
        np.abs(groups[0]) if len(groups) == 1 else np.sqrt(np.square(groups).sum(axis=0))
    )


class HostDenoising:
    """A stack's images, each with the best primal and dual pair that it has been offered."""

    def __init__(self, problem: Problem, start: Start | None, tol: float) -> None:
        self.problem, self._tol = problem, tol
        grid, units = problem.grid, problem.units
        self._order = dissection_order(grid.shape)
        matrix = gradient_matrix(grid)[:, self._order]
        components = 1 if problem.model.is_separable else grid.dims
        values = problem.in_solver_units()
        data = self._in_order(values)
        self.images = [
            SparseImage(each, float(weight), matrix, components)
            for each, weight in zip(data, problem.weights / units.scale, strict=True)
        ]
        self._outputs = np.empty(data.shape, problem.output_dtype)
        self._objectives, self._excesses = np.full((2, grid.images), np.inf)
        start = start or Start(values, np.zeros(1))
        duals = np.broadcast_to(start.q, (grid.dims, *values.shape[1:]))
        duals = duals.reshape(grid.dims, grid.images, -1)
        for index, u in enumerate(self._in_order(start.x)):
            self.offer(index, u, duals[:, index].reshape(components, -1))

    def _in_order(self, values: Array) -> Array:
        """Return a row for each image, of values that broadcast against the data."""
        rows = np.broadcast_to(values, self.problem.data.shape).reshape(-1, len(self._order))
        return rows[:, self._order]

    def offer(self, index: int, u: Array, q: Array) -> None:
        """Judge a pair by the image that the user would get, and keep it if it is the best."""
        problem, image = self.problem, self.images[index]
        output, u = np.empty_like(self._outputs[index]), u.copy()
        problem.units.to_user(u, output)
        np.clip(output, *inward(problem.box, output.dtype), out=output)
        problem.units.to_solver(output, u)
        q = q * (image.weight / np.maximum(lengths(q), image.weight + 1e-300))
        objective = image.objective(u)
        excess = max(image.excess(u, q, problem.units.interval(problem.box)), 0)
        excess += ROUNDING_ALLOWANCE * float(np.finfo(float).eps) * objective
        if excess < self._excesses[index]:
            self._outputs[index] = output
            self._objectives[index] = objective
            self._excesses[index] = excess

    def is_done(self, index: int) -> bool:
        """Tell whether one image has reached the tolerance."""
        return Certificate(self._objectives[index], self._excesses[index]).gap <= self._tol

    def final_weights(self) -> Array:
        """Return each image's weight, in the data's units."""
        return self.problem.weights

    def certify(self, point: object) -> Certificate:
        """Bound how far the kept images are from the minimum."""
        excess, scale = float(self._excesses.sum()), self.problem.units.scale
        bound = self.problem.error_bound(excess)
        return Certificate(float(self._objectives.sum()), excess, scale * scale, bound)

    def plane(self, point: object) -> Values:
        """Return the middle of the kept images, to look at."""
        shape = self.problem.grid.shape
        image = self._outputs[len(self._outputs) // 2, np.argsort(self._order)].reshape(shape)
        return np.atleast_2d(image[shape[0] // 2] if len(shape) == 3 else image)

    def image(self, point: object) -> Values:
        """Return the user's image."""
        image = self.problem.blank_output()
        image[...] = self._outputs[:, np.argsort(self._order)].reshape(image.shape)
        return image
