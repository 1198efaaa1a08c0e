"""The logarithmic barrier of a box, on the host."""

import numpy as np

from tvrestore._arrays import Values
from tvrestore.problems._decomposition import Box


class Barrier:
    """``-sum(log(slack))`` about a point inside. An infinite limit costs nothing."""

    def __init__(self, box: Box, values: Values, widening: float = 0.0) -> None:
        self.below = 1 / (values - box.low + widening)
        self.above = 1 / (box.high + widening - values)

    @property
    def gradient(self) -> Values:
        """Its gradient."""
        return np.asarray(self.above - self.below)

    @property
    def curvature(self) -> Values:
        """The diagonal of its Hessian."""
        return np.asarray(self.above**2 + self.below**2)

    def share_used(self, move: Values) -> float:
        """Return the largest share of a slack that a move takes."""
        return float(np.maximum(-move * self.below, move * self.above).max())

    def bregman_distance(self, move: Values, widening: float = 0.0) -> float:
        """Return how far it lies above its tangent after a move; infinity outside."""
        shares = np.stack([(widening + move) * self.below, (widening - move) * self.above])
        return float(np.sum(shares - np.log1p(shares))) if shares.min() > -1 else np.inf
