"""CT in slabs of rows, which share the scan's corrections and the weight."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvrestore._notices import collected_notices
from tvrestore.device._choice import choose_device
from tvrestore.problems._problem import output_dtype
from tvrestore.solvers.driver._monitor import Callback, Monitor
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks.ct._corrections import Corrections
from tvrestore.tasks.ct._slices import Slicing
from tvrestore.tasks.tiled._tilewise import Tilewise
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation._scan import Rays, some_rows
from tvrestore.tiling._job import Plan
from tvrestore.tiling._tiles import Box
from tvrestore.tiling.storage._destination import Destination
from tvrestore.tiling.storage._sources import Source

_HALO = 3  # rows
_SAMPLE_BYTES, _QUICK_BYTES = 60, 25  # for each voxel and each ray
_MOST_BYTES = 3.2e9  # of a slab, if that leaves it thick beside its halo
_TRIAL_ROWS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Slabs(Tilewise):
    """`call` only describes the run."""

    slicing: Slicing
    corrections: Corrections

    def solve(
        self, array: Any, mask: Any, out: Destination | None, monitor: Monitor, describe: Any
    ) -> Any:
        """Run all slabs."""
        beam, has_rows, quick = self.slicing.beam, array.ndim == 3, self.slicing.quick
        shape = (*array.shape[1:-1], beam.side, beam.side)
        follows = (None, 0, None) if has_rows else (None, None)
        is_coupled = quick != "fbp" and np.any(self.call.keywords["weight"] != 0)
        halo = _HALO * bool(is_coupled) + self.corrections.reach
        each = (_SAMPLE_BYTES if quick == "no" else _QUICK_BYTES) * (
            1 + len(beam.angles) * beam.bins / beam.side**2
        )
        return self.run(
            out,
            None,
            monitor.callback,
            describe,
            data=Source.of(array, follows),
            mask=None if mask is None else Source.of(mask, follows),
            shape=shape,
            dtype=output_dtype(array.dtype),
            tol=monitor.tol,
            spacing=dict.fromkeys(range(len(shape)), 1.0),
            channel_axis=None,
            halo={0: halo} if has_rows and halo else {},
            uncut=(len(shape) - 2, len(shape) - 1),
            sample_bytes=each,
            most_bytes=max(_MOST_BYTES, 6 * halo * each * beam.side**2),
            fits_device=lambda some: self.slicing.fits(some[:-2]),
            tune=lambda _: self._tuned(array, mask),
        )

    def restore(self, data: Any, mask: Any, box: Box, plan: Plan, callback: Callback) -> Result:
        """Solve one slab."""
        options = self.call.keywords
        monitor = check.monitor(
            options["tol"], options["max_iter"], callback, 1e-3, self.slicing.solver
        )
        # A run that resumes keeps the centre that it began with.
        beam = replace(self.slicing.beam, center=plan.settings["center"])
        slicing = replace(self.slicing, model=replace(self.slicing.model, operator=beam))
        return slicing.result(
            self._rays(data, mask, box[0].start), plan.settings["weight"], monitor
        )

    def _tuned(self, array: Any, mask: Any) -> dict[str, Any]:
        """Choose the weight on a few rows where the scan has much in it."""
        settings, weight = {"center": self.slicing.beam.center}, self.call.keywords["weight"]
        if not check.is_auto(weight) or self.slicing.quick == "fbp":
            return settings | {"weight": 0.0 if self.slicing.quick == "fbp" else float(weight)}
        first = max(min(self.corrections.fullest_row, self.corrections.rows - _TRIAL_ROWS), 0)
        with collected_notices():
            piece, own = some_rows(array, mask, first, _TRIAL_ROWS)
            data = self.screening.loaded(piece, own).data
        weight, doubts = self.slicing.best_weight(self._rays(data, own, first))
        return settings | {"weight": weight, "doubts": doubts}

    def _rays(self, data: Any, mask: Any, first_row: int) -> Rays:
        with collected_notices():  # The whole run has said what is masked.
            rays = Rays.of(data, mask)
        return self.corrections.applied(rays, choose_device(self.slicing.device), first_row)
