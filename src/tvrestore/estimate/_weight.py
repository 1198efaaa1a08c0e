"""Chooses the weight of denoising, by trials on a few crops."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvrestore.device._device import Device
from tvrestore.estimate._crops import Crops, crop_size
from tvrestore.estimate._noise import Noise, measure_noise, patches_of
from tvrestore.estimate._risk import Mask, Samples, outlier_risk, stein_risk
from tvrestore.estimate._search import least_risk
from tvrestore.problems._denoising import Denoising
from tvrestore.problems._filling import filled
from tvrestore.problems._regularizers import HuberTV
from tvrestore.solvers._choice import leanest
from tvrestore.solvers._driver import rough_solution

_DELTA = 0.5  # Huber's, in deviations of the noise
_CROP_SAMPLES = {1: 512, 2: 48**2, 3: 16**3}
_TRIAL_SAMPLES = (1 << 16, 1 << 18)  # the least and the most; between them, a quarter of the data
_MOST_CANDIDATES = 1024
_TRIAL_ITERATIONS = 32
_LONGEST_TRIAL = 6  # times as many


def tuned(problem: Denoising, channel_axis: int | None, device: Device | None) -> Denoising:
    """Fill in Huber's delta and, given a device for the trials, the weights.

    `channel_axis` is an axis of the stack.
    """
    regularizer = problem.model.regularizer
    delta = regularizer.delta if isinstance(regularizer, HuberTV) else 0.0
    if delta is not None and not device:
        return replace(problem, deltas=delta)
    weights = problem.weights.reshape(problem.grid.stack).copy()
    deltas = np.empty_like(weights)
    for images, part in problem.parts(channel_axis):
        noises = noise_of(part)
        deltas[images] = (
            delta if delta is not None else _DELTA * _deviation(noises) * part.units.scale
        )
        if device:
            weights[images] = _best_weight(
                replace(part, deltas=deltas[images].ravel()), noises, device
            )
    return replace(problem, weights=weights.ravel(), deltas=deltas.ravel())


def noise_of(problem: Denoising) -> list[Noise]:
    """Measure each coupled channel, in the solver's units."""
    data, valid = _cut(problem, patches_of(problem.data.shape[1:], problem.grid.dims))
    masks = [None] * len(data) if valid is None else list(valid)
    return [measure_noise(*each, problem.grid.scales) for each in zip(data, masks, strict=True)]


def _deviation(noises: list[Noise]) -> float:
    return math.sqrt(np.mean([noise.deviation**2 for noise in noises]))


def _best_weight(problem: Denoising, noises: list[Noise], device: Device) -> float:
    """Return the one weight, in the user's units, that suits all images of a problem."""
    deviation, kind = _deviation(noises), problem.model.noise
    if kind != "impulse" and deviation == 0:
        return 0.0
    data, valid = _cut(problem, _trial_crops(problem))

    guess = 0.8 * deviation * (1 + noises[0].correlation_length)
    if kind == "poisson":  # whose curvature is 1 over the intensity
        guess /= float(data.mean()) + deviation
    elif kind == "impulse":
        guess = 1 / problem.grid.dims
    usual = _TRIAL_ITERATIONS * (2 if problem.model.beyond_plain_tv() else 1)
    usual *= 1 if problem.model.regularizer._keeps_range else 3

    def predict(samples: Samples, mask: Mask | None, weight: float) -> Samples:
        trial = _trial(problem, samples, mask, weight)
        # A larger weight must carry its smoothing further.
        iterations = round(usual * np.clip(weight / guess, 1, _LONGEST_TRIAL))
        return rough_solution(trial, leanest(trial.model), device, iterations)

    if kind == "impulse":
        risk = outlier_risk(predict, data, valid)
        return least_risk(risk, guess, step=1.25, reach=4) if risk else 0.0
    return least_risk(stein_risk(predict, data, valid, noises), guess) * problem.weight_unit


def _trial_crops(problem: Denoising) -> Crops:
    shape, grid = problem.data.shape[1:], problem.grid
    size = crop_size(grid.shape, _CROP_SAMPLES[grid.dims])
    samples = min(max(math.prod(shape) // 4, _TRIAL_SAMPLES[0]), _TRIAL_SAMPLES[1])
    candidates = Crops.covering(shape, size, _MOST_CANDIDATES)
    return candidates.representative(problem.data, math.ceil(samples / math.prod(size)))


def _cut(problem: Denoising, crops: Crops) -> tuple[Samples, Mask | None]:
    pieces = crops.of(problem.data)
    data = np.empty(pieces.shape, np.float32)
    problem.units.to_solver(pieces, data)
    return data, None if problem.valid is None else crops.of(problem.valid)


def _trial(problem: Denoising, data: NDArray[Any], valid: Mask | None, weight: float) -> Denoising:
    """Pose the same model on crops, whose units are the solver's."""
    grid = replace(problem.grid, stack=data.shape[1:2], shape=data.shape[2:])
    if valid is not None:
        data = filled(data, valid, grid.dims, data.dtype)
    if problem.model.noise == "poisson":
        data = np.maximum(data, 0)
    return Denoising(
        replace(problem.model, is_masked=valid is not None),
        grid,
        data,
        (float(data.min()), float(data.max())),
        data.dtype,
        np.full(grid.images, weight),
        float(np.mean(problem.deltas)) / problem.units.scale,
        valid,
        bounds=problem.units.interval(problem.bounds),
    )
