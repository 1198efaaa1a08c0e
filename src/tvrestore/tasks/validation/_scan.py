"""Checks of what describes a scan: the sinogram, its angles, its centre and the slices' size."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Array, Values
from tvrestore._notices import nothing_valid, notify, notify_unreadable
from tvrestore._numbers import real_number
from tvrestore.device._errors import readable_size
from tvrestore.device._memory import free_host_memory
from tvrestore.estimate.ct._rebinning import center_in
from tvrestore.operators.tomography._beam import AnyBeam, Beam
from tvrestore.operators.tomography._divergent import NEAREST_TO_DETECTOR, Cone, Fan
from tvrestore.operators.tomography._geometry import Geometry
from tvrestore.operators.tomography._parallel import ParallelBeam
from tvrestore.problems._filling import bridged
from tvrestore.problems._problem import output_dtype
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tiling._survey import valid_in

LONGEST_SIDE = 16384  # float32 holds places within a row to a thousandth of a pixel
_CENTER_ROWS = 8
_FULL = 0.5  # of what the fuller rows have


def sinogram_array(value: Any, name: str = "sinogram") -> Any:
    """Check a sinogram without loading it."""
    array = check.real_array(name, value)
    if array.ndim not in (2, 3):
        raise ValueError(
            f"{name} must be (angle, detector) or (angle, row, detector), but has shape "
            f"{array.shape}."
        )
    return array


def radians(angles: Any, unit: object, shape: tuple[int, ...] | None) -> Array:
    """Check `angles` and `angle_unit`, against the shape of a sinogram if there is one."""
    values = np.array(
        check.real_array("angles", np.atleast_1d(angles) if np.isscalar(angles) else angles), float
    )
    if values.ndim != 1 or (shape and len(values) != shape[0]):
        fix = (
            "Transpose the sinogram"
            if shape and values.shape == shape[-1:]
            else "Give one for each view"
        )
        views = f", and the sinogram has {shape[0]} views" if shape else ""
        raise ValueError(f"angles has shape {values.shape}{views}. {fix}.")
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise ValueError(
            f"angles has NaN or inf, first at index {bad[0]}. Correct it, or drop that view."
        )
    if unit is not None:
        return (
            values
            if check.choice("angle_unit", unit, ("degrees", "radians")) == "radians"
            else np.radians(values)
        )
    if 0 < np.ptp(values) <= 2 * math.pi + 0.1 and np.abs(values).max() <= 4 * math.pi:
        raise ValueError(
            f"angles run from {values.min():.3g} to {values.max():.3g}, and look like radians. "
            "Pass "
            'them in degrees, or say which they are with angle_unit="radians" or "degrees".'
        )
    return np.asarray(np.radians(values))


def side_of(size: object, bins: int) -> int:
    """Check `size`."""
    side = bins if size is None else size
    if not isinstance(side, Integral) or isinstance(side, bool):
        raise TypeError(f"size must be a whole number of pixels, but is {size!r}.")
    if not 1 <= int(side) <= LONGEST_SIDE or bins > LONGEST_SIDE:
        raise ValueError(
            f"size is {side} and the detector {bins} wide; each must be from 1 to {LONGEST_SIDE}. "
            "Bin or crop."
        )
    return int(side)


def given_center(center: object, bins: int) -> float | None:
    """Check `center`; None if it is to be found."""
    if check.is_auto(center):
        return None
    place = bins // 2 if center is None else real_number("center", center)
    if not -0.5 <= place <= bins - 0.5:
        raise ValueError(
            f"center is {center}, but must be a place on the detector, from 0 to {bins - 1}."
        )
    return float(place)


def binning_of(binning: object, shape: tuple[int, ...]) -> int:
    """Check `binning`."""
    if not isinstance(binning, Integral) or not 1 <= int(binning) <= shape[-1]:
        raise ValueError(
            f"binning must be a whole number from 1 to the detector's width, but is {binning!r}."
        )
    return int(binning)


def binned(scan: Values, binning: int) -> Values:
    """Return the means of the finite samples in blocks of the detector. Too few rows become one."""
    if binning == 1:
        return scan
    frames = scan.reshape(len(scan), -1, scan.shape[-1])
    height = min(binning, frames.shape[1])
    rows, columns = frames.shape[1] // height, frames.shape[2] // binning
    blocks = frames[:, : rows * height, : columns * binning].reshape(
        -1, rows, height, columns, binning
    )
    known = np.isfinite(blocks)
    with np.errstate(invalid="ignore"):
        means = blocks.sum((2, 4), where=known) / known.sum((2, 4), dtype=np.float32)
    return np.asarray(means if scan.ndim == 3 else means[:, 0])


def require_memory(samples: int, dtype: Any) -> None:
    """Refuse arrays that the host cannot hold."""
    if (needed := samples * np.dtype(dtype).itemsize) > (free := free_host_memory()):
        raise ValueError(
            f"This scan needs {readable_size(needed)}, and this machine has {readable_size(free)} "
            "free. Take some of its rows at a time, or bin it."
        )


def loaded(
    array: Any, mask: Any, arranged: Callable[[Any], Any], name: str, noun: str
) -> tuple[Values, NDArray[np.bool_] | None]:
    """Return the samples, and which are valid. NaN, inf and hidden ones count as masked too."""
    data = arranged(np.asarray(array)).astype(output_dtype(array.dtype), copy=False)
    valid = arranged(np.broadcast_to(valid_in(array, mask), array.shape))
    finite = np.isfinite(data)
    notify_unreadable(name, np.count_nonzero(valid & ~finite), noun)
    if (valid := valid & finite).all():
        return data, None
    if not valid.any():
        raise nothing_valid(noun)
    return bridged(data, valid), valid


@dataclass(frozen=True, eq=False)
class Rays:
    """A sinogram as (..., view, bin). Masked rays hold what lies between their neighbours."""

    data: Values
    valid: NDArray[np.bool_] | None

    @classmethod
    def of(cls, sinogram: Any, mask: Any = None) -> Self:
        """Load one."""
        return cls(
            *loaded(sinogram, mask, lambda values: np.moveaxis(values, 0, -2), "sinogram", "ray")
        )

    def typical(self) -> Array:
        """Return the mean of a few rows, from all over the detector, as (view, bin)."""
        rows = self.data.reshape(-1, *self.data.shape[-2:])
        return np.asarray(rows[:: len(rows) // _CENTER_ROWS + 1].mean(axis=0, dtype=float))

    def row_near_orbit(self, beam: Cone) -> int:
        """Choose the row that stands for a cone's."""
        contents = self.data[:, :: len(beam.angles) // 16 + 1].std(axis=(1, 2))
        return nearest_to_orbit(contents, np.arange(len(contents)) - beam.center_row)

    def centered(self, beam: AnyBeam) -> AnyBeam:
        """Return a beam with the centre that these rays show."""
        data = self.data
        if isinstance(beam, Cone):
            first = self.row_near_orbit(beam)
            data = data[max(first - _CENTER_ROWS // 2, 0) : first + _CENTER_ROWS // 2]
        typical = Rays(data, None).typical()
        if (center := center_in(typical, beam.plane)) is None:
            center = beam.bins // 2
            if np.ptp(typical):
                notify(
                    "These views do not show the axis of rotation, which is taken to be at "
                    f"{center}. Pass center."
                )
        return clear_of_source(replace(beam, center=float(center)))


def nearest_to_orbit(contents: Values, heights: Values) -> int:
    """Choose, among a cone's rows that have much in them, the one that is most like a fan."""
    is_full = contents >= _FULL * np.quantile(contents, 0.9, method="higher")
    return int(np.where(is_full, np.abs(heights), np.inf).argmin())


def beam_of(
    geometry: object, angles: Array, shape: tuple[int, ...], center: float | None, side: int
) -> Beam:
    """Check `beam` against a sinogram's shape. A centre that is not known yet is the middle."""
    bins = shape[-1]
    parallel = ParallelBeam(angles, bins, bins // 2 if center is None else center, side)
    if geometry is None:
        return parallel
    if not isinstance(geometry, Geometry):
        raise TypeError(
            f"beam must be a tvrestore.FanBeam, a ConeBeam or None, but is {geometry!r}."
        )
    return clear_of_source(geometry._posed(parallel, math.prod(shape[1:-1])))


def clear_of_source(beam: AnyBeam) -> AnyBeam:
    """Refuse a source that is too near."""
    if not isinstance(beam, Fan):
        return beam
    if beam.distance < NEAREST_TO_DETECTOR * beam.sides.max():
        slant = math.degrees(math.atan(beam.sides.max() / beam.distance))
        raise ValueError(
            f"The detector's edge is {slant:.0f}° from the central ray, and the limit is "
            f"{math.degrees(math.atan(1 / NEAREST_TO_DETECTOR)):.0f}°. Check that the pixel and "
            "both distances are in one unit; or crop the detector."
        )
    if beam.side > beam.widest_side:
        raise ValueError(
            f"A slice of {beam.side} voxels would reach too near the source, which is "
            f"{beam.distance:.4g} voxels from the axis. Pass a size of at most "
            f"{beam.widest_side // 1:.0f}, or check the beam's lengths."
        )
    return beam


def slices_of(slices: Any, shape: tuple[int, ...]) -> range:
    """Check `slices`."""
    every = range(math.prod(shape[1:-1]))
    if slices is None:
        return every
    is_pair = isinstance(slices, tuple | list) and len(slices) == 2
    if not is_pair or not all(isinstance(each, Integral | None) for each in slices):
        raise TypeError(f"slices must be two whole numbers, such as (10, 20), but is {slices!r}.")
    if not (chosen := every[slice(*slices)]):
        raise ValueError(f"slices is {slices}, and holds none. Choose within (0, {len(every)}).")
    return chosen


def some_rows(sinogram: Any, mask: Any, first: int, count: int) -> tuple[Any, Any]:
    """Load a few rows, or all of a single slice's sinogram, with their part of a checked mask."""
    index: Any = (slice(None), slice(first, first + count)) if sinogram.ndim == 3 else ...
    own = mask[index] if mask is not None and mask.shape[-2] > 1 else mask
    return np.asanyarray(sinogram[index]), own


def ray_mask(mask: Any, shape: tuple[int, ...]) -> NDArray[np.bool_] | None:
    """Check `mask`: for each ray, or for what broadcasts to them, such as each detector pixel."""
    if mask is None:
        return None
    array: NDArray[np.bool_] = np.asarray(check.real_array("mask", mask)) != 0
    array = array[:, None] if len(shape) == 3 and array.shape == shape[::2] != shape[1:] else array
    if array.ndim > len(shape) or any(
        n not in (1, m) for n, m in zip(array.shape[::-1], shape[::-1], strict=False)
    ):
        raise ValueError(
            f"mask has shape {array.shape}, but the data have {shape}. Give it that shape, or "
            "that of one frame."
        )
    return np.array(array, copy=None, ndmin=len(shape))
