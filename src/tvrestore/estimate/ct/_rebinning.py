"""Sorts a fan's rays into parallel views, so that what holds for those can be used."""

from dataclasses import replace

import numpy as np

from tvrestore._arrays import Array
from tvrestore.estimate.ct._center import COARSE, center_of, mirror_error, seams
from tvrestore.estimate.ct._views import shifted
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._divergent import Fan
from tvrestore.operators.tomography._redundancy import arc_of

_ROUNDS, _SETTLED = 5, 0.02  # of the search for the centre; the second in pixels
_SMOOTHING = 2  # pixels
_CLEARLY = 6  # deviations


def as_parallel(sinogram: Array, beam: Beam) -> tuple[Array, Array]:
    """Return the complete parallel views, about the same centre, and their angles."""
    if not isinstance(beam, Fan):
        return sinogram, beam.angles
    start, span = arc_of(beam.angles)
    turns, order = np.unique((beam.angles - start) % (2 * np.pi), return_index=True)
    slants, views, wanted = beam.fan_angles, sinogram[order], turns
    if span < 2 * np.pi:
        slack = span - np.ptp(turns)
        is_whole = (turns + slants[0] > turns[0] - slack) & (turns + slants[-1] < turns[-1] + slack)
        wanted = turns[is_whole]
    period = 2 * np.pi if span == 2 * np.pi else None
    columns = [
        np.interp(wanted + slant, turns, column, period=period)
        for slant, column in zip(slants, views.T, strict=True)
    ]
    places = np.arange(beam.bins) - beam.center
    on_detector = beam.distance * np.tan(np.arcsin(np.clip(places / beam.distance, -0.9, 0.9)))
    return shifted(np.stack(columns, axis=1), on_detector - places), wanted + start


def center_in(sinogram: Array, beam: Beam) -> float | None:
    """Return where the axis falls in a (view, bin) sinogram; None if nothing shows it.

    Views that are rebinned about a wrong centre show nearly the right one.
    """
    for _ in range(_ROUNDS):
        views, angles = as_parallel(sinogram, beam)
        if not len(angles) or (center := center_of(views, angles)) is None:
            return None
        if not isinstance(beam, Fan) or abs(center - beam.center) < _SETTLED:
            break
        beam = replace(beam, center=center)
    return center


def turns_the_other_way(sinogram: Array, beam: Beam, *, knows_center: bool) -> bool:
    """Tell whether a fan's opposite rays agree clearly better if all angles are negated."""
    from scipy.ndimage import gaussian_filter1d

    if not isinstance(beam, Fan):
        return False
    smooth, errors = gaussian_filter1d(sinogram, _SMOOTHING, mode="nearest"), []
    for each in (beam, replace(beam, angles=-beam.angles)):
        if (center := each.center if knows_center else center_in(sinogram, each)) is None:
            return False
        views, angles = as_parallel(smooth, replace(each, center=center))
        if len(angles) < 3 or (found := seams(views, angles))[2] > COARSE:
            return False
        errors.append(mirror_error(*found[:2], center))
    chance = _CLEARLY / np.sqrt(found[0].size / (3.5 * _SMOOTHING))
    return bool(errors[1] < np.clip(1 - chance, 0.25, 0.85) * errors[0] - 1e-6 * smooth.var())
