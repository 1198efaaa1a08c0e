"""What is found once, on a few rows of a scan, and then corrected in all of it."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvrestore._activity import begin_phase
from tvrestore._arrays import Array, Values
from tvrestore._notices import collected_notices, notify
from tvrestore.device._device import Device
from tvrestore.estimate.ct._center import axis_of, is_truncated, truncated_ends
from tvrestore.estimate.ct._consistency import scan_doubts
from tvrestore.estimate.ct._exterior import Surroundings, cone_exterior_rays, exterior_rays
from tvrestore.estimate.ct._rebinning import center_in, turns_the_other_way
from tvrestore.estimate.ct._views import aligning_shifts, blank_views, notify_blank_views, shifted
from tvrestore.functionals._bounds import Bounds
from tvrestore.operators.tomography._beam import Beam, is_full_turn
from tvrestore.operators.tomography._divergent import Cone
from tvrestore.operators.tomography._fbp import filtered_back_projection
from tvrestore.operators.tomography._host import applied
from tvrestore.problems._filling import bridged
from tvrestore.tasks._screening import Screen
from tvrestore.tasks.validation._scan import Rays, binned, nearest_to_orbit, side_of, some_rows
from tvrestore.tiling._survey import usable_in

_BANDS, _BAND_ROWS = 7, 4  # of the detector that are looked at
_ORBIT_ROWS = 8  # of one more, where a cone is a fan
_STEEPEST = math.tan(math.radians(5))  # beyond it, a drift is a fault of the rows and no tilt
_ALIGNED_BINS = 256
_AT_THE_END = 0.1  # of the highest line integrals: more in the last rows is part of the object
_BACKWARDS = (
    "Opposite rays agree far better if the object turns the other way. Negate the angles, or pass "
    "screen=True."
)
_LONG = {
    True: "What lies above and below the volume was estimated, and taken off the rays.",
    False: "What lies above and below the volume will gather in its last slices. Pass screen=True.",
}


@dataclass(frozen=True)
class Wishes:
    """The arguments that say what is to be found and mended."""

    finds_center: bool
    tilt: float | None
    side: int | None
    jitter: bool
    looks: bool  # for faults at all
    mends: bool  # also those that change the problem as it was stated
    is_nonnegative: bool
    solves: bool


@dataclass(frozen=True, eq=False)
class Corrections:
    """The geometry of a scan whose axis stands upright and whose views stand still."""

    beam: Beam  # its centre is that of the middle row
    rows: int
    fullest_row: int  # one that has more in it than most
    drift: float = 0.0  # of the centre, for each row
    shifts: Array | None = None  # of each view
    is_blank: NDArray[np.bool_] | None = None
    is_wide: bool = False  # what lies around the slice is to be taken off the rays
    is_long: bool = False  # and what lies above and below a cone's volume
    doubts: tuple[str, ...] = ()

    @classmethod
    def of(cls, array: Any, mask: Any, stated: Beam, wishes: Wishes, device: Device) -> Self:
        """Look at a sinogram, which may be lazy, and say what will be mended."""
        begin_phase("Finding the axis and the faults of the scan")
        rows, angles = math.prod(array.shape[1:-1]), stated.angles
        bands, places = _bands(array, mask, stated, screens=wishes.mends)
        is_blank = blank_views(bands.mean(axis=0)) & wishes.mends
        notify_blank_views(is_blank)
        bands, beam = bands[:, ~is_blank], replace(stated.plane, angles=angles[~is_blank])
        chosen: Any = slice(None)  # the bands that show the geometry
        fullest = np.argsort(bands.sum(axis=(1, 2)))[len(bands) * 3 // 4]
        if isinstance(stated, Cone):
            heights = places + (rows - 1) / 2 - stated.center_row
            fullest = nearest_to_orbit(bands.std(axis=(1, 2)), heights)
            chosen = [fullest]

        doubts = []
        if wishes.looks and turns_the_other_way(
            bands[chosen].mean(axis=0), beam, knows_center=not wishes.finds_center
        ):
            beam, doubts = replace(beam, angles=-beam.angles), [_BACKWARDS] * (not wishes.mends)
            if wishes.mends:
                angles = -angles
                notify("The views turn the other way than the angles say, so those were negated.")
        drift = _drift(bands, places, replace(stated, angles=beam.angles), wishes)
        upright = shifted(bands, drift * places[:, None, None])
        typical = upright[chosen].mean(axis=0)
        beam = Rays(typical, None).centered(beam) if wishes.finds_center else beam
        shifts = np.zeros(len(angles)) if wishes.jitter else None
        if shifts is not None:
            shifts[~is_blank] = _aligned(
                typical, beam, device, keeps_center=not wishes.finds_center
            )
            typical = shifted(typical, shifts[~is_blank, None])
            beam = Rays(typical, None).centered(beam) if wishes.finds_center else beam
            notify(f"The views were aligned; they shook by {shifts.std():.2g} pixels (RMS).")

        side, is_wide = _side(upright.mean(axis=0), beam, wishes)
        if wishes.looks and not doubts:
            is_given, is_nonnegative = not wishes.finds_center, wishes.is_nonnegative
            doubts = scan_doubts(typical, beam, is_given=is_given, is_nonnegative=is_nonnegative)
        may_estimate = wishes.mends and wishes.is_nonnegative and not doubts
        may_estimate &= wishes.solves or not stated.heights
        if is_wide and not doubts:
            _warn_of_truncation(side, beam.bins, is_mended=may_estimate and wishes.side is None)
        is_long = isinstance(stated, Cone) and wishes.looks and wishes.solves and _is_long(bands)
        if is_long and wishes.is_nonnegative and not doubts:
            notify(
                f"The object reaches past the detector's first or last row. {_LONG[may_estimate]}"
            )
        return cls(
            replace(stated, angles=angles, center=beam.center, side=side),
            rows,
            round(places[fullest] + (rows - 2) / 2),
            drift,
            shifts,
            is_blank if is_blank.any() else None,
            is_wide and may_estimate and wishes.side is None,
            is_long and may_estimate,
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

    def applied(self, rays: Rays, first_row: int = 0) -> Rays:
        """Correct some rows. A ray is valid if the nearest one that it comes from is."""
        data, valid = rays.data, rays.valid
        if self.is_blank is not None and (valid is None or valid[..., ~self.is_blank, :].any()):
            valid = np.broadcast_to(~self.is_blank[:, None], data.shape) & (valid is None or valid)
            data = bridged(data, valid)
        for offsets, axis in self._moves(data, first_row):
            data = shifted(data, offsets, axis)
            if valid is not None:
                valid = shifted(valid.astype(np.float32), np.rint(offsets), axis) > 0.5
        return Rays(data, valid)

    def within(self, rays: Rays, part: Beam, bounds: Bounds, device: Device) -> Rays:
        """Take off corrected rays what the object adds to them outside some of the slices."""
        if isinstance(part, Cone) and isinstance(self.beam, Cone):
            around = Surroundings(None if self.is_long else self.beam.slices, self.is_wide)
            outside = cone_exterior_rays(part, rays.data, around, bounds, device)
        else:
            outside = exterior_rays(part, rays.data, device) if self.is_wide else None
        return rays if outside is None else Rays(rays.data - outside, rays.valid)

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


def _bands(array: Any, mask: Any, beam: Beam, *, screens: bool) -> tuple[Array, Array]:
    """Return the mean sinograms of a few bands of rows, and their places from the middle row."""
    rows = math.prod(array.shape[1:-1])
    count = min(rows, _BANDS)
    height = min(rows // count, _BAND_ROWS)
    firsts, found = np.linspace(0, rows - height, count).round().astype(int).tolist(), []
    spans = [(first, height) for first in firsts]
    if isinstance(beam, Cone) and rows > _ORBIT_ROWS:
        first = min(max(round(beam.center_row + 0.5 - _ORBIT_ROWS / 2), 0), rows - _ORBIT_ROWS)
        spans = [each for each in spans if not -height < each[0] - first < _ORBIT_ROWS]
        spans = sorted([*spans, (first, _ORBIT_ROWS)])
    for first, height in spans:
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


def _drift(bands: Array, places: Array, beam: Beam, wishes: Wishes) -> float:
    """Return by how much the centre moves from row to row."""
    # Away from its orbit, only a full turn of a cone has a centre that its errors leave in place.
    can_tell = not isinstance(beam, Cone) or is_full_turn(beam.angles)
    if wishes.tilt is not None or not (wishes.looks and can_tell):
        return math.tan(math.radians(wishes.tilt or 0))
    if not (axis := axis_of(bands, places, partial(center_in, beam=beam.plane))):
        return 0.0
    notify(
        f"The axis of rotation is tilted by {math.degrees(math.atan(axis[1])):.3g}°, or "
        f"{abs(axis[1]) * np.ptp(places):.2g} pixels over all rows, which was corrected."
    )
    return axis[1]


def _is_long(bands: Array) -> bool:
    """Tell whether the object shows in the first or the last of them."""
    from scipy.ndimage import uniform_filter1d

    peaks = np.median(uniform_filter1d(bands, max(bands.shape[-1] // 16, 1)).max(axis=-1), axis=-1)
    return bool(max(peaks[0], peaks[-1]) > _AT_THE_END * peaks.max() > 0)


def _aligned(sinogram: Array, beam: Beam, device: Device, *, keeps_center: bool) -> Array:
    """Match each view with what a smooth image of all predicts, on a binned detector."""
    from scipy.ndimage import gaussian_filter

    factor = math.ceil(beam.bins / _ALIGNED_BINS)
    small = binned(sinogram, factor)
    side = (3 if is_truncated(sinogram) else 2) * beam.sides.max() / factor
    coarse = beam.binned(factor, math.ceil(min(side, beam.widest_side / factor)))

    def reprojected(views: Array) -> Array:
        image = filtered_back_projection(coarse, views, device, np.float32)
        return applied(coarse, gaussian_filter(image, 1), device, np.float64, is_adjoint=False)

    shifts = factor * aligning_shifts(small, reprojected)
    # A circling of all views only moves the object, and a common shift is the centre's.
    waves = np.stack([np.cos(beam.angles), np.sin(beam.angles), np.ones(len(shifts))], axis=1)
    amounts = np.linalg.lstsq(waves, shifts)[0] * (1, 1, not keeps_center)
    return np.asarray(shifts - waves @ amounts)


def _side(typical: Array, beam: Beam, wishes: Wishes) -> tuple[int, bool]:
    """Return the side of a slice, and whether the object is wider than what the views cover."""
    ends, sides = truncated_ends(typical), beam.sides
    if not (beam.is_offset and ends[sides.argmin()]):
        return wishes.side or beam.bins, any(ends)
    if wishes.side is not None or not wishes.looks:
        return wishes.side or beam.bins, ends[sides.argmax()]
    side = side_of(int(min(2 * math.ceil(sides.max()), beam.widest_side)), beam.bins)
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
