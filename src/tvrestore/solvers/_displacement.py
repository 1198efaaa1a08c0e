"""How far fields have moved, from which primal-dual methods and ADMM adapt their steps.

Such a method is fastest where the ratio of the dual to the primal step is that of the distances
that the two variables have still to go. The distances lately gone stand in for those.
"""

import math

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._gather import read_samples
from tvrestore.problems.inverse._problem import DeviceInverse

_SUBSAMPLE = (1 << 11, 1 << 15)  # samples of each image, at least, and of all
_FIRST_CHANGE, _PAUSE = 6, 1.5  # changes grow rarer, so that the steps are constant for ever longer
_LARGEST_CHANGE = 4
_LEAST_WEIGHT = 1e-5


class Displacement:
    """Remembers a few samples of some fields."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        grid = workspace.grid
        samples = max(_SUBSAMPLE[0], _SUBSAMPLE[1] / grid.images)
        self._stride = math.ceil((grid.image_samples / samples) ** (1 / grid.dims)) | 1
        self._last: dict[str, Values] = {}
        self._due = 0

    def is_due(self, iteration: int) -> bool:
        """Tell whether the steps may change now."""
        if is_due := iteration >= self._due:
            self._due = max(int(iteration * _PAUSE), _FIRST_CHANGE)
        return is_due

    def distance(self, name: str, field: Field, order: int = 0) -> Array:
        """Return how far a field, or its differences, moved in each image; NaN the first time."""
        components = field.size // self._workspace.grid.component
        now = (
            self._differences(field, order)
            if order
            else read_samples(self._workspace, field, components, self._index())
        )
        before, self._last[name] = self._last.get(name, np.nan), now
        squares = (
            np.square(now - before, dtype=np.float64) * self._stride**self._workspace.grid.dims
        )
        return np.asarray(
            np.sqrt(squares.reshape(len(now), self._workspace.grid.images, -1).sum(axis=(0, 2)))
        )

    def _index(self, axis: int = 0, shift: int = 0, order: int = 0) -> list[slice]:
        """Select the samples, moved along one axis; differences need `order` more after each."""
        shape = self._workspace.grid.shape
        starts = [shift * (k == axis) for k in range(len(shape))]
        ends = [max(n - order, 0) if k == axis else n for k, n in enumerate(shape)]
        return [slice(a, a + b, self._stride) for a, b in zip(starts, ends, strict=True)]

    def _differences(self, field: Field, order: int) -> Values:
        grid, parts = self._workspace.grid, []
        for axis, scale in enumerate(grid.scales):
            indices = (self._index(axis, shift, order) for shift in range(order + 1))
            shifted = [read_samples(self._workspace, field, 1, each) for each in indices]
            parts.append(np.diff(shifted, order, axis=0).reshape(1, grid.images, -1) * scale**order)
        return np.concatenate(parts, axis=-1)


def towards_ratio(values: Array, numerators: Array, denominators: Array) -> Array:
    """Move each value to its geometric mean with a ratio of distances, where that is known."""
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.sqrt(numerators / denominators / values)
    change = np.where(np.isfinite(change) & (change > 0), change, 1)
    return np.asarray(values * np.clip(change, 1 / _LARGEST_CHANGE, _LARGEST_CHANGE))


def first_primal_steps(state: DeviceInverse) -> Array:
    """Return each image's primal step: how far the image may move, over how far q may."""
    contrasts = 4 * state.problem.subsample().std(axis=1) + 1e-3
    return np.asarray(
        np.clip(state.problem.first_step * contrasts / (state.weights + _LEAST_WEIGHT), 1e-6, None)
    )
