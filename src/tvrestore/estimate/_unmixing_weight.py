"""Chooses the weight of unmixing, by trials on a few crops."""

import math
from dataclasses import replace

import numpy as np

from tvrestore.device._device import Device
from tvrestore.estimate._crops import crop_size
from tvrestore.estimate._noise import Noise
from tvrestore.estimate._risk import Mask, Samples, stein_risk
from tvrestore.estimate._search import least_risk
from tvrestore.estimate._trials import CROP_SAMPLES, noise_of, trial_data
from tvrestore.problems._unmixing import Unmixing
from tvrestore.solvers._chambolle_pock import ChambollePock
from tvrestore.solvers._driver import rough_prediction

_TRIAL_ITERATIONS = 20
_TRIAL_PIXELS = 1 << 15
_FAINTEST = 1e-4  # the curvature, beside the largest, below which a mixture's error counts less
_SLACK = 2  # how far a component's noise may exceed the variance of what the spectra leave


def best_unmixing_weight(problem: Unmixing, unexplained: float, device: Device) -> float:
    """Return the weight, in the user's units, whose abundances have the least estimated error.

    `unexplained` is the variance, in each band, that no abundances can explain.
    """
    most = _SLACK * unexplained / problem.units.scale**2
    noises = [
        each if each.deviation**2 <= most else Noise.white(most, problem.grid.dims)
        for each in noise_of(problem)
    ]
    # The components of the data are principal axes; over its curvature, each measures abundances.
    curvatures = np.square(problem.matrix).sum(axis=1)
    factors = 1 / np.sqrt(curvatures + _FAINTEST * curvatures.max())
    deviations = np.array([each.deviation for each in noises])
    if not deviations.any():
        return 0.0
    noises = [
        each.with_spectrum(each.spectrum * f**2) for each, f in zip(noises, factors, strict=True)
    ]
    noises = [
        replace(each, intensities=each.intensities * f, gain=each.gain / f)
        for each, f in zip(noises, factors, strict=True)
    ]
    data, valid = trial_data(
        problem, crop_size(problem.grid.shape, CROP_SAMPLES[problem.grid.dims]), _TRIAL_PIXELS
    )
    scales = factors.astype(np.float32).reshape(-1, *[1] * (data.ndim - 1))

    def predict(samples: Samples, mask: Mask | None, weight: float) -> Samples:
        values = samples / scales
        posed = Unmixing(
            replace(problem.model, is_masked=mask is not None, has_own_spectra=False),
            replace(problem.grid, stack=values.shape[1:2], shape=values.shape[2:]),
            values,
            (float(values.min()), float(values.max())),
            values.dtype,
            np.full(values.shape[1], weight),
            valid=mask,
            bounds=problem.bounds,
            matrix=problem.matrix,
        )
        abundances = rough_prediction(posed, ChambollePock(), device, _TRIAL_ITERATIONS)
        return np.asarray(
            scales * np.einsum("ij,j...->i...", problem.matrix.astype(np.float32), abundances)
        )

    guess = 0.3 * float(np.median(deviations)) * math.sqrt(np.median(curvatures))
    risk = stein_risk(predict, data * scales, valid, noises)
    return least_risk(risk, guess + 1e-9, step=2, reach=256) * problem.weight_unit
