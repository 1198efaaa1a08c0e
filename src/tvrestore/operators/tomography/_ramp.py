"""A filter that bounds H'H of a scan from above, and so preconditions it."""

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.device._workspace import Workspace
from tvrestore.operators._operator import Diagonal
from tvrestore.operators._transforms import DCT
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._host import HostProjector

_POWER_ITERATIONS = 20
_SAFETY = 1.1
_LAST: dict[object, Values] = {}  # since the trials of a weight all need the same


def normal_bound(
    projector: HostProjector, basis: DCT, slices: int, crowding: Values | None = None
) -> Values:
    """Return its gains: the inverse of the ramp filter, levelled off where the views part."""
    key = projector.beam, type(basis)
    if (last := _LAST.get(key)) is not None:
        return last
    side, views = projector.beam.side, len(projector.beam.angles)
    gains = np.maximum(views / np.pi / np.maximum(basis.frequencies(), 0.3 / side), side)
    gains = gains if crowding is None else gains.astype(crowding.dtype) * crowding
    probe = np.random.default_rng(0).normal(size=(slices, side, side)).astype(gains.dtype)
    norm = 1.0
    for _ in range(_POWER_ITERATIONS):
        probe = basis.inverse(basis.forward(projector.adjoint(projector.forward(probe))) / gains)
        probe /= (norm := float(np.linalg.norm(probe)) or 1.0)
    _LAST.clear()
    _LAST[key] = bound = np.asarray(_SAFETY * norm * gains)
    return bound


def normal_estimate(angles: Array, side: int) -> Values:
    """Return gains near those of H'H in the cosine basis, from the angles alone.

    A wave is seen by the views whose direction is within its angular width, ``1 / (side f)``.
    """
    turns = np.sort(angles % np.pi)
    widths = np.geomspace(1 / side, np.pi, 32)
    ends = np.searchsorted(np.r_[turns, turns + np.pi], turns + widths[:, None], "right")
    counts = np.minimum((ends - np.arange(len(turns))).max(axis=1), len(turns))
    frequencies = np.maximum(DCT((side,) * 2).frequencies(), 0.3 / side)
    return np.asarray(_SAFETY * side * np.interp(1 / (side * frequencies), widths, counts))


def as_filter(gains: Values, beam: Beam, workspace: Workspace) -> Diagonal:
    """Return the filter with the root of these gains, over the beam's own."""
    sizes, shape = (np.sqrt(gains) / beam.gain).astype(workspace.real), workspace.grid.shape
    return Diagonal(DCT(shape), np.broadcast_to(sizes, shape), False)
