"""Deconvolves one channel after another, each with its own PSF, exposure and weight."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvrestore._activity import begin_phase, by_channel
from tvrestore._arrays import Array, Values
from tvrestore._notices import without_figures
from tvrestore.device._choice import choose_device
from tvrestore.device._device import Device
from tvrestore.device._grid import Grid
from tvrestore.estimate.deconvolution._coarse import open_blur, psf_scales, started
from tvrestore.estimate.deconvolution._exposure import exposure_of
from tvrestore.estimate.deconvolution._weight import best_deconvolution_weight
from tvrestore.functionals._bounds import Bounds
from tvrestore.functionals._data_terms import Poisson
from tvrestore.functionals._regularizer import Regularizer
from tvrestore.operators.blur._open import OpenBlur
from tvrestore.problems._certificate import Certificate
from tvrestore.problems._model import Model
from tvrestore.problems._problem import output_dtype
from tvrestore.problems.deconvolution._problem import Deconvolution, Exposure
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._memory import device_shortage
from tvrestore.solvers.driver._monitor import Monitor
from tvrestore.solvers.driver._result import Progress, Result, gap_or_residual, worst_status
from tvrestore.tasks._finishing import solve_and_check
from tvrestore.tasks.validation._layout import Layout
from tvrestore.tasks.validation._samples import Samples


@dataclass(frozen=True, eq=False)
class Channelwise:
    """What is the same for all parts of the data."""

    layout: Layout
    kernels: list[Values]  # in the layout's order of axes
    scales: list[tuple[float, ...]]
    regularizer: Regularizer
    solver: Solver
    device: str | None  # by name, since a worker has its own

    def shortage(self, shape: tuple[int, ...]) -> str | None:
        """Say what the device lacks for data of this shape; None if nothing."""
        grid, axis = self.layout.for_shape(shape).grid, self.layout.channel_in_stack
        stack = tuple(n for k, n in enumerate(grid.stack) if k != axis)
        for kernel in self.kernels:
            blur = open_blur(kernel, grid.shape)
            own = replace(grid, stack=stack, shape=blur.image_shape(grid.shape))
            if lack := device_shortage(self.model(blur), own, self.solver, self._processor):
                return lack
        return None

    def model(self, blur: OpenBlur) -> Model:
        """Return that of one channel."""
        return Model(len(blur.margins), blur, Poisson(), self.regularizer, Bounds(0))

    def exposures(self, samples: Samples, backgrounds: Sequence[float | None]) -> list[Exposure]:
        """Measure each channel."""
        begin_phase("Measuring the background and the noise")
        channels = zip(self._parts(samples), self.kernels, backgrounds, strict=True)
        return [
            exposure_of(data, valid, self.layout.grid.scales, OpenBlur(kernel, ()).haze, background)
            for (_, data, valid), kernel, background in channels
        ]

    def best_weights(self, samples: Samples, exposures: list[Exposure]) -> Array:
        """Choose each channel's weight."""
        problems = self._problems(samples, exposures, np.zeros(1))
        weights = np.array(
            [best_deconvolution_weight(each, self._processor) for _, each in problems]
        )
        return weights.reshape(()) if self.layout.channel_axis is None else weights

    def solve(
        self, samples: Samples, exposures: list[Exposure], weights: Array, monitor: Monitor
    ) -> Result:
        """Solve, given each image's weight. The result's image is in the layout's order."""
        results: list[Result] = []
        image, count = None, len(self.kernels)
        for index, problem in self._problems(samples, exposures, weights):
            own = monitor.for_part(len(results), count)
            if results and results[-1].status == "cancelled":
                own.max_iter, own.callback = 1, lambda _: True
            else:
                begin_phase("Making a first guess")
                problem = started(problem, self._processor)
            results.append(solve_and_check(problem, self.solver, self._processor, own))
            if count == 1:
                return results[0]
            image = np.empty(samples.data.shape, problem.output_dtype) if image is None else image
            image[index] = results[-1].image
            results[-1] = replace(results[-1], image=image)
        return _joined(results)

    @property
    def _processor(self) -> Device:
        return choose_device(self.device)

    def _parts(self, samples: Samples) -> Iterator[tuple[Any, Values, Values | None]]:
        """Yield each channel's index, data and mask. Stacked samples of large data have it too."""
        axis = self.layout.channel_in_stack
        after = 0 if axis is None else len(self.layout.order) - 1 - axis
        for channel in range(len(self.kernels)):
            index: Any = (
                ... if axis is None else (..., slice(channel, channel + 1), *[slice(None)] * after)
            )
            valid = None if samples.valid is None else samples.valid[index]
            yield index, samples.data[index], None if valid is None or valid.all() else valid

    def _problems(
        self, samples: Samples, exposures: list[Exposure], weights: Array
    ) -> Iterator[tuple[Any, Deconvolution]]:
        dims = self.layout.grid.dims
        stack, frame = samples.data.shape[1:-dims], samples.data.shape[-dims:]
        every = np.broadcast_to(weights, math.prod(stack)).reshape(1, *stack, *[1] * dims)
        for channel, (index, data, valid) in enumerate(by_channel(list(self._parts(samples)))):
            blur = open_blur(self.kernels[channel], frame)
            scales = psf_scales(blur, self.scales[channel])
            grid = Grid(data.shape[1:-dims], blur.image_shape(frame), scales)
            dtype, own = output_dtype(data.dtype), every[index].ravel()
            problem = Deconvolution(
                self.model(blur), grid, data, samples.range, dtype, own, 0.0, valid,
                exposure=exposures[channel],
            )  # fmt: skip
            yield index, problem


def _joined(results: list[Result]) -> Result:
    """Describe the channels' results as one."""
    objective = sum(each.objective for each in results)
    lower = sum(each.objective / (1 + gap_or_residual(each)) for each in results)
    history: list[Progress] = []
    for each in results:
        before = history[-1].iteration if history else 0
        history += [replace(step, iteration=before + step.iteration) for step in each.history]
    # A doubt that differs only in its figures is said once, with those of its first channel.
    alike: dict[str, tuple[str, list[int]]] = {}
    for k, each in enumerate(results):
        for doubt in each.doubts:
            alike.setdefault(without_figures(doubt), (doubt, []))[1].append(k)
    doubts = [
        f"Channel {first}" + f" (and {', '.join(map(str, others))})" * bool(others) + f": {doubt}"
        for doubt, (first, *others) in alike.values()
    ]
    return replace(
        results[-1],
        doubts=tuple(doubts),
        objective=objective,
        penalty=sum(each.penalty or 0 for each in results),
        gap=Certificate(objective, objective - lower).gap,
        status=worst_status(each.status for each in results),
        iterations=history[-1].iteration,
        history=tuple(history),
    )
