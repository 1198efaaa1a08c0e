"""What `decompose` is given, an image or a scan, and the settings that suit it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.lib.array_utils import normalize_axis_index

from tvrestore._arrays import Values
from tvrestore._notices import collected_notices
from tvrestore.device._device import Device
from tvrestore.device._errors import DeviceError
from tvrestore.device._grid import Grid
from tvrestore.device._memory import shortage
from tvrestore.estimate.screening._findings import Harm
from tvrestore.operators.tomography._fbp import filtered_back_projection
from tvrestore.operators.tomography._host import applied
from tvrestore.operators.tomography._parallel import ParallelBeam
from tvrestore.problems._decomposition import Box
from tvrestore.tasks._screening import Screen, Screened
from tvrestore.tasks.ct._reconstruct import reconstruct
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation import _scan as scan

Asked = Callable[[Screen], Screen]  # applies the argument `screen`

_COPIES = 50  # in float64, of the image and of the sinogram, on the device and the host together
_DIMMEST = 0.1  # of the peak of an image that is taken to run from 0 to 1


@dataclass(frozen=True, eq=False)
class SplitInput:
    """Arrays as (plane, ., .)."""

    data: Values
    valid: Values | None
    guess: Values
    restored: Callable[[Values], Values]  # gives planes the user's axes
    screened: Screened
    beam: ParallelBeam | None = None

    @classmethod
    def of_image(
        cls, image: Any, mask: Any, channel_axis: int | None, device: Device, asked: Asked
    ) -> Self:
        """Check and load an image."""
        array = check.real_array("data", image)
        if array.ndim < 2 + (channel_axis is not None):
            raise ValueError(
                f"data has shape {array.shape}, but must have rows and columns. Pass an image, or "
                "a stack of them."
            )
        axis = normalize_axis_index(channel_axis or 0, array.ndim, "channel_axis")
        shape = (array.shape[axis], *array.shape[:axis], *array.shape[axis + 1 :])
        _require_memory(shape, 0, device)
        channel, mask = None if channel_axis is None else axis, scan.ray_mask(mask, array.shape)
        plane = tuple(k for k in range(array.ndim) if k != channel)[-2:]
        screened = asked(Screen("data", Harm(spikes=False), plane, channel)).loaded(array, mask)
        data, valid = scan.loaded(
            screened.data,
            mask,
            lambda values: np.moveaxis(values, axis, 0).reshape(-1, *shape[-2:]),
            "data",
            "sample",
        )
        return cls(
            data, valid, data, lambda planes: np.moveaxis(planes.reshape(shape), 0, axis), screened
        )

    @classmethod
    def of_scan(
        cls,
        sinogram: Any,
        angles: Any,
        center: object,
        unit: object,
        mask: Any,
        device: Device,
        asked: Asked,
    ) -> Self:
        """Check and load a sinogram."""
        array = scan.sinogram_array(sinogram, "data")
        radians, side = scan.radians(angles, unit, array.shape), scan.side_of(None, array.shape[-1])
        place, shape = scan.given_center(center, side), (*array.shape[1:-1], side, side)
        _require_memory(shape, len(radians), device)
        mask = scan.ray_mask(mask, array.shape)
        screened = asked(Screen.of_scan(array.ndim)).loaded(array, mask)
        rays = scan.Rays.of(screened.data, mask)
        beam = ParallelBeam(radians, side, place or 0.0, side)
        beam = rays.centered(beam) if place is None else beam
        data = rays.data.reshape(-1, len(radians), side)
        valid = None if rays.valid is None else rays.valid.reshape(data.shape)
        return cls(
            data,
            valid,
            filtered_back_projection(beam, data, device, np.float64),
            lambda planes: planes.reshape(shape),
            screened,
            beam,
        )

    def span(self, noise_bound: float) -> float:
        """Return 1 for an image that runs from 0 to 1, and otherwise its range, 0 included."""
        low, high = self._range()
        is_usual = self.beam is None and -noise_bound <= low and _DIMMEST < high <= 1 + noise_bound
        return 1.0 if is_usual or (self.beam and _DIMMEST < high <= 1.1) else high - low or 1.0

    def usual_bounds(self, noise_bound: float) -> tuple[float, float]:
        """Return what "auto" stands for."""
        if self.span(noise_bound) == 1 and self._range()[1] > _DIMMEST:
            return 0.0, 1.0
        return (0.0, math.inf) if self.beam else self._range()

    def usual_noise_bound(self, bounds: tuple[float, float], device: Device) -> float:
        """Return one that some image is known to meet."""
        if not (beam := self.beam):
            return 0.0
        rays = np.moveaxis(
            np.ma.masked_array(self.data, False if self.valid is None else ~self.valid), 1, 0
        )
        with collected_notices():
            image = reconstruct(
                rays,
                beam.angles,
                center=beam.center,
                angle_unit="radians",
                bounds=bounds,
                tol=0.05,
                screen=False,
                device=device.name,
            ).image
        misfits = (
            np.moveaxis(applied(beam, image, device, np.float32, is_adjoint=False), 1, 0) - rays
        )
        return float(np.abs(misfits).max()) or 1.0

    def boxes(
        self, bounds: tuple[float, float], noise_bound: float, unit: float
    ) -> tuple[Box, Box]:
        """Return the limits of the image and of its sinogram, in multiples of `unit`."""
        data = self.data.astype(float)
        slack = np.where(True if self.valid is None else self.valid, noise_bound, np.inf)
        own = Box(bounds[0] / unit, bounds[1] / unit)
        measured = Box((data - slack) / unit, (data + slack) / unit)
        if self.beam:
            return own, measured
        # Data that were made to lie just within the noise bound may miss it by their rounding.
        rounding = np.finfo(self.data.dtype).eps * np.abs(data).max() / unit
        if (np.maximum(measured.low - own.high, own.low - measured.high) > rounding).any():
            raise ValueError(
                f"No image within bounds={bounds} lies within noise_bound={noise_bound:g} of the "
                f"data, which run from {data.min():.4g} to {data.max():.4g}. Widen bounds, raise "
                'noise_bound, or pass "auto" for bounds and texture_bound.'
            )
        return Box(own.clip(measured.low), own.clip(measured.high)), measured

    def _range(self) -> tuple[float, float]:
        if self.beam:  # Filtered back-projection overshoots.
            return 0.0, max(
                float(np.quantile(self.guess, 0.99)), float(self.data.max()) / self.beam.side, 0.0
            )
        return min(float(self.data.min()), 0.0), max(float(self.data.max()), 0.0)


def _require_memory(shape: tuple[int, ...], views: int, device: Device) -> None:
    grid = Grid(shape[:-2], shape[-2:], (1.0, 1.0))
    if lack := shortage(
        device, grid, np.float64, [1] * (_COPIES + math.ceil(_COPIES / 3 * views / shape[-1]))
    ):
        raise DeviceError(
            f"This decomposition {lack}. Take some of its planes at a time, or crop them."
        )
