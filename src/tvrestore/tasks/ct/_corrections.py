"""What is found once, on a few rows of a scan, and then corrected in all of it."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Array, Values
from tvrestore._notices import collected_notices, notify
from tvrestore.device._device import Device
from tvrestore.estimate.ct._center import axis_of, is_truncated, truncated_ends
from tvrestore.estimate.ct._consistency import scan_doubts
from tvrestore.estimate.ct._exterior import exterior_rays
from tvrestore.estimate.ct._views import aligning_shifts, blank_views, notify_blank_views, shifted
from tvrestore.operators.tomography._fbp import filtered_back_projection
from tvrestore.operators.tomography._host import applied
from tvrestore.operators.tomography._parallel import ParallelBeam
from tvrestore.problems._filling import bridged
from tvrestore.tasks._screening import Screen
from tvrestore.tasks.validation._scan import Rays, binned, side_of, some_rows
from tvrestore.tiling._survey import usable_in

_BANDS, _BAND_ROWS = 7, 4  # of the detector that are looked at
_STEEPEST = math.tan(math.radians(5))  # beyond it, a drift is a fault of the rows and no tilt
_ALIGNED_BINS = 256


@dataclass(frozen=True)
class Wishes:
    """The arguments that say what is to be found and mended."""

    center: float | None
    tilt: float | None
    side: int | None
    jitter: bool
    looks: bool  # for faults at all
    mends: bool  # also those that change the problem as it was stated
    is_nonnegative: bool


@dataclass(frozen=True, eq=False)
class Corrections:
    """The geometry of a scan whose axis stands upright and whose views stand still."""

    beam: ParallelBeam  # its centre is that of the middle row
    rows: int
    fullest_row: int  # one that has more in it than most
    drift: float = 0.0  # of the centre, for each row
    shifts: Array | None = None  # of each view
    is_blank: NDArray[np.bool_] | None = None
    has_exterior: bool = False
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, array: Any, mask: Any, angles: Array, wishes: Wishes, device: Device) -> Self:
        """Look at a sinogram, which may be lazy, and say what will be mended."""
        rows, bins = math.prod(array.shape[1:-1]), array.shape[-1]
        bands, places = _bands(array, mask, screens=wishes.mends)
        is_blank = blank_views(bands.mean(axis=0)) & wishes.mends
        notify_blank_views(is_blank)
        bands, known = bands[:, ~is_blank], angles[~is_blank]

        drift = math.tan(math.radians(wishes.tilt or 0))
        if wishes.tilt is None and wishes.looks and (axis := axis_of(bands, places, known)):
            drift = axis[1]
            notify(
                f"The axis of rotation is tilted by {math.degrees(math.atan(drift)):.3g}°, or "
                f"{abs(drift) * (rows - 1):.2g} pixels over all rows, which was corrected."
            )
        typical = shifted(bands, drift * places[:, None, None]).mean(axis=0)
        beam = Rays(typical, None).beam(known, wishes.center, bins)
        shifts = np.zeros(len(angles)) if wishes.jitter else None
        if shifts is not None:
            shifts[~is_blank] = _aligned(
                typical, beam, device, keeps_center=wishes.center is not None
            )
            typical = shifted(typical, shifts[~is_blank, None])
            beam = Rays(typical, None).beam(known, wishes.center, bins)
            notify(f"The views were aligned; they shook by {shifts.std():.2g} pixels (RMS).")

        side, is_wide = _side(typical, beam, wishes)
        doubts = (
            scan_doubts(
                typical,
                known,
                beam.center,
                is_given=wishes.center is not None,
                is_nonnegative=wishes.is_nonnegative,
            )
            if wishes.looks
            else []
        )
        has_exterior = is_wide and wishes.mends and wishes.side is None and wishes.is_nonnegative
        if is_wide and not doubts:
            _warn_of_truncation(side, bins, is_mended=has_exterior)
        beam = replace(beam, angles=angles, side=side)
        blank = is_blank if is_blank.any() else None
        fullest = places[np.argsort(bands.sum(axis=(1, 2)))[len(bands) * 3 // 4]] + (rows - 2) / 2
        return cls(
            beam,
            rows,
            round(fullest),
            drift,
            shifts,
            blank,
            has_exterior and not doubts,
            tuple(doubts),
        )

    @property
    def tilt(self) -> float:
        """In degrees."""
        return math.degrees(math.atan(self.drift))

    @property
    def reach(self) -> int:
        """How many rows away a corrected row comes from."""
        return math.ceil(abs(self.drift) * self.beam.bins) + 2 if self._turns else 0

    def applied(self, rays: Rays, device: Device, first_row: int = 0) -> Rays:
        """Correct some rows. A ray is valid if the nearest one that it comes from is."""
        data, valid = rays.data, rays.valid
        if self.is_blank is not None and (valid is None or valid[..., ~self.is_blank, :].any()):
            valid = np.broadcast_to(~self.is_blank[:, None], data.shape) & (valid is None or valid)
            data = bridged(data, valid)
        for offsets, axis in self._moves(data, first_row):
            data = shifted(data, offsets, axis)
            if valid is not None:
                valid = shifted(valid.astype(np.float32), np.rint(offsets), axis) > 0.5
        if self.has_exterior:
            data = data - exterior_rays(self.beam, data, device)
        return Rays(data, valid)

    @property
    def _turns(self) -> bool:
        """Whether rows mix, since the ends of the detector lie far above and below its middle."""
        return 0.5 < abs(self.drift) * self.beam.bins < min(self.rows, _STEEPEST * self.beam.bins)

    def _moves(self, data: Values, first_row: int) -> list[tuple[Values, int]]:
        """Turn each frame by two shears, of which the first also takes out its jitter."""
        along: Values = np.zeros((1, 1)) if self.shifts is None else self.shifts[:, None]
        if data.ndim == 3 and self.drift:
            places = first_row + np.arange(len(data)) - (self.rows - 1) / 2
            along = along + self.drift * places[:, None, None]
        across = -self.drift * (np.arange(self.beam.bins) - self.beam.center)
        return [(along, -1)] * bool(along.any()) + [(across, -3)] * self._turns


def _bands(array: Any, mask: Any, *, screens: bool) -> tuple[Array, Array]:
    """Return the mean sinograms of a few bands of rows, and their places from the middle row."""
    rows = math.prod(array.shape[1:-1])
    count = min(rows, _BANDS)
    height = min(rows // count, _BAND_ROWS)
    found = []
    for first in np.linspace(0, rows - height, count).round().astype(int).tolist():
        with collected_notices():  # The whole scan will be warned of.
            piece, own = some_rows(array, mask, first, height)
            if usable_in(piece, own).any():
                screening = replace(Screen.of_scan(array.ndim), given=screens)
                typical = Rays.of(screening.loaded(piece, own).data, own).typical()
                found.append((typical, first + (height - rows) / 2))
    if not found:
        return np.zeros((1, array.shape[0], array.shape[-1])), np.zeros(1)
    bands, places = map(np.array, zip(*found, strict=True))
    return bands, places


def _aligned(sinogram: Array, beam: ParallelBeam, device: Device, *, keeps_center: bool) -> Array:
    """Match each view with what a smooth image of all predicts, on a binned detector."""
    from scipy.ndimage import gaussian_filter

    factor = math.ceil(beam.bins / _ALIGNED_BINS)
    small = binned(sinogram, factor)
    bins, center = small.shape[1], (beam.center + 0.5) / factor - 0.5
    side = math.ceil((3 if is_truncated(sinogram) else 2) * max(center, bins - center))
    coarse = ParallelBeam(beam.angles, bins, center, side)

    def reprojected(views: Array) -> Array:
        image = filtered_back_projection(coarse, views, device, np.float32)
        return applied(coarse, gaussian_filter(image, 1), device, np.float64, is_adjoint=False)

    shifts = factor * aligning_shifts(small, reprojected)
    # A circling of all views only moves the object, and a common shift is the centre's.
    waves = np.stack([np.cos(beam.angles), np.sin(beam.angles), np.ones(len(shifts))], axis=1)
    amounts = np.linalg.lstsq(waves, shifts)[0] * (1, 1, not keeps_center)
    return np.asarray(shifts - waves @ amounts)


def _side(typical: Array, beam: ParallelBeam, wishes: Wishes) -> tuple[int, bool]:
    """Return the side of a slice, and whether the object is wider than what the views cover."""
    ends, sides = truncated_ends(typical), beam.sides
    if not (beam.is_offset and ends[sides.argmin()]):
        return wishes.side or beam.bins, any(ends)
    if wishes.side is not None or not wishes.looks:
        return wishes.side or beam.bins, ends[sides.argmax()]
    side = side_of(2 * math.ceil(sides.max()), beam.bins)
    notify(
        f"The axis lies near an edge of the detector, over a full turn: a half acquisition. The "
        f"slice has grown to {side} pixels to hold the object."
    )
    return side, ends[sides.argmax()]


def _warn_of_truncation(side: int, bins: int, *, is_mended: bool) -> None:
    fate = "Only what every view sees is reliable, and its level less so than its detail."
    if is_mended:
        fate = f"What lies outside the slice was estimated, and taken off the rays. {fate}"
    elif side <= bins:
        fate = (
            "What lies outside will gather in a bright rim. Pass a size that holds all of it, such "
            f"as {bins * 3 // 2}; or no size, with screen=True."
        )
    notify(f"The object is wider than the detector. {fate}")
