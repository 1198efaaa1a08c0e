"""Chooses the weight and the smoothing of each channel, from the noise that is measured in it."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Generic

import numpy as np

from tvrestore._activity import by_channel
from tvrestore._arrays import Array
from tvrestore.device._device import Device
from tvrestore.estimate.noise._noise import Noise
from tvrestore.estimate.weight._search import Choice
from tvrestore.estimate.weight._trials import AnyProblem, deviation_of, noise_of

_DELTA = 0.5  # Huber's, in deviations of the noise
_MOST_TRIED, _TRIED_BANDS = 8, 6  # channels; and how many stand for more than that


class Channels(Generic[AnyProblem]):
    """The parts of a problem along an axis of its stack, each with its noise.

    The best weight over the noise's deviation depends mostly on the contrast over that deviation.
    So of many bands only a few are tried, from the faintest to the clearest.
    """

    def __init__(self, problem: AnyProblem, axis: int | None) -> None:
        self._stack = problem.grid.stack
        self._places, self.parts = zip(*problem.parts(axis), strict=True)
        self.noises = [noise_of(part) for part in self.parts]
        noise = np.array([deviation_of(each) for each in self.noises])
        self.deviations = noise * [part.units.scale for part in self.parts]
        self._noisy, self._contrasts = np.flatnonzero(noise), np.zeros(len(noise))
        self._standing = self._noisy
        if len(self._noisy) > _MOST_TRIED and problem.model.data_term.is_quadratic:
            for k in self._noisy:
                self._contrasts[k] = np.log1p(self.parts[k].subsample().std() / noise[k])
            ranked = self._noisy[np.argsort(self._contrasts[self._noisy], kind="stable")]
            self._standing = ranked[np.linspace(0, len(ranked) - 1, _TRIED_BANDS).astype(int)]
        self.tried = sorted([*self._standing, *np.flatnonzero(noise == 0)])

    def weights(self, choices: Sequence[Choice]) -> Array:
        """Return each image's, given a choice for each channel that is `tried`."""
        weights, known = np.zeros(len(self.parts)), self._standing
        weights[self.tried] = [choice.weight for choice in choices]
        if len(others := np.setdiff1d(self._noisy, known)):
            ratios = np.log(np.maximum(weights[known] / self.deviations[known], 1e-9))
            between = np.interp(self._contrasts[others], self._contrasts[known], ratios)
            weights[others] = np.exp(between) * self.deviations[others]
        return self.by_image(weights)

    def by_image(self, values: Array) -> Array:
        """Give each image the value of its channel."""
        every = np.empty(self._stack)
        for images, value in zip(self._places, values, strict=True):
            every[images] = value
        return every.ravel()


def first_doubt(choices: Sequence[Choice]) -> list[str]:
    """Return one for all channels, if any has one."""
    return [doubt for choice in choices for doubt in choice.doubts()][:1]


def tuned(
    problem: AnyProblem,
    channel_axis: int | None,
    best_weight: Callable[[AnyProblem, list[Noise], Device], Choice],
    device: Device | None,
) -> tuple[AnyProblem, list[str]]:
    """Fill in the regulariser's smoothing and, given a device for the trials, the weights.

    `channel_axis` is an axis of the stack. Any doubts about the weights are returned too.
    """
    delta = problem.model.regularizer._smoothing
    if delta is not None and not device:
        return replace(problem, deltas=delta), []
    channels = Channels(problem, channel_axis)
    deltas = _DELTA * channels.deviations if delta is None else np.full(len(channels.parts), delta)
    problem = replace(problem, deltas=channels.by_image(deltas))
    if not device:
        return problem, []
    choices = [
        best_weight(replace(channels.parts[k], deltas=deltas[k]), channels.noises[k], device)
        for k in by_channel(channels.tried)
    ]
    return replace(problem, weights=channels.weights(choices)), first_doubt(choices)
