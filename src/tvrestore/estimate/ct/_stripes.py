"""Finds the detector's faults in a sinogram, where they are stripes and would become rings."""

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Values
from tvrestore.estimate.ct._center import best_mirror
from tvrestore.problems._filling import bridged

_LEAST_VIEWS = 16  # with fewer, the object's own edges would count as stripes
_MOST_VIEWS = 256  # that are looked at
_RESTLESS = 4  # how much more than its neighbours a bin may differ from them, once levelled
_FAILING = 0.02  # the share of its views in which a bin alone may be dark
_ALIKE, _STANDING_OUT = 0.4, 8  # a ring's other side, and its size beside the usual stripe
_LEVELS = 6  # of intensity, each with an offset of its own


def without_stripes(sinogram: Values, width: int) -> Values:
    """Take each bin's own error from a (view, bin) sinogram, and set bins that are broken to NaN.

    Over a whole scan, neighbouring bins see nearly the same values. So each bin's quantiles are
    compared with the median of those of `width` bins around it (after Vo et al. 2018). Only that
    smooth correction is applied, so the noise and the object's detail stay as they are.
    """
    from scipy.ndimage import median_filter

    if len(sinogram) < _LEAST_VIEWS or width < 3:
        return sinogram
    values = bridged(sinogram, np.isfinite(sinogram))
    ranked = np.sort(values[:: -(-len(values) // _MOST_VIEWS)], axis=0)
    groups = np.array_split(ranked, min(_LEVELS, len(ranked) // _LEAST_VIEWS))
    levels = np.array([each.mean(axis=0) for each in groups])
    # On a slope a median would follow the stripe, so the usual slope is taken off first.
    slopes = median_filter(np.diff(levels, prepend=levels[:, :1]), (1, width), mode="nearest")
    level = levels - np.cumsum(slopes, axis=1)
    offsets = level - median_filter(level, (1, width), mode="nearest")
    is_ring = _is_ring(levels.mean(axis=0), offsets.mean(axis=0), max(width // 2, 3))
    offsets[:, is_ring] = 0
    levelled = values.copy()
    for column in range(values.shape[1]):
        levelled[:, column] -= np.interp(values[:, column], levels[:, column], offsets[:, column])

    # A broken bin has stopped following the object, flickers, or goes dark.
    some = levelled[:: -(-len(values) // _MOST_VIEWS)]
    departures = np.abs(some - median_filter(some, (1, 5), mode="nearest")).mean(axis=0)
    usual = median_filter(departures, 4 * width + 1, mode="nearest") + np.median(departures)
    is_broken = (departures > _RESTLESS * usual + 1e-3 * np.ptp(values)) & ~is_ring
    dark = np.isnan(sinogram).mean(axis=0) + np.isinf(sinogram).mean(axis=0)
    is_broken |= dark > _FAILING + 2 * median_filter(dark, width, mode="nearest")
    return np.where(np.isfinite(sinogram) & ~is_broken, levelled, np.nan)


def _is_ring(profile: Values, offsets: Values, reach: int) -> NDArray[np.bool_]:
    """Select the stripes that stand on both sides of the axis. They are a tube around it."""
    from scipy.ndimage import binary_dilation, maximum_filter1d

    if len(profile) < 16 or not np.ptp(profile):
        return np.zeros(len(profile), bool)
    # A tube that matters dominates the mean view, whose middle is then the axis.
    center, _ = best_mirror(profile[None].astype(float), profile[None].astype(float))
    places = np.arange(len(profile))
    opposite = np.interp(2 * center - places, places, maximum_filter1d(offsets, 5), 0, 0)
    # Unlike a stripe, a wall also adds to all rays within it.
    inwards = reach * np.sign(center - places)
    inner, near, far = (np.interp(places + k * inwards, places, profile) for k in (1, -1.5, -3))
    step = inner - near - (near - far) * 5 / 3
    stands_out = offsets > _STANDING_OUT * np.median(np.abs(offsets))
    is_wall = stands_out & (np.minimum(opposite, step) > _ALIKE * offsets)
    return np.asarray(binary_dilation(is_wall, iterations=reach + 1))
