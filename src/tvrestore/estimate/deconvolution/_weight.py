"""The weight of a deconvolution: the one whose image best predicts samples that are held out."""

import math
from dataclasses import replace

import numpy as np

from tvrestore._activity import begin_phase
from tvrestore._arrays import Values
from tvrestore.device._device import Device
from tvrestore.estimate._crops import Crops
from tvrestore.estimate.deconvolution._coarse import is_wide, open_blur, started
from tvrestore.estimate.weight._search import least_risk
from tvrestore.problems.deconvolution._problem import Deconvolution
from tvrestore.solvers._scaled_gradient import ScaledGradient
from tvrestore.solvers.driver._loop import rough_point, rough_prediction

# Times the roots of the camera's gain and of the PSF's gain for noise, and a power of its width.
_GUESS, _WIDTH_POWER = 0.125, -0.7
# A PSF that is a little wrong would lead a longer search astray.
_STEP, _REACH = 2.0, 4
_HELD_OUT = 0.05  # of the samples
_CORRELATED = 0.15  # the length of the noise from which neighbours are hidden too
_DEPTH, _SIDES = 32, {2: (160, 160), 3: (48, 96)}  # of a crop, for a compact and a wide PSF
_SAMPLES = (1 << 18, 1 << 21)  # of all crops; between them, a twelfth of the data
_PILOT, _ITERATIONS = (30, 80), 24  # the first, likewise; each trial goes on from there


def best_deconvolution_weight(problem: Deconvolution, device: Device) -> float:
    """Cross-validate on crops. The weight is in the data's units."""
    begin_phase("Choosing the weight")
    guess = _GUESS * math.sqrt(problem.exposure.gain * problem.blur.noise_gain)
    guess *= problem.grid.scales[-1] ** _WIDTH_POWER
    crops, shares = _crops(problem)
    data = crops.of(problem.data)
    valid = np.ones(data.shape, bool) if problem.valid is None else crops.of(problem.valid)
    tested, hidden = _held_out(valid, problem.exposure.correlation)
    if tested.sum() < 100:
        return float(guess)
    blur = open_blur(problem.blur.kernel, crops.size)
    trial = problem.with_blur(blur, data, valid & ~hidden)
    trial = started(replace(trial, weights=np.full(trial.grid.images, guess)), device)
    # Before it has converged, an image would always prefer less smoothing.
    with rough_point(trial, ScaledGradient(), device, _PILOT[is_wide(blur)]) as (state, point):
        trial = replace(trial, guess=state.workspace.read(point.x))
        variances = state.light(point)[tested] + trial.added_background
    shares = np.broadcast_to(trial.per_image(shares), data.shape)[tested] / variances

    def risk(weight: float) -> float:
        posed = replace(trial, weights=np.full(trial.grid.images, weight))
        predicted = rough_prediction(posed, ScaledGradient(), device, _ITERATIONS)
        errors = np.subtract(predicted[tested], data[tested], dtype=float) / trial.units.scale
        return float(np.sum(shares * errors**2))

    # Under haze, noise grows too slowly for a short trial to show what a small weight costs.
    return least_risk(risk, guess, _STEP, _REACH, least=guess * is_wide(blur)).weight


def _crops(problem: Deconvolution) -> tuple[Crops, Values]:
    """Draw crops by their contrast, and return the share of the error that each stands for."""
    shape, dims = problem.data.shape[1:], problem.grid.dims
    side = _SIDES[dims][is_wide(problem.blur)]
    size = tuple(map(min, shape[-dims:], (_DEPTH, side, side)[-dims:]))
    candidates = Crops.covering(shape, size, 256)
    count = round(np.clip(math.prod(shape) / 12, *_SAMPLES) / math.prod(size))
    if (total := candidates.corners.shape[1]) <= count:
        return candidates, np.ones(total)
    thinned = candidates.of(problem.data, stride=2).reshape(total, -1) / problem.units.scale
    contrasts = thinned.std(axis=1) + 1e-9
    order = np.argsort(contrasts, kind="stable")
    ends = np.cumsum(contrasts[order])
    drawn = order[np.searchsorted(ends, (np.arange(count) + 0.5) / count * ends[-1])]
    chosen, times = np.unique(drawn, return_counts=True)
    return Crops(size, candidates.corners[:, chosen]), times / contrasts[chosen]


def _held_out(valid: Values, lengths: tuple[float, ...]) -> tuple[Values, Values]:
    """Choose samples to test on, and hide them with all that share their noise."""
    from scipy.ndimage import maximum_filter

    sides = [1 + 2 * min(math.ceil(2 * each), 3) * (each > _CORRELATED) for each in lengths]
    share = _HELD_OUT / math.prod(sides) ** 0.75
    tested = (np.random.default_rng(0).random(valid.shape, np.float32) < share) & valid
    return tested, maximum_filter(tested, (*[1] * (valid.ndim - len(sides)), *sides))
