"""Chooses the weight of a reconstruction, by how well it predicts views that it has not seen."""

import math
from dataclasses import replace

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._device import Device
from tvrestore.estimate.noise._noise import white_deviation
from tvrestore.estimate.weight._search import Choice, least_risk
from tvrestore.operators.tomography._fbp import filtered_back_projection
from tvrestore.problems.inverse._reconstruction import Reconstruction
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.admm._ramp_fista import RampFISTA
from tvrestore.solvers.driver._loop import rough_prediction

_HELD_OUT = 6  # one view in so many
_MOST_CROWDING = 3
_TRIAL_SLICES = 3
_START_WIDTH = 11  # pixels
_TRIAL_ITERATIONS = {"chambolle-pock": 120, "admm": 45, "ramp-fista": 6}
_LARGE_SIDE = 700  # from which ramp-fista gets half of them; that errs towards more smoothing
_LEAST_NOISE = 2e-3  # of the sinogram's range; no projector fits an instrument better


def ray_deviation(problem: Reconstruction) -> float:
    """Measure the noise of a line integral, from second differences along the detector."""
    rows = problem.data.reshape(-1, problem.beam.bins)
    differences = np.abs(np.diff(rows[:: len(rows) // 256 | 1].astype(float), 2))
    measured = (
        float(white_deviation(np.median(differences[differences > 0])))
        if differences.any()
        else 0.0
    )
    return max(measured, _LEAST_NOISE * float(np.ptp(problem.data_range)))


def first_image(filtered: Values, bounds: tuple[float, float], solver: Solver) -> Values:
    """Turn a filtered back-projection into a solver's start, in place."""
    if isinstance(solver, RampFISTA):
        from scipy.ndimage import uniform_filter

        # Clipped noise would fill the air with a haze, which its few projections are slow to clear.
        width = min(max(filtered.shape[-1] // 40, 1), _START_WIDTH) | 1
        uniform_filter(filtered, width, filtered, axes=(-2, -1))
    return np.clip(filtered, *bounds, out=filtered)


def best_scan_weight(problem: Reconstruction, solver: Solver, device: Device) -> Choice:
    """Return the weight in the user's units, from trials on the slices that have most in them."""
    views, term = len(problem.beam.angles), problem.model.data_term
    trial = _slab(problem)
    known = np.ones(trial.data.shape, bool) if trial.valid is None else trial.valid
    ranks = np.argsort(np.argsort(problem.beam.angles % np.pi, kind="stable"))
    is_held = ranks % _HELD_OUT == min(_HELD_OUT, views) // 2
    deviation = ray_deviation(problem)
    variance = term.inverse_curvature(float(trial.data.mean()), deviation)
    guess = deviation * np.sqrt(views) / (variance or 1)
    if views < 3 or not guess:
        return Choice(float(guess) or 1.0)
    seen = replace(problem.beam, angles=problem.beam.angles[~is_held])
    start = filtered_back_projection(seen, trial.data[0][..., ~is_held, :], device, np.float32)
    trial = replace(
        trial,
        sample_weights=known & ~is_held[:, None],
        guess=first_image(start, problem.bounds, solver),
    )

    is_filtered, iterations = isinstance(solver, RampFISTA), _TRIAL_ITERATIONS[solver.name]
    iterations //= 2 if is_filtered and problem.beam.side > _LARGE_SIDE else 1

    def risk(weight: float) -> float:
        posed = replace(trial, weights=np.array([weight]))
        errors = rough_prediction(posed, solver, device, iterations) - trial.data
        sizes = np.abs(errors[known & is_held[:, None]]) / problem.data_units.scale
        # Views hardly see the fine grain that a small weight leaves, so one must clearly earn it.
        handicap = max(guess / 2 / weight, 1) ** 0.5
        return float(handicap * np.sum(sizes if term.is_robust else sizes**2))

    # Where views are many, the held-out ones favour more smoothing than the image does.
    crowding = float(np.clip(views / problem.beam.side, 1, _MOST_CROWDING))
    first = float(guess) * (2 if is_filtered else 1)
    return least_risk(risk, first, step=2, reach=32).times(1 / math.sqrt(crowding))


def _slab(problem: Reconstruction) -> Reconstruction:
    if problem.grid.dims == 2 or len(problem.guess) <= _TRIAL_SLICES:
        return problem
    contents = np.convolve(
        problem.data[0].sum(axis=(1, 2), dtype=float), np.ones(_TRIAL_SLICES), "valid"
    )
    rows = slice(first := int(np.argsort(contents)[len(contents) * 3 // 4]), first + _TRIAL_SLICES)
    return replace(
        problem,
        grid=problem.beam.grid((_TRIAL_SLICES,)),
        data=problem.data[:, rows],
        sample_weights=None if problem.valid is None else problem.valid[:, rows],
        guess=problem.guess[rows],
    )
