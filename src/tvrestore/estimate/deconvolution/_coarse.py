"""Starts a deconvolution from solves of binned data.

Those can afford all the margin that light comes from. What they find beyond the next level's
narrower margin is kept as stray light, so that the costly level solves little more than the frame.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import DTypeLike

from tvrestore._arrays import Values
from tvrestore.device._device import Device
from tvrestore.operators.blur._open import OpenBlur, middle
from tvrestore.problems.deconvolution._problem import Deconvolution
from tvrestore.solvers._scaled_gradient import ScaledGradient
from tvrestore.solvers.driver._loop import rough_point

_MARGINS = (6, 8, 8)  # at the finest level; that along the depth doubles at each coarser one
_MOST_LIGHT, _ALL_LIGHT = 0.9, 0.98
_LEAST_SIDE = 24  # of data that are binned
_ITERATIONS = 60  # at the first coarser level; the others have twice as many


def open_blur(kernel: Values, frame: tuple[int, ...], level: int = 0) -> OpenBlur:
    """Give a kernel the margins that it needs at a level."""
    blur = OpenBlur(kernel, ())
    is_binned = _is_binned(blur, frame)
    share = _ALL_LIGHT if level or is_binned else _MOST_LIGHT
    margins = np.clip(blur.reach(share), 2, np.maximum(frame, 32))
    if is_binned:
        most = (_MARGINS[0] << level, *_MARGINS[1:])[-len(frame) :]
        margins = np.minimum(margins + margins % 2, most)
    return replace(blur, margins=tuple(margins.tolist()))


def psf_scales(blur: OpenBlur, scales: tuple[float, ...]) -> tuple[float, ...]:
    """Measure differences over a deviation of the PSF, so that sampling does not matter.

    Along the depth, where the PSF is longer, it is the geometric mean of its two deviations.
    """
    deviations = blur.widths / 2.355
    across = np.mean(deviations[-2:] / scales[-2:]) * np.array(scales)
    across[:-2] = np.sqrt(across[:-2] * deviations[:-2])
    return tuple(across.tolist())


def started(problem: Deconvolution, device: Device, level: int = 0) -> Deconvolution:
    """Return the problem with its guess and its stray light, if its PSF is wide."""
    blur, frame = problem.blur, problem.data.shape[-problem.grid.dims :]
    if not _is_binned(blur, frame):
        return problem
    data = _binned(problem.data, problem.output_dtype)
    valid = None if problem.valid is None else _binned(problem.valid, np.float32) > 0.5
    small = data.shape[-len(frame) :]
    coarse = problem.with_blur(open_blur(blur.binned().kernel, small, level + 1), data, valid)
    scales = tuple((problem.grid.scales * coarse.blur.widths / blur.widths).tolist())
    # The finer margins must lie within these.
    kept = (*blur.margins[:-2], *(margin // 2 for margin in blur.margins[-2:]))
    wider = replace(coarse.blur, margins=tuple(map(max, kept, coarse.blur.margins)))
    coarse = replace(coarse, grid=replace(coarse.grid, scales=scales)).with_blur(wider, data, valid)
    coarse = started(coarse, device, level + 1)

    with rough_point(coarse, ScaledGradient(), device, _ITERATIONS << bool(level)) as (
        state,
        point,
    ):
        with state.workspace.mapped(point.x, write=True) as view:
            near = middle(view, replace(wider, margins=kept).image_shape(small))
            guess = _doubled(near, problem.grid.shape)
            near[...] = 0
        stray = np.maximum(state.light(point), 0)
    return replace(problem, guess=guess, stray=_doubled(stray, frame))


def is_wide(blur: OpenBlur) -> bool:
    """Tell whether much light comes from beyond a narrow margin, as in a widefield stack."""
    return max(blur.reach(_MOST_LIGHT)[-2:]) > _MARGINS[-1]


def _is_binned(blur: OpenBlur, frame: tuple[int, ...]) -> bool:
    return min(frame[-2:]) >= _LEAST_SIDE and is_wide(blur)


def _binned(array: Values, real: DTypeLike) -> Values:
    """Return the means of 2 × 2 samples. An odd row or column stands for two."""
    for axis in (-2, -1):
        along = np.moveaxis(array, axis, 0)
        means = along[::2].astype(real)
        means[: len(along) // 2] += along[1::2]
        means[: len(along) // 2] /= 2
        array = np.moveaxis(means, 0, axis)
    return array


def _doubled(array: Values, shape: tuple[int, ...]) -> Values:
    """Interpolate rows and columns linearly between such means."""
    for axis in (-1, -2):
        size = list(array.shape)
        size[axis] *= 2
        fine = np.moveaxis(np.empty(size, np.float32), axis, 0)
        along = np.moveaxis(array, axis, 0)
        fine[::2] = fine[1::2] = along
        quarters = (along[1:] - along[:-1]) / 4
        fine[1:-1:2] += quarters
        fine[2::2] -= quarters
        array = np.moveaxis(fine[: shape[axis]], 0, axis)
    return array
