"""From a detector's counts to line integrals."""

import math
from numbers import Integral
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvrestore._notices import notify
from tvrestore.estimate.ct._phase import Paganin
from tvrestore.estimate.ct._stripes import without_stripes
from tvrestore.estimate.ct._views import air_levels, blank_views, notify_blank_views
from tvrestore.estimate.screening._findings import Harm
from tvrestore.problems._filling import bridged
from tvrestore.tasks._screening import Screen
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation import _scan as scan

_ROWS = 32  # that the beam is measured in
_DEAD = 0.02  # of the usual flat field


def line_integrals(
    projections: ArrayLike,
    flat: ArrayLike | None = None,
    dark: ArrayLike | None = None,
    *,
    stripes: int | Literal["auto"] = "auto",
    binning: int = 1,
    paganin: Paganin | None = None,
    screen: bool = True,
) -> "np.ma.MaskedArray[Any, Any]":
    r"""Turn raw projections into a sinogram.

    .. math:: p = -\log \frac{I - I_\text{dark}}{I_\text{flat} - I_\text{dark}}

    Rays with no light, and those of dead or broken pixels, are masked and counted in a warning. So
    are zingers, gaps in the detector and views without a beam. If the beam's strength varies and
    there is air at an end of the detector, each view is scaled by its air.

    Parameters
    ----------
    projections : array_like
        Counts, as (angle, detector) or (angle, row, detector).
    flat, dark : array_like, optional
        With the beam and no object, and without the beam: a number, one frame, or several, whose
        median is taken. Without a flat field, the brighter end of the detector is taken for air.
    stripes : int or "auto"
        The widest stripe to suppress, in pixels, since each becomes a ring; 0 for none. "auto" is
        about a hundredth of the detector. A tube around the axis is left alone.
    binning : int
        So many rows and columns become one; any that are left over at the end are dropped.
    paganin : Paganin, optional
        Phase retrieval, which is applied before the logarithm.
    screen : bool
        False leaves zingers, gaps, blank views and the beam's strength as they are.

    Returns
    -------
    numpy.ma.MaskedArray
        In float32, for `reconstruct` or `fbp`.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> tv.line_integrals([[110, 60, 110]], flat=110, dark=10).data.round(2)
    array([[0.  , 0.69, 0.  ]], dtype=float32)
    """
    array = scan.sinogram_array(projections, "projections")
    binning = scan.binning_of(binning, array.shape)
    if not isinstance(paganin, Paganin | None):
        raise TypeError(f"paganin must be a tvrestore.Paganin or None, but is {paganin!r}.")
    width = max(array.shape[-1] // binning // 100, 2) if check.is_auto(stripes) else stripes
    if not isinstance(width, Integral) or int(width) < 0:
        raise ValueError(
            f'stripes must be a whole number of pixels, 0 or "auto", but is {stripes!r}.'
        )
    scan.require_memory(2 * math.prod(array.shape), np.float32)
    unlit = 0 if dark is None else _frame("dark", dark, array.shape[1:])
    screening = Screen(
        "The scan", Harm(), (0, array.ndim - 1), given=bool(screen), has_option=False
    )
    counts = screening.loaded(array, None)
    values = np.subtract(np.ma.getdata(counts.data), unlit, dtype=np.float32)
    np.copyto(values, np.nan, where=np.ma.getmask(counts.data))
    lit = _air(values) if flat is None else _frame("flat", flat, array.shape[1:]) - unlit
    if not (usual := np.nanquantile(lit, 0.75)) > 0:
        raise ValueError(
            "The flat field is no brighter than the dark one. Check that they were not swapped."
        )
    with np.errstate(divide="ignore", invalid="ignore"):
        np.divide(
            values, np.where(lit > _DEAD * usual, lit, np.nan), out=values, casting="same_kind"
        )
        values = scan.binned(values, binning)
        frames = values.reshape(len(values), -1, values.shape[-1])
        if screen:
            _mend_views(frames)
        if paganin:
            _retrieve_phase(frames, paganin, binning)
        np.subtract(0, np.log(frames, out=frames), out=frames)
    values = frames.reshape(values.shape)
    for rows in np.moveaxis(frames, 1, 0):
        if np.isfinite(rows).any():
            rows[...] = without_stripes(rows, 2 * int(width) + 1)
    result = np.ma.masked_invalid(values, copy=False)
    if (count := np.count_nonzero(result.mask)) > counts.count:
        notify(
            f"{count} of the {result.size} rays have no light or a faulty pixel, and are masked."
        )
    return result


def _mend_views(frames: NDArray[np.float32]) -> None:
    """Mask the blank ones among frames of transmission, and bring the others to one strength."""
    some = frames[:, :: frames.shape[1] // _ROWS + 1]
    known = np.isfinite(some)
    light = np.where(known, some, 0).sum(axis=1) / known.sum(axis=1)
    if not (is_known := np.isfinite(light)).any():
        return
    brightest = np.quantile(light := bridged(light, is_known), 0.9, axis=1)
    sinogram = -np.log(np.maximum(light, 1e-6))
    is_blank = (brightest < _DEAD * np.median(brightest)) | blank_views(sinogram)
    frames[is_blank] = np.nan
    notify_blank_views(is_blank)
    if (levels := air_levels(sinogram[~is_blank])) is not None:
        frames[~is_blank] *= np.exp(levels).astype(np.float32)[:, None, None]
        notify(
            f"The beam's strength varies by {1 - math.exp(-np.ptp(levels)):.1%} over the scan, so "
            "each view was scaled by the air beside the object."
        )


def _retrieve_phase(frames: NDArray[np.float32], paganin: Paganin, binning: int) -> None:
    if (valid := np.isfinite(frames)).any():
        frames[...] = bridged(frames, valid)
        paganin._retrieve(frames, binning)
        frames[~valid] = np.nan


def _frame(name: str, value: Any, shape: tuple[int, ...]) -> NDArray[np.float32]:
    frames = np.asarray(check.real_array(name, np.atleast_1d(value)), np.float32)
    if frames.size == 1:
        return np.full(shape, frames.item(), np.float32)
    if frames.shape[-len(shape) :] != shape or frames.ndim > len(shape) + 1:
        raise ValueError(
            f"{name} has shape {frames.shape}, but a projection has {shape}. Pass one such frame, "
            "or a stack of them."
        )
    return np.asarray(np.median(frames.reshape(-1, *shape), axis=0))


def _air(counts: NDArray[np.float32]) -> NDArray[np.float32]:
    ends = max(counts.shape[-1] // 25, 1)
    sides = (
        np.nanmedian(counts[..., part], axis=(0, -1)) for part in (slice(ends), slice(-ends, None))
    )
    return np.asarray(np.maximum(*sides)[..., None])
