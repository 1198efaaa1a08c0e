"""Estimates what an object adds to its rays outside the slice, from a coarse, wider one."""

import math
from dataclasses import replace

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._device import Device
from tvrestore.functionals._bounds import Bounds
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._fbp import filtered_back_projection
from tvrestore.operators.tomography._host import applied
from tvrestore.operators.tomography._parallel import ParallelBeam
from tvrestore.problems._model import Model
from tvrestore.problems.inverse._reconstruction import Reconstruction
from tvrestore.solvers.admm._ramp_fista import RampFISTA
from tvrestore.solvers.driver._loop import rough_point

_COARSE_BINS, _COARSE_VIEWS = 128, 180
_WIDENING = 1.8
_ITERATIONS, _WEIGHT = 60, 0.05  # the second, times the data's mean and the root of the views


def exterior_rays(beam: Beam, sinogram: Values, device: Device) -> Values:
    """Return the part of (..., view, bin) that a nonnegative object beyond the slice explains."""
    factor = math.ceil(beam.bins / _COARSE_BINS)
    bins, views = (
        beam.bins // factor,
        slice(None, None, math.ceil(len(beam.angles) / _COARSE_VIEWS)),
    )
    rows = sinogram.reshape(-1, *sinogram.shape[-2:])
    data = rows[:, views, : bins * factor].reshape(len(rows), -1, bins, factor).mean(axis=-1)
    side = math.ceil(_WIDENING * beam.side / factor / 2) * 2
    coarse = ParallelBeam(beam.angles[views], bins, (beam.center + 0.5) / factor - 0.5, side)
    # How much of each coarse pixel lies within the slice. Rows count down, and columns up, alike.
    places = (np.arange(side) - side // 2) * factor
    ends = np.array([0, beam.side]) - beam.side // 2 - 0.5
    within = np.diff(np.clip(ends[:, None], places - factor / 2, places + factor / 2), axis=0)[0]
    outside = np.stack([_solved(coarse, each, device) for each in data])
    outside *= 1 - np.outer(within, within) / factor**2
    wide = replace(coarse, angles=beam.angles, bins=bins + 3, center=coarse.center + 1)
    rays = applied(wide, outside, device, sinogram.dtype, is_adjoint=False)
    below, share = np.divmod((np.arange(beam.bins) + 0.5) / factor + 0.5, 1)
    first, second = (rays[..., below.astype(int) + k] for k in (0, 1))
    return np.asarray(first + share * (second - first), sinogram.dtype).reshape(sinogram.shape)


def _solved(beam: Beam, sinogram: Values, device: Device) -> Values:
    model, solver = Model(2, beam, bounds=Bounds(0)), RampFISTA(inner=4, momentum=0.9)
    guess = np.maximum(filtered_back_projection(beam, sinogram, device, np.float32), 0)
    weight = _WEIGHT * float(np.abs(sinogram).mean()) * math.sqrt(len(beam.angles))
    ends, real = (float(sinogram.min()), float(sinogram.max())), np.dtype(np.float32)
    if not weight:
        return guess
    problem = Reconstruction(
        model, beam.grid(()), sinogram[None], ends, real, np.array([weight]), guess=guess
    )
    with rough_point(problem, solver, device, _ITERATIONS) as (state, point):
        return np.asarray(state.image(point)[0])
