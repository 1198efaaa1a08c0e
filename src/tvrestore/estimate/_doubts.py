"""Checks, after a solve, whether the model fitted the data. A gap says nothing about that."""

import math
from typing import Any

import numpy as np

from tvrestore._arrays import Values
from tvrestore.estimate.noise._measuring import measure_noise, patches_of
from tvrestore.estimate.noise._noise import white_deviation
from tvrestore.operators._operator import Structure
from tvrestore.problems._problem import Problem
from tvrestore.problems.inverse._deblurring import Deblurring

_LEAST_SAMPLES = 1024  # in fewer, the noise cannot be measured
_GLANCE = 1024  # samples
_LOOK_CLOSER = 1.2  # the residual, in deviations of the finest noise
_LARGE = 2.2  # the residual, in deviations of the noise
_RAISED, _STRUCTURED = 1.3, 3.5  # the same; and its means over small blocks, beside the noise's
_BLOCK = 4  # samples along each axis
_LEAST_NOISE = 5e-3  # of the data's range; no operator fits an instrument better
_LEAST_NOISE_OF_OPTICS = 1.5e-2  # and no PSF fits a microscope better than this
_MOSTLY, _EVERYWHERE = 0.5, 0.995  # of the samples
_BACKGROUND = 0.1  # of the data's range, within which the darkest samples lie if there is one
# A depth below the data, in their range; and the share of an image that may lie deeper.
_UNDER_BACKGROUND, _UNDER_ANYTHING = (0.12, 0.002), (0.4, 0.01)

_CAUSES = {
    Structure.IDENTITY: "The weight is probably too large, and removes some of the specimen. Lower "
    'it, or pass "auto".',
    Structure.CONVOLUTION: "The PSF may be wrong, the weight too large, or some samples invalid. "
    "Check the PSF's width and voxel size, the background and the boundary. For fluorescence, "
    "use deconvolve.",
    Structure.OPEN_CONVOLUTION: "The PSF may be wrong, or the background too high. Check the "
    "optics and the voxel size, and that the specimen did not move or bleach.",
    Structure.PROJECTION: "The centre, the angles or the beam may be wrong, the weight too large, "
    "or some rays faulty. Check them, and that the slice holds the whole object.",
}


def doubts_about(problem: Problem, image: Values, prediction: Values) -> list[str]:
    """Return reasons to distrust an image, given the data that it predicts."""
    if problem.data[0].size < _LEAST_SAMPLES or problem.sigma or not problem.span:
        return []
    glance = _glance(image).astype(np.float64)
    bounds, is_direct = problem.model.bounds, problem.model.operator.structure is Structure.IDENTITY
    on_bound, bound = 0.0, 0.0
    if bounds.can_bind and problem.model.operator.structure is not Structure.OPEN_CONVOLUTION:
        near = 1e-5 * problem.units.scale
        on_bound, bound = max((float(np.mean(abs(glance - b) <= near)), b) for b in problem.bounds)
    misfit = _misfit(problem, prediction, may_be_noiseless=on_bound > _MOSTLY or not is_direct)
    if (misfit and on_bound > _MOSTLY) or (
        on_bound > _EVERYWHERE and (image == image.flat[0]).all()
    ):
        return [
            f"{on_bound:.0%} of the result lies on the bound {bound:g}, and it does not fit the "
            "data. Check that bounds are in the data's units, and the data's sign and background."
        ]
    doubts = [f"{misfit} {_CAUSES[problem.model.operator.structure]}"] if misfit else []
    return doubts + (_ringing(problem, image) if isinstance(problem, Deblurring) else [])


