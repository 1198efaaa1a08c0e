"""Finds where the axis of rotation falls on the detector."""

import math
from collections.abc import Callable

import numpy as np

from tvrestore._arrays import Array
from tvrestore.estimate.ct._views import shifted
from tvrestore.estimate.noise._noise import white_deviation
from tvrestore.operators._transforms import convolved_rows

_FINE = np.radians(2.5)  # a gap between views across which they can be compared closely
COARSE = np.radians(15)
_LEAST_OVERLAP = 0.1  # of the detector, between a view and its opposite
_CLEAR_SLOPES = 20  # their squares, over those of the noise
_FAINT = 0.3  # of the contrast of the fullest row
_LEAST_DRIFT, _CLEAR_DRIFT = 0.4, 6  # over all rows: in pixels, and in errors of a centre
_LEVERAGE, _BIAS = 8, 4e-4  # of the centres of mass on the axis; their error, in detectors
_STEADY = 0.05  # how much the views' sums may vary for an object within the detector
_RIM = 0.05  # of the highest line integral: more at an end of the detector is part of the object


def center_of(sinogram: Array, angles: Array) -> float | None:
    """Return the detector position of the axis of a (view, bin) sinogram; None if nothing shows it.

    Opposite views are mirror images about it. Where none are close enough to be compared, the
    object's centre of mass circles it, provided that the detector sees all of the object.
    """
    if not np.ptp(sinogram):
        return None
    own, mirrored, gap = seams(sinogram, angles)
    by_mass = _by_mass(sinogram, angles) if (whole := is_whole(sinogram)) else None
    if gap > (_FINE if whole else COARSE):
        return by_mass
    center, width = best_mirror(own, mirrored)
    # The mass has far less noise, but any fault of the flat field shifts it.
    is_confirmed = by_mass is not None and width > 1 and abs(by_mass - center) < width / 4
    return by_mass if is_confirmed else center


def is_whole(sinogram: Array) -> bool:
    """Tell whether every view holds all of the object."""
    sums = sinogram.sum(axis=1)
    return not is_truncated(sinogram) and bool(sums.std() <= _STEADY * abs(sums.mean()))


def axis_of(
    rows: Array, places: Array, finder: Callable[[Array], float | None]
) -> tuple[float, float] | None:
    """Return the centre at place 0 and its drift for each row, if that is clear, from sinograms."""
    contrasts = rows.std(axis=(1, 2))
    shown = np.flatnonzero(contrasts > _FAINT * contrasts.max())
    found = [(places[k], c) for k in shown if (c := finder(rows[k])) is not None]
    if len(found) < 2:
        return None
    from scipy.stats import siegelslopes

    at, centers = np.transpose(found)
    slope, center = siegelslopes(centers, at)
    scatter = 1.5 * np.median(np.abs(centers - center - slope * at))
    # A line through two or three points shows little of their errors.
    least = max(_LEAST_DRIFT * (1 if len(at) > 3 else 3), _CLEAR_DRIFT * scatter)
    return (float(center), float(slope)) if abs(slope) * np.ptp(at) > least else None


def is_truncated(sinogram: Array) -> bool:
    """Tell whether the object reaches past an end of the detector in many views."""
    return any(truncated_ends(sinogram))


