"""Deconvolution in tiles. All share the exposure and the weight, and each has its own margins."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from tvrestore._notices import collected_notices
from tvrestore.operators.blur._open import OpenBlur
from tvrestore.problems.deconvolution._problem import Exposure
from tvrestore.solvers.driver._monitor import Callback, Monitor
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks._channelwise import Channelwise
from tvrestore.tasks.tiled._tilewise import Tilewise, per_image
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation._layout import Layout
from tvrestore.tasks.validation._samples import Samples
from tvrestore.tiling._job import Plan, Sample
from tvrestore.tiling._tiles import Box
from tvrestore.tiling.storage._destination import Destination

_SAMPLE_BYTES = 90
_HALOS = (12, 48)  # the least and the most. An open margin stands in for what lies farther.


@dataclass(frozen=True, eq=False, kw_only=True)
class Deconvolving(Tilewise):
    """`call` only describes the run."""

    layout: Layout
    channels: Channelwise
    backgrounds: list[float | None]

    def solve(
        self,
        out: Destination | None,
        tile: Any,
        monitor: Monitor,
        describe: Callable[[Result, list[Exposure]], Result],
        job: dict[str, Any],
    ) -> Result:
        """Run all tiles."""
        reach = np.max([OpenBlur(each, ()).reach(0.9) for each in self.channels.kernels], axis=0)
        result: Result = self.run(
            out,
            tile,
            monitor.callback,
            lambda common, settings, _: describe(common, _exposures(settings)),
            halo=dict(zip(self.layout.image_axes, np.clip(reach, *_HALOS).tolist(), strict=True)),
            tol=monitor.tol,
            sample_bytes=_SAMPLE_BYTES,
            fits_device=lambda shape: not self.channels.shortage(shape),
            stacks_sample=True,
            **job,
        )
        return result

    def tune(self, sample: Sample) -> dict[str, Any]:
        """Measure the exposures and choose the weights, on a stack of blocks."""
        data, mask = sample()
        channels, weight = self.channels, self.call.keywords["weight"]
        order = (0, *(axis + 1 for axis in self.layout.order))
        samples = _samples(data, mask, replace(self.layout, order=order))
        exposures = channels.exposures(samples, self.backgrounds)
        weights = channels.best_weights(samples, exposures) if check.is_auto(weight) else weight
        return {
            "weight": np.asarray(weights, float).tolist(),
            "exposures": [asdict(each) for each in exposures],
        }

    def restore(self, data: Any, mask: Any, box: Box, plan: Plan, callback: Callback) -> Result:
        """Solve one tile."""
        layout, options = self.layout.for_shape(data.shape), self.call.keywords
        own = slice(None) if layout.channel_axis is None else box[layout.channel_axis]
        whole = self.channels
        channels = replace(
            whole, layout=layout, kernels=whole.kernels[own], scales=whole.scales[own]
        )
        monitor = check.monitor(options["tol"], options["max_iter"], callback, 1e-3, whole.solver)
        monitor.may_settle = options["tol"] is None
        weights = np.ravel(per_image(plan.settings["weight"], self.layout, box))
        exposures = _exposures(plan.settings)[own]
        result = channels.solve(_samples(data, mask, layout), exposures, weights, monitor)
        return replace(result, image=layout.restore(result.image))


def _samples(data: Any, mask: Any, layout: Layout) -> Samples:
    with collected_notices():  # The whole run has said what is masked.
        return Samples.of(data, mask, layout)


def _exposures(settings: dict[str, Any]) -> list[Exposure]:
    return [Exposure(**each) for each in settings["exposures"]]
