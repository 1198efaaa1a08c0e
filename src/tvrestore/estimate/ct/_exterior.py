"""Estimates what an object adds to its rays outside the volume, from a coarse, larger one."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.device._device import Device
from tvrestore.functionals._bounds import Bounds
from tvrestore.operators.tomography._beam import AnyBeam, Beam
from tvrestore.operators.tomography._divergent import Cone
from tvrestore.operators.tomography._fbp import filtered_back_projection
from tvrestore.operators.tomography._host import applied
from tvrestore.problems._model import Model
from tvrestore.problems.inverse._reconstruction import Reconstruction
from tvrestore.solvers.admm._ramp_fista import RampFISTA
from tvrestore.solvers.driver._loop import rough_point

_COARSE_BINS, _COARSE_VIEWS = 128, 180
_COARSE_SIDE = 256  # of a cone's volume
_AT_ONCE = 1 << 24  # voxels
_WIDENING = 1.8
_ITERATIONS, _WEIGHT = 60, 0.05  # the second, times the data's mean and the root of the views


@dataclass(frozen=True)
class Surroundings:
    """Where there may be more of the object than a cone's slices hold."""

    slices: range | None  # by their z; None if it may go on above and below
    is_wide: bool


def exterior_rays(beam: Beam, sinogram: Values, device: Device) -> Values:
    """Return the part of (..., view, bin) that a nonnegative object beyond the slice explains."""
    factor = math.ceil(beam.bins / _COARSE_BINS)
    rows = sinogram.reshape(-1, *sinogram.shape[-2:])
    coarse, data = _coarse_scan(beam, rows, factor, _WIDENING)
    side, bins = coarse.side, coarse.bins
    # How much of each coarse pixel lies within the slice. Rows count down, and columns up, alike.
    places = (np.arange(side) - side // 2) * factor
    ends = np.array([0, beam.side]) - beam.side // 2 - 0.5
    within = np.diff(np.clip(ends[:, None], places - factor / 2, places + factor / 2), axis=0)[0]
    outside = np.stack([_solved(coarse, each, Bounds(0), device) for each in data])
    outside *= 1 - np.outer(within, within) / factor**2
    wide = replace(coarse, angles=beam.angles, bins=bins + 3, center=coarse.center + 1)
    rays = applied(wide, outside, device, sinogram.dtype, is_adjoint=False)
    below, share = np.divmod((np.arange(beam.bins) + 0.5) / factor + 0.5, 1)
    first, second = (rays[..., below.astype(int) + k] for k in (0, 1))
    return np.asarray(first + share * (second - first), sinogram.dtype).reshape(sinogram.shape)


def cone_exterior_rays(
    beam: Cone, sinogram: Values, around: Surroundings, bounds: Bounds, device: Device
) -> Values | None:
    """Return the part of (row, view, bin) that is due to anything outside a cone's slices."""
    widening = _WIDENING if around.is_wide else 1
    factor = max(math.ceil(widening * beam.bins / _COARSE_SIDE), 2)
    wide = replace(beam, side=max(int(min(widening * beam.side, beam.widest_side)), beam.side))
    crossed = wide.crossed()
    limits = around.slices or crossed
    first = min(max(crossed.start, limits.start), beam.slices.start)
    stop = max(min(crossed.stop, limits.stop), beam.slices.stop)
    wide = replace(wide, slices=range(first, stop))
    if wide.slices == beam.slices and wide.side == beam.side:
        return None
    (coarse, data), rays = _coarse_scan(wide, sinogram, factor, 1), np.zeros_like(sinogram)
    image = _solved(coarse, data, bounds, device) / np.float32(factor)
    # It is projected on the fine grid, where the volume's faces are sharp.
    across = (np.arange(wide.side) - wide.side // 2) / factor + coarse.side // 2
    inner = slice(start := wide.side // 2 - beam.side // 2, start + beam.side)
    for some in np.array_split(wide.slices, math.ceil(len(wide.slices) * wide.side**2 / _AT_ONCE)):
        is_inside = np.isin(some, beam.slices)
        if not some.size or (is_inside.all() and wide.side == beam.side):
            continue
        fine = _sampled(image, [some / factor - coarse.slices[0], across, across])
        fine[is_inside, inner, inner] = 0
        part, rows = wide.slab(slice(some[0] - first, some[-1] + 1 - first))
        rays[rows] += applied(part, fine, device, np.float32, is_adjoint=False)
    return rays


def _sampled(image: Values, places: list[Array]) -> Values:
    """Interpolate linearly along each axis in turn."""
    for axis, own in enumerate(places):
        below, share = np.divmod(np.clip(own, 0, image.shape[axis] - 1), 1)
        low, high = (image.take(below.astype(int) + k, axis, mode="clip") for k in (0, 1))
        image = low + share.astype(np.float32).reshape(-1, *[1] * (2 - axis)) * (high - low)
    return image


def _coarse_scan(
    beam: AnyBeam, rows: Values, factor: int, widening: float
) -> tuple[AnyBeam, Values]:
    """Bin a scan, and thin out its views. Only a cone's rows are merged."""
    views = slice(None, None, math.ceil(len(beam.angles) / _COARSE_VIEWS))
    side, height = math.ceil(widening * beam.side / factor / 2) * 2, factor if beam.heights else 1
    blocks = np.pad(rows[:, views], [(0, -len(rows) % height), (0, 0), (0, 0)], "edge")
    changes: Any = {"rows": len(blocks)} if beam.heights else {}
    coarse = replace(beam, angles=beam.angles[views], **changes).binned(factor, side)
    coarse = replace(coarse, side=int(min(side, coarse.widest_side + 2)))
    shape = (len(blocks) // height, height, -1, coarse.bins, factor)
    return coarse, blocks[..., : coarse.bins * factor].reshape(shape).mean(axis=(1, 4))


def _solved(beam: Beam, sinogram: Values, bounds: Bounds, device: Device) -> Values:
    grid = beam.grid((beam.heights or ())[:1])
    model, solver = Model(grid.dims, beam, bounds=bounds), RampFISTA(inner=4, momentum=0.9)
    guess = np.maximum(filtered_back_projection(beam, sinogram, device, np.float32), bounds.low)
    weight = _WEIGHT * float(np.abs(sinogram).mean()) * math.sqrt(len(beam.angles))
    ends, real = (float(sinogram.min()), float(sinogram.max())), np.dtype(np.float32)
    if not weight:
        return guess
    problem = Reconstruction(
        model, grid, sinogram[None], ends, real, np.array([weight]), guess=guess
    )
    with rough_point(problem, solver, device, _ITERATIONS) as (state, point):
        return np.asarray(state.image(point)[0])