def truncated_ends(sinogram: Array) -> list[bool]:
    """Tell that of the first end and of the last."""
    ends = max(sinogram.shape[-1] // 100, 1)
    rims = [np.median(sinogram[..., part], axis=-1) for part in (slice(ends), slice(-ends, None))]
    least = max(_RIM * np.quantile(sinogram, 0.999), 0)
    is_positive = np.median(sinogram) > 0
    return [bool(is_positive and np.quantile(each, 0.8) > least) for each in rims]


def seams(sinogram: Array, angles: Array) -> tuple[Array, Array, float]:
    """Compare each view with the line between its neighbours, where one is a mirrored view.

    Return the plain and the mirrored part of each difference, and the widest step that they span.
    """
    count = len(angles)
    turns = np.r_[angles, angles + np.pi] % (2 * np.pi)
    order = np.argsort(turns, kind="stable")
    before, after = np.roll(order, 1), np.roll(order, -1)
    back = (turns[order] - turns[before]) % (2 * np.pi)
    on = (turns[after] - turns[order]) % (2 * np.pi)
    span = back + on + 1e-12
    triples = np.stack([order, before, after])
    shares = np.stack([-np.ones(2 * count), on / span, back / span])
    is_mirrored = triples >= count
    is_seam = ~is_mirrored[0] & ((shares * is_mirrored).sum(axis=0) > 0.2)
    if not is_seam.any():
        return sinogram[:0], sinogram[:0], np.inf
    widest = np.where(is_mirrored[1:], [back, on], np.inf).min(axis=0)
    is_seam &= widest <= 1.5 * widest[is_seam].min() + _FINE / 5
    terms = shares[:, is_seam, None] * sinogram[triples[:, is_seam] % count]
    mirrored = (terms * is_mirrored[:, is_seam, None]).sum(axis=0)
    return mirrored - terms.sum(axis=0), mirrored, float(widest[is_seam].max())


def mirror_error(own: Array, mirrored: Array, center: float) -> float:
    """Return the mean square of the difference where a view and a mirrored one overlap."""
    places = 2 * center - np.arange(own.shape[1])
    inside = (places >= 0) & (places <= own.shape[1] - 1)
    if not (own.size and inside.any()):
        return math.inf
    turned = shifted(mirrored[:, ::-1], np.array(own.shape[1] - 1 - 2 * center))
    return float(np.square(own - turned)[:, inside].mean())


def best_mirror(own: Array, mirrored: Array) -> tuple[float, float]:
    """Return the c at which ``own[t]`` is most like ``mirrored[2c - t]``, and the smoothing."""
    from scipy.ndimage import gaussian_filter1d

    # Smooth until the slopes are the object's: noise on both sides would make false minima.
    noise = white_deviation(np.median(np.abs(np.diff(own, 2)))) ** 2 if own.shape[1] > 2 else 0
    for width in 2.0 ** np.arange(max(math.log2(own.shape[1] / 64), 0) + 1):
        a, b = (gaussian_filter1d(each, width, mode="nearest") for each in (own, mirrored))
        if np.mean(np.diff(a) ** 2) > _CLEAR_SLOPES * noise / (4 * math.sqrt(math.pi) * width**3):
            break
    ones = np.ones_like(a)
    count, sum_a, sum_b, square_a, square_b, product = (
        convolved_rows(*pair)
        for pair in ((ones, ones), (a, ones), (ones, b), (a * a, ones), (ones, b * b), (a, b))
    )
    spread = (square_a + square_b - (sum_a**2 + sum_b**2) / count).sum(axis=0)
    likeness = 2 * (product - sum_a * sum_b / count).sum(axis=0) / (spread + 0.01 * spread.max())
    best = int(
        np.where(count[0] >= max(_LEAST_OVERLAP * a.shape[1], 2), likeness, -np.inf).argmax()
    )
    # The overlap changes with c, which would tilt that measure. The plain difference has no tilt.
    errors = (square_a + square_b - 2 * product).sum(axis=0) / count[0]
    near = np.clip(best + np.arange(-2, 3), 1, len(errors) - 2)
    best = int(near[errors[near].argmin()])
    below, middle, above = errors[best - 1 : best + 2]
    bend = below - 2 * middle + above
    return float(
        best + (np.clip((below - above) / (2 * bend), -1, 1) if bend > 0 else 0)
    ) / 2, float(width)


def _by_mass(sinogram: Array, angles: Array) -> float | None:
    ends = max(sinogram.shape[1] // 50, 1)
    air = (sinogram[:, :ends].mean(axis=1) + sinogram[:, -ends:].mean(axis=1)) / 2
    mass = sinogram - air.mean()
    waves = np.stack([np.ones_like(angles), np.cos(angles), np.sin(angles)], axis=1)
    if np.linalg.matrix_rank(waves) < 3 or not mass.sum() > 0:
        return None
    # Moments are divided by the mean mass, which has less noise than each view's own.
    places = np.arange(sinogram.shape[1]) - sinogram.shape[1] / 2
    moments = mass @ places / mass.sum(axis=1).mean()
    shares = np.linalg.pinv(waves)[0]
    offset, leverage = float(shares @ moments), float(np.abs(shares).sum())
    # Over a short arc a slight bias, as from beam hardening, would move the centre far.
    if leverage > _LEVERAGE and abs(offset) < leverage * _BIAS * sinogram.shape[1]:
        return None
    return float(offset + sinogram.shape[1] / 2)