def _glance(array: Values, shift: int = 0) -> Values:
    """Return a few samples from all over an array, or those a little further along their rows."""
    stride = max(math.floor((array.size / _GLANCE) ** (1 / sum(n > 1 for n in array.shape))), 1)
    *others, row = (min(stride, max(n // 4, 1)) | 1 for n in array.shape)
    end = max(array.shape[-1] - 2, 1) + shift
    index: Any = (*(slice(None, None, step) for step in others), slice(shift, end, row))
    return np.asarray(array[index]).ravel()


def _misfit(problem: Problem, prediction: Values, *, may_be_noiseless: bool) -> str | None:
    """Describe a residual that the noise does not explain."""
    if problem.model.data_term.is_robust or problem.data.shape[-1] < 3:
        return None
    data, scale = problem.data, problem.data_units.scale
    left, here, right = (_glance(data, shift).astype(np.float64) / scale for shift in range(3))
    squares = np.square(here - _glance(prediction, 1) / np.float64(scale))
    if squares.mean() <= (_LOOK_CLOSER * _finest_noise(left - 2 * here + right)) ** 2:
        return None
    ratios = np.array(
        [_against_noise(problem, prediction, k, may_be_noiseless) for k in range(len(data))]
    )
    whole, coarse = ratios.max(axis=0)
    if whole > _LARGE:
        return f"The residual is {whole:.2g} times the noise."
    is_direct = problem.model.operator.structure is Structure.IDENTITY  # whose edges always show
    if whole > _RAISED and coarse > _STRUCTURED and not is_direct:
        return f"The residual has structure, and is {whole:.2g} times the noise."
    return None


def _finest_noise(bends: Values) -> Values:
    """Return the deviation of white noise, from its second differences along the last axis."""
    middle = bends.shape[-1] // 2
    return np.asarray(white_deviation(np.partition(np.abs(bends), middle)[..., middle]))


def _against_noise(
    problem: Problem, prediction: Values, channel: int, may_be_noiseless: bool
) -> tuple[float, float]:
    """Return the RMS of the residual and of its means over small blocks, beside the noise's."""
    crops = patches_of(problem.data.shape[1:], problem.grid.scales)
    one = slice(channel, channel + 1)
    data, predicted = np.empty((2, crops.corners.shape[1], *crops.size), np.float32)
    problem.data_units.to_solver(crops.of(problem.data[one])[0], data)
    problem.data_units.to_solver(crops.of(prediction[one])[0], predicted)
    valid = None if problem.valid is None else crops.of(problem.valid[one])[0]
    noise = measure_noise(data, valid, problem.grid.scales)
    if not (noise.deviation or may_be_noiseless):
        return 0.0, 0.0
    # That measure is of the quietest patches, and other channels or frames may be noisier.
    own = _rms(_finest_noise(np.diff(data.reshape(len(data), -1), 2)))
    is_optics = problem.model.operator.structure is Structure.OPEN_CONVOLUTION
    least = _LEAST_NOISE_OF_OPTICS if is_optics else _LEAST_NOISE
    deviation = max(noise.deviation, own, least * float(np.ptp(data)), 1e-30)
    residual = (data - predicted) * (True if valid is None else valid) / deviation
    blocks = _block_means(residual)
    lowest = noise.spectrum[tuple(slice(max(n // _BLOCK, 1)) for n in noise.spectrum.shape)].mean()
    expected = max(float(lowest), 1) * blocks.size / residual.size
    return _rms(residual), _rms(blocks) / math.sqrt(expected)


def _block_means(patches: Values) -> Values:
    for axis, side in enumerate(patches.shape[1:], 1):
        patches = np.add.reduceat(patches, range(0, side, _BLOCK), axis) / min(side, _BLOCK)
    return patches


def _rms(values: Values) -> float:
    return math.sqrt(np.square(values).mean(dtype=np.float64))


def _ringing(problem: Deblurring, image: Values) -> list[str]:
    """Doubt a deblurred image that lies far below its data. Spots may rightly rise far above."""
    floor, dark = np.quantile(_glance(problem.data).astype(np.float64), (0.01, 0.15))
    span = problem.data_range[1] - floor
    # Thin dark lines may rightly get darker, but not a wide, dark background.
    depth, share = _UNDER_BACKGROUND if dark - floor < _BACKGROUND * span else _UNDER_ANYTHING
    if (below := np.mean(image < floor - problem.background - depth * span)) <= share:
        return []
    return [
        f"{below:.1%} of the result lies far below the data, down to {image.min():.3g}. That is "
        "ringing: the PSF may be too wide, or the weight too small. Check the PSF, and pass "
        "bounds=(0, None) with the camera's offset as background. For fluorescence, use "
        "deconvolve, which does that by itself and mirrors nothing."
    ]
