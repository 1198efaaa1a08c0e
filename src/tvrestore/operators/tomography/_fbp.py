"""Filtered back-projection. For a cone it is the method of Feldkamp, Davis and Kress (1984)."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._device import Device
from tvrestore.operators._transforms import workers
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._divergent import NEAREST_TO_DETECTOR, Cone, Fan
from tvrestore.operators.tomography._host import host_projector, slabs_of
from tvrestore.operators.tomography._redundancy import ray_weights

_RAYS_AT_ONCE = 1 << 26


def filtered_back_projection(beam: Beam, sinogram: Values, device: Device, real: Any) -> Values:
    """Invert H approximately."""
    stack, filtering = sinogram.reshape(-1, *sinogram.shape[-2:]), _Filtering(beam, real)
    wide, extra = filtering.wide, 0
    if isinstance(wide, Cone):
        # Where a voxel's ray passes above or below the detector, the last row stands for it.
        extra = len(wide.slices) + math.ceil(abs(wide.center_row))
        wide = replace(wide, rows=wide.rows + 2 * extra, center_row=wide.center_row + extra)
    count = wide.heights[0] if wide.heights else len(stack)
    image = np.zeros((count, beam.side, beam.side), real)
    for some, part, seeing in slabs_of(wide, count):
        rows = np.clip(np.arange(seeing.start, seeing.stop) - extra, 0, len(stack) - 1)
        batches = math.ceil(len(rows) * len(beam.angles) * wide.bins / _RAYS_AT_ONCE)
        for views in np.array_split(np.arange(len(beam.angles)), min(batches, len(beam.angles))):
            filtered = np.empty((len(rows), len(views), wide.bins), real)
            for k, row in enumerate(rows):
                is_repeated = k and row == rows[k - 1]
                filtered[k] = filtered[k - 1] if is_repeated else filtering.of(stack, row, views)
            batch = replace(part, angles=part.angles[views])
            with host_projector(batch, some.stop - some.start, device, real) as projector:
                image[some] += projector.adjoint(filtered)
    return image if sinogram.ndim == 3 else image[0]


class _Filtering:
    """Weights and filters the sinogram of one row, onto a detector that reaches every pixel."""

    def __init__(self, beam: Beam, real: Any) -> None:
        from scipy.fft import next_fast_len, rfft

        reach, self._beam, self._real = 0.71 * beam.side, beam, real
        wide = beam
        if isinstance(beam, Fan):
            slant = min(math.tan(math.asin(reach / beam.distance)), 1 / NEAREST_TO_DETECTOR)
            reach, wide = beam.distance * slant, replace(beam, is_for_fbp=True)
        self._before, after = (math.ceil(max(reach - each, 0)) + 2 for each in beam.sides)
        bins = self._before + beam.bins + after
        self.wide = replace(wide, bins=bins, center=beam.center + self._before)
        size = self._size = next_fast_len(2 * bins, real=True)  # so that nothing wraps around
        distances = np.minimum(np.arange(size), size - np.arange(size))
        taps = np.where(distances % 2, -1 / (np.pi * distances + 1e-30) ** 2, (distances == 0) / 4)
        self._ramp, self._weights = rfft(taps).real.astype(real), ray_weights(beam).astype(real)
        # An object that is wider than the detector is taken to fade beyond it, not to end there.
        count = (size - beam.bins) // 2
        places = np.minimum(np.arange(count) / min(beam.bins / 2, count), 1)
        self._fade = np.cos(np.pi / 2 * places) ** 2

    def of(self, stack: Values, row: int, views: Values) -> Values:
        """Return (view, bin) on the wide detector."""
        from scipy.fft import irfft, rfft

        bins, fade, before = self._beam.bins, self._fade, self._before
        cosines = self._cosines(row)
        rays = stack[row, views] * self._weights[views] * cosines[before : before + bins]
        ring = np.zeros((len(rays), self._size), self._real)
        ring[:, :bins] = rays
        ring[:, bins : bins + len(fade)] = rays[:, -3:].mean(axis=1, keepdims=True) * fade
        ring[:, -len(fade) :] = rays[:, :3].mean(axis=1, keepdims=True) * fade[::-1]
        threads = workers(ring)
        ring = irfft(rfft(ring, workers=threads) * self._ramp, self._size, workers=threads)
        # The second cosine takes out the rays' lengths, which the adjoint multiplies by.
        return np.asarray(np.c_[ring[:, -before:], ring[:, : self.wide.bins - before]] * cosines)

    def _cosines(self, row: int) -> Values:
        """Return those of the rays' angles with the central one."""
        wide = self.wide
        height = row - wide.center_row if isinstance(wide, Cone) else 0
        distance = wide.distance if isinstance(wide, Fan) else math.inf
        slants = np.hypot(np.arange(wide.bins) - wide.center, height) / distance
        return np.asarray(1 / np.hypot(slants, 1), self._real)
