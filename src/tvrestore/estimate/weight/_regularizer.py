"""Chooses the regulariser of denoising, with its weights."""

from dataclasses import replace

from tvrestore._activity import by_channel
from tvrestore.device._device import Device
from tvrestore.estimate.weight._channels import Channels, first_doubt
from tvrestore.estimate.weight._denoising import DenoisingTrials
from tvrestore.functionals._regularizer import Regularizer
from tvrestore.functionals._regularizers import TV, TVHessian
from tvrestore.problems.denoising._problem import Denoising

# The Hessian alone is hardly ever better than the second, and its trials are slow.
CANDIDATES: tuple[Regularizer, ...] = (TV(), TVHessian())


def with_best_regularizer(
    problem: Denoising, channel_axis: int | None, device: Device
) -> tuple[Denoising, list[str]]:
    """Return the problem of least estimated risk over all channels, and any doubts about it."""
    channels, found = Channels(problem, channel_axis), []
    for k in by_channel(channels.tried):
        trials = DenoisingTrials(channels.parts[k], channels.noises[k], device)
        found.append([trials.closely(each) for each in CANDIDATES])
    tried = zip(CANDIDATES, zip(*found, strict=True), strict=True)
    best, choices = min(tried, key=lambda item: sum(choice.risk for choice in item[1]))
    model = replace(problem.model, regularizer=best)
    return replace(problem, model=model, weights=channels.weights(choices)), first_doubt(choices)
