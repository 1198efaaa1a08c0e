"""What the trials of a weight share: a problem's crops, and the same model posed on them."""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from tvrestore._activity import begin_phase
from tvrestore._arrays import Values
from tvrestore.estimate._crops import Crops
from tvrestore.estimate.noise._measuring import measure_noise, patches_of
from tvrestore.estimate.noise._noise import Noise, Samples
from tvrestore.estimate.weight._risk import Mask
from tvrestore.problems._filling import filled
from tvrestore.problems._problem import Problem

AnyProblem = TypeVar("AnyProblem", bound=Problem)

CROP_SAMPLES = {1: 512, 2: 48**2, 3: 16**3}
_TRIAL_SAMPLES = (1 << 16, 1 << 18)  # the least and the most; between them, a quarter of the data
_MOST_CANDIDATES = 1024


def noise_of(problem: Problem) -> list[Noise]:
    """Measure each coupled channel, in the solver's units."""
    begin_phase("Measuring the noise")
    data, valid = _cut(problem, patches_of(problem.data.shape[1:], problem.grid.scales))
    masks = [None] * len(data) if valid is None else list(valid)
    return [measure_noise(*each, problem.grid.scales) for each in zip(data, masks, strict=True)]


def deviation_of(noises: list[Noise]) -> float:
    """Return the RMS over all channels."""
    return math.sqrt(np.mean([noise.deviation**2 for noise in noises]))


def trial_crops(problem: Problem, size: tuple[int, ...], samples: int | None = None) -> Crops:
    """Place crops that run from the flattest to the busiest."""
    shape = problem.data.shape[1:]
    samples = samples or int(np.clip(math.prod(shape) // 4, *_TRIAL_SAMPLES))
    candidates = Crops.covering(shape, size, _MOST_CANDIDATES)
    return candidates.representative(problem.data, math.ceil(samples / math.prod(size)))


def trial_data(
    problem: Problem, size: tuple[int, ...], samples: int | None = None
) -> tuple[Samples, Mask | None]:
    """Cut such crops, in the solver's units."""
    return _cut(problem, trial_crops(problem, size, samples))


def trial(problem: AnyProblem, data: Values, valid: Mask | None, weight: float) -> AnyProblem:
    """Pose the same model on crops, whose units are the solver's."""
    grid = replace(problem.grid, stack=data.shape[1:2], shape=data.shape[2:])
    if valid is not None:
        data = filled(data, valid, grid.dims, data.dtype)
    if problem.model.data_term.is_for_counts:
        data = np.maximum(data, 0)
    low, high = problem.units.interval(problem.bounds)
    return replace(
        problem,
        model=replace(problem.model, bounds=replace(problem.model.bounds, low=low, high=high)),
        grid=grid,
        data=data,
        data_range=(float(data.min()), float(data.max())),
        output_dtype=data.dtype,
        weights=np.full(grid.images, weight),
        deltas=float(np.mean(problem.deltas)) / problem.units.scale,
        sample_weights=valid,
    )


def _cut(problem: Problem, crops: Crops) -> tuple[Samples, Mask | None]:
    pieces = crops.of(problem.data)
    data = np.empty(pieces.shape, np.float32)
    problem.data_units.to_solver(pieces, data)
    return data, None if problem.valid is None else crops.of(problem.valid)
