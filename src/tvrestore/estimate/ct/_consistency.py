"""Tests, before a solve, whether a sinogram can be what its beam saw at its angles."""

from dataclasses import replace

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.estimate.ct._center import is_truncated, is_whole, mirror_error, seams
from tvrestore.estimate.ct._rebinning import as_parallel, center_in
from tvrestore.estimate.ct._views import jitter_of
from tvrestore.estimate.noise._noise import white_deviation
from tvrestore.operators._transforms import convolved_rows
from tvrestore.operators.tomography._beam import Beam, is_full_turn
from tvrestore.operators.tomography._divergent import Fan

_LEAST_SAMPLES = 1024
_MOST_VIEWS, _MOST_BINS = 720, 256  # that are compared
_EDGE = 0.15  # of the detector
_JITTER = 0.25  # pixels


def looks_like_counts(sinogram: Values) -> bool:
    """Tell whether it is brightest at its edges. An object raises the line integrals within."""
    profile = np.ma.masked_invalid(sinogram).mean(axis=0)
    ends = max(len(profile) // 25, 1)
    return bool(0 < profile.mean() < (profile[:ends].mean() + profile[-ends:].mean()) / 2)


def scan_doubts(sinogram: Array, beam: Beam, *, is_given: bool, is_nonnegative: bool) -> list[str]:
    """Return the first cause that would spoil a reconstruction of (view, bin), if there is one."""
    if sinogram.size < _LEAST_SAMPLES or min(sinogram.shape) < 8:
        return []
    angles, center = beam.angles, beam.center
    is_at_edge = min(center, sinogram.shape[1] - 1 - center) < _EDGE * sinogram.shape[1]
    if is_at_edge and not is_given and not is_full_turn(angles) and is_truncated(sinogram):
        return [
            f"The centre that was found, {center:.1f}, lies at an edge of the detector, which only "
            "suits a full turn. Check the angles, or pass center."
        ]
    if sinogram.std() <= 2 * white_deviation(np.median(np.abs(np.diff(sinogram, 2)))):
        return []
    low, high = np.quantile(sinogram, (0.02, 0.98))
    if is_nonnegative and sinogram.mean() < 0 and -low > 2 * high:
        return [
            "The sinogram is mostly negative, which no image within bounds can explain. Check its "
            "sign; or for phase or a difference, pass bounds=None."
        ]
    edges = sinogram[:, [0, -1]].mean(axis=0)
    if looks_like_counts(sinogram) and edges.min() > 0.9 * high and low < 0.9 * high:
        return [
            "The sinogram is brightest at its edges, like counts or transmission with no logarithm "
            "taken. Pass it through line_integrals, or set values to counts."
        ]
    views, turns = as_parallel(sinogram, beam)
    if len(turns) < 8:
        return []
    if (half_turn := _half_turn(views, turns)) is not None:
        return [
            f"Views that the angles put {half_turn:.4g}° apart are mirror images, and so lie 180° "
            f"apart: the scan covers about {np.degrees(np.ptp(angles)) * 180 / half_turn:.0f}°. "
            "Check the range and the unit of the angles."
        ]
    own, mirrored, gap = seams(views, turns)
    found = center_in(sinogram, beam) if is_given else center
    if found is not None and abs(found - center) > max(1.5, sinogram.shape[1] / 500):
        errors = [mirror_error(own, mirrored, each) for each in (found, center)]
        if errors[1] > 2 * errors[0] or (gap > np.radians(2.5) and is_whole(views)):
            return [
                f"center is {center:g}, but the views put the axis of rotation at {found:.1f}. "
                'Pass that, or "auto".'
            ]
    if (jitter := jitter_of(sinogram, angles)) > _JITTER:
        return [
            f"The views shake by about {jitter:.2g} pixels, which blurs the result. Turn on "
            "jitter, to align them."
        ]
    is_full = len(own) > len(sinogram) / 2
    if not (found and is_full and _has_no_mirror(sinogram, replace(beam, center=found))):
        return []
    if isinstance(beam, Fan):
        return [
            "Rays along the same line disagree. Check the beam's distances, the detector's pixel "
            "size and the range of the angles; or else the object moved."
        ]
    return [
        "Opposite views are no mirror images, as those of a parallel beam would be. The rays "
        "probably diverge: give the distances of the fan or cone beam. Or else the object moved."
    ]


def _has_no_mirror(sinogram: Array, beam: Beam) -> bool:
    """Set a full turn's error of symmetry against that of interpolating between views."""
    own, mirrored, _ = seams(*as_parallel(sinogram, beam))
    views = sinogram[np.argsort(beam.angles, kind="stable")]
    usual = np.square(np.diff(views, 2, axis=0)).mean() + np.square(np.diff(views, 2)).mean() / 4
    return bool(mirror_error(own, mirrored, beam.center) > max(2 * usual, 0.003 * sinogram.var()))


def _half_turn(sinogram: Array, angles: Array) -> float | None:
    """Return the stated degrees between opposite views, if they are far from 180."""
    from scipy.ndimage import gaussian_filter1d

    order = np.argsort(angles, kind="stable")
    step = -(-sinogram.shape[1] // _MOST_BINS)
    views = np.add.reduceat(sinogram[order], range(0, sinogram.shape[1], step), axis=1)
    views = gaussian_filter1d(views[:, : sinogram.shape[1] // step], 1.5, mode="nearest")
    count = len(views)
    if count < 24:
        return None
    # Two pairs at each lag, since a symmetric object's views mirror each other in other ways too.
    lags = np.unique(np.linspace(count - 1, count // 8, min(count, _MOST_VIEWS)).astype(int))
    firsts = np.stack([0 * lags, np.minimum(count - 1 - lags, count // 6)], axis=1)
    errors = _least_mirror_errors(views[firsts], views[firsts + lags[:, None]])
    neighbours = np.median(np.square(np.diff(views, axis=0)).mean(axis=1))
    stated = np.degrees(angles[order][lags] - angles[order][0])
    most = min(6 * neighbours, np.median(errors) / 6)
    # A view that is its own mirror image would match its like anywhere, unless two pairs agree.
    is_lopsided = _least_mirror_errors(views[None, :1], views[None, :1])[0] > 2 * most
    fits = (errors < most) & (is_lopsided | (firsts[:, 1] == count // 6))
    slack = 12 + 1.5 * np.degrees(np.median(np.diff(angles[order])))
    is_opposite = np.abs(stated % 360 - 180) < min(slack, 40)
    is_plausible = (fits & is_opposite).any() and stated[fits & is_opposite].min() < 1000
    return None if is_plausible or not fits.any() else float(stated[fits][errors[fits].argmin()])


def _least_mirror_errors(firsts: Array, seconds: Array) -> Array:
    """For each lag's pairs, the least mean square of their difference over the middle centres."""
    ones, bins = np.ones((1, 1, firsts.shape[-1])), firsts.shape[-1]
    pairs = ((firsts**2, ones), (ones, seconds**2), (-2 * firsts, seconds))
    squares = sum(convolved_rows(*pair).mean(axis=1) for pair in pairs)
    errors = squares / np.convolve(ones.ravel(), ones.ravel())
    return np.asarray(errors[:, bins - bins // 3 : bins + bins // 3].min(axis=1))
