"""Finds the faults of single views: no beam, a beam of another strength, and a shaking object."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Array, Values
from tvrestore._notices import counted, notify

_LEAST_VIEWS = 12
_LEAST_CHANGE = 1e-3  # of the beam, that is worth correcting
_ALIGNMENTS = 8


def blank_views(sinogram: Values) -> NDArray[np.bool_]:
    """Select the views of (view, bin) that show no object, and whose sum is unlike their like's."""
    from scipy.ndimage import median_filter

    if len(sinogram) < _LEAST_VIEWS or sinogram.shape[1] < 8:
        return np.zeros(len(sinogram), bool)
    sums = sinogram.mean(axis=1)
    usual = median_filter(sums, len(sums) // 4 | 1, mode="mirror")
    is_odd = np.abs(sums - usual) > 0.6 * np.abs(usual) + 12 * np.median(np.abs(sums - usual))
    if not is_odd.any():
        return np.asarray(is_odd)
    # A view that is merely dim has the object in it, and the air will correct it.
    spread = sinogram.std(axis=1)
    noise = np.diff(sinogram, 2).std(axis=1) / 6**0.5
    is_empty = (spread < 2 * noise) | (spread < 0.25 * np.median(spread))
    return np.asarray(is_odd & is_empty & (np.median(spread) > 2 * np.median(noise)))


def notify_blank_views(is_blank: NDArray[np.bool_]) -> None:
    """Warn of them, if there are any."""
    if (found := np.flatnonzero(is_blank)).size:
        listed = ", ".join(map(str, found[:5])) + ", …" * (len(found) > 5)
        notify(f"The scan has {counted(len(found), 'blank view')} ({listed}), now masked.")


def air_levels(sinogram: Values) -> Array | None:
    """Return each view's line integral in air, if an end of the detector shows that it varies."""
    from scipy.ndimage import uniform_filter1d

    width = max(sinogram.shape[1] // 50, 2)
    if len(sinogram) < _LEAST_VIEWS or sinogram.shape[1] < 8 * width:
        return None
    sides, noises = [], []
    contrast = np.median(np.ptp(sinogram, axis=1))
    for end in (sinogram[:, : 2 * width], sinogram[:, : -2 * width - 1 : -1]):
        level = end.mean(axis=1)
        noise = 1.5 * np.median(np.abs(np.diff(end - end.mean(axis=0)))) / (4 * width) ** 0.5
        slopes = end[:, width:].mean(axis=1) - end[:, :width].mean(axis=1)
        is_flat = np.quantile(np.abs(slopes), 0.9) < 4 * noise + 0.004 * contrast
        if is_flat and np.median(level - np.quantile(sinogram, 0.05, axis=1)) < 0.1 * contrast:
            sides.append(level)
            noises.append(noise)
    if not sides or np.std(sides[0] - sides[-1]) > 3 * max(noises) + 0.3 * np.std(sides[0]):
        return None
    levels, noise = np.mean(sides, axis=0), np.mean(noises) / len(sides) ** 0.5
    if levels.std() < max(1.5 * noise, _LEAST_CHANGE):
        return None
    padded = np.pad(levels, 4, "reflect", reflect_type="odd")
    smooth = uniform_filter1d(padded, 9)[4:-4]
    return np.asarray(np.where(np.std(levels - smooth) < 1.3 * noise, smooth, levels))


def jitter_of(sinogram: Array, angles: Array) -> float:
    """Return the RMS shift between views, in pixels; 0 if it cannot be told from their noise."""
    order = np.argsort(angles, kind="stable")
    views = _smoothed(sinogram[order])
    if len(views) < 3 * _LEAST_VIEWS or np.median(np.diff(angles[order])) > np.radians(4):
        return 0.0
    # The orbit is smooth, and cancels in a view's difference from a cubic through its neighbours.
    between = (4 * (views[1:-3] + views[3:-1]) - views[:-4] - views[4:]) / 6
    # A true shift is the same in both halves of the detector, and noise is not.
    halves = [np.array_split(each, 2, axis=1) for each in (views[2:-2], between)]
    left, right = map(_shifts, *halves)
    is_shared = left.std() * right.std() > 0 and np.corrcoef(left, right)[0, 1] > 0.7
    return float(np.sqrt(np.mean(left * right) / 1.94)) if is_shared else 0.0


def aligning_shifts(sinogram: Array, reprojected: Callable[[Array], Array]) -> Array:
    """Return how far each view lies to the right of where the others put it."""
    shifts = np.zeros(len(sinogram))
    for _ in range(_ALIGNMENTS):
        aligned = shifted(sinogram, shifts[:, None])
        shifts += _shifts(_smoothed(aligned), _smoothed(reprojected(aligned)))
    return shifts


def shifted(values: Values, offsets: Values, axis: int = -1) -> Values:
    """Return ``values[i + offset]`` along an axis, by Keys' cubic, with the ends repeated."""
    count = values.shape[axis]
    places = np.arange(count).reshape(-1, *[1] * (-1 - axis)) + np.floor(offsets).astype(np.intp)
    t, total = (offsets % 1).astype(values.dtype), np.zeros_like(values)
    taps = -t * (1 - t) ** 2, (3 * t - 5) * t * t + 2, ((4 - 3 * t) * t + 1) * t, (t - 1) * t * t
    for step, tap in enumerate(taps, -1):
        index = np.broadcast_to(np.clip(places + step, 0, count - 1), values.shape)
        total += tap / 2 * np.take_along_axis(values, index, axis)
    return total


def _smoothed(sinogram: Array) -> Array:
    from scipy.ndimage import gaussian_filter1d

    return np.asarray(gaussian_filter1d(sinogram, max(sinogram.shape[1] / 200, 2), mode="nearest"))


def _shifts(views: Array, references: Array) -> Array:
    """Fit a small shift of each view from its reference."""
    slopes = np.gradient(views + references, axis=1) / 2
    return np.asarray(
        ((references - views) * slopes).sum(axis=1) / (np.square(slopes).sum(1) + 1e-30)
    )
