"""The weights of filtered back-projection: what each ray counts for, among all on its line."""

import math
from typing import Any

import numpy as np

from tvrestore._arrays import Array
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._divergent import Fan

_WIDEST_GAP = 3  # beside the usual one; a view next to a missing wedge does not stand for it
_TAPERS = np.radians([4, 30])  # at the ends of a short scan: the narrowest and the widest


def ray_weights(beam: Beam) -> Array:
    """Return (view, bin). Over a complete scan, those of the rays on a line add up to a step."""
    if not isinstance(beam, Fan):
        return _view_weights(beam.angles, np.pi)[:, None] * 2 * _shares(beam)
    steps, (first, span) = _view_weights(beam.angles, 2 * np.pi)[:, None], arc_of(beam.angles)
    if span == 2 * np.pi:
        return steps * _shares(beam)
    # Parker's idea, with the smooth window of Noo et al. (2002), which suits any arc.
    taper = np.clip(span - np.pi, *_TAPERS)

    def window(angles: Array) -> Array:
        turned = (angles - first) % (2 * np.pi)
        within = np.clip(np.minimum(turned, span - turned) / taper, 0, 1)
        return np.asarray(np.sin(np.pi / 2 * within) ** 2)

    own = window(beam.angles)[:, None] + 1e-12
    is_mirrored = np.abs(np.arange(beam.bins) - beam.center) <= beam.sides.min()
    opposite = window(beam.angles[:, None] + np.pi - 2 * beam.fan_angles) * is_mirrored
    return np.asarray(steps * own / (own + opposite))


def arc_of(angles: Array) -> tuple[float, float]:
    """Return where the views' arc begins and its length, with half a step at either end."""
    turns = np.sort(angles % (2 * np.pi))
    gaps = np.diff(turns, append=turns[0] + 2 * np.pi)
    widest, usual = int(gaps.argmax()), _usual_step(angles)
    if not _is_missing(gaps[widest], usual):
        return 0.0, 2 * math.pi
    return float(turns[widest] + gaps[widest] - usual / 2), float(2 * np.pi - gaps[widest] + usual)


def _shares(beam: Beam) -> Array:
    """Halve a full turn's rays, but for those that an offset detector sees once (Wang 2002)."""
    places = np.arange(beam.bins) - beam.center
    if not beam.is_offset:
        return np.full(beam.bins, 0.5)
    rise = np.sin(np.pi / 2 * np.clip(places / max(beam.sides.min(), 0.5), -1, 1))
    return np.asarray((1 + rise * np.sign(places.sum())) / 2)


def _view_weights(angles: Array, period: float) -> Array:
    """Return the angle that each view stands for. Views a period apart share theirs."""
    order, usual = np.argsort(angles % period, kind="stable"), _usual_step(angles)
    gaps = np.diff(angles[order] % period, append=angles[order[0]] % period + period)
    gaps = np.where(_is_missing(gaps, usual), usual, gaps)
    return np.asarray((gaps + np.roll(gaps, 1))[np.argsort(order)] / 2)


def _usual_step(angles: Array) -> float:
    return float(np.median(np.diff(np.unique(angles)))) if np.ptp(angles) else math.pi


def _is_missing(gaps: Any, usual: float) -> Any:
    return gaps > max(_WIDEST_GAP * usual, np.pi / 9)
