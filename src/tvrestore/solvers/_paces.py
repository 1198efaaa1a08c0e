"""The ratio of primal to dual steps, chosen for each image so that no user has to."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvrestore.problems._regularizers import TGV
from tvrestore.problems._staged import Staged

_GLANCE = 4096  # samples of each image
_FIRST = 0.06
_BEST_IMBALANCE = 1.5
_RESPONSE = 0.25  # the power of the imbalance that a pace follows
_LARGEST_CHANGE = 3
_PAUSE = 1.3  # changes grow rarer by this factor, so that the steps are constant for ever longer
_RANGE = (1e-7, 1e5)


class Paces:
    """Each image's root of tau / sigma.

    One part of the gap falls with longer primal steps, and one with longer dual steps. Every check
    measures both, and the pace moves to keep them level.
    """

    def __init__(self, staged: Staged, fixed: float | None) -> None:
        self._staged = staged
        self._changed_at: float = 0 if fixed is None else np.inf
        problem = staged.problem
        unit = problem.units.scale / problem.weight_unit
        self._values = (
            _first_paces(staged) if fixed is None else np.full(problem.grid.images, fixed / unit)
        )
        self.table = staged.workspace.table(self._values)

    def adapt(self, iteration: int) -> None:
        """Follow the last check, if it is new."""
        imbalance, self._staged.imbalance = self._staged.imbalance, None
        if imbalance is None or iteration < _PAUSE * self._changed_at:
            return
        change = (imbalance / _BEST_IMBALANCE) ** _RESPONSE
        change = np.clip(np.nan_to_num(change, nan=1), 1 / _LARGEST_CHANGE, _LARGEST_CHANGE)
        self._values, self._changed_at = np.clip(self._values * change, *_RANGE), iteration
        self.table.buffer = self._staged.workspace.table(self._values).buffer


def _first_paces(staged: Staged) -> NDArray[np.float64]:
    """Scale with how far the image may move, over how far the dual field may."""
    problem, model = staged.problem, staged.model
    stride = max(int((problem.grid.image_samples / _GLANCE) ** (1 / model.dims)), 1)
    sparse: Any = (..., *[slice(None, None, stride)] * model.dims)
    thinned = problem.data[sparse]
    glance = np.empty(thinned.shape)
    problem.units.to_solver(thinned, glance)
    axes = (0, *problem.image_axes)
    contrast = 4 * glance.std(axis=axes).ravel() + 1e-6
    softness = {"gaussian": 1, "poisson": glance.mean(axis=axes).ravel(), "impulse": contrast}
    paces = _FIRST * np.sqrt(contrast * softness[model.noise] / (staged.weights + 1e-30))
    is_loose = model.is_masked or isinstance(model.regularizer, TGV)
    return np.asarray(np.clip(paces * (3 if is_loose else 1), *_RANGE))
