"""CT in slabs of rows, which share the scan's corrections and the weight."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvrestore._notices import collected_notices
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._divergent import Cone
from tvrestore.problems._problem import output_dtype
from tvrestore.solvers.driver._monitor import Callback, Monitor
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks.ct._corrections import Corrections
from tvrestore.tasks.ct._slices import TRIAL_ROWS, Slicing
from tvrestore.tasks.tiled._tilewise import Tilewise
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation._scan import Rays, some_rows
from tvrestore.tiling._job import Plan
from tvrestore.tiling._tiles import Box
from tvrestore.tiling.storage._destination import Destination
from tvrestore.tiling.storage._sources import Source

_HALO = 3  # slices
_CONE_HALO = (6, 0.25)  # at least; and of the slices that the steepest ray climbs, axis to rim
_SAMPLE_BYTES, _QUICK_BYTES = 60, 25  # for each voxel and each ray
_MOST_BYTES = 3.2e9  # of a slab, if that leaves it thick beside its halo


@dataclass(frozen=True, eq=False, kw_only=True)
class Slabs(Tilewise):
    """`call` only describes the run."""

    slicing: Slicing
    corrections: Corrections
    slices: range  # that are wanted

    def solve(
        self, array: Any, mask: Any, out: Destination | None, monitor: Monitor, describe: Any
    ) -> Any:
        """Run all slabs."""
        beam, has_rows, quick = self.slicing.beam, array.ndim == 3, self.slicing.quick
        shape = (*[len(self.slices)] * has_rows, beam.side, beam.side)
        follows = (None, 0, None) if has_rows else (None, None)
        halo, needed = self._halo, self._rows if has_rows else None
        each = (_SAMPLE_BYTES if quick == "no" else _QUICK_BYTES) * (
            1 + len(beam.angles) * beam.bins / beam.side**2
        )
        return self.run(
            out,
            None,
            monitor.callback,
            describe,
            data=Source.of(array, follows, needed),
            mask=None if mask is None else Source.of(mask, follows, needed),
            shape=shape,
            dtype=output_dtype(array.dtype),
            tol=monitor.tol,
            spacing=dict.fromkeys(range(len(shape)), 1.0),
            channel_axis=None,
            halo={0: halo} if has_rows and halo else {},
            uncut=(len(shape) - 2, len(shape) - 1),
            sample_bytes=each,
            most_bytes=math.inf
            if beam.heights
            else max(_MOST_BYTES, 6 * halo * each * beam.side**2),
            fits_device=self._fits,
            tune=lambda _: self._tuned(array, mask),
        )

    def restore(self, data: Any, mask: Any, box: Box, plan: Plan, callback: Callback) -> Result:
        """Solve one slab."""
        options = self.call.keywords
        monitor = check.monitor(
            options["tol"], options["max_iter"], callback, 1e-3, self.slicing.solver
        )
        own = self._grown(box[0]) if data.ndim == 3 else slice(0, 1)
        beam, rows = self._slab(own)
        # A run that resumes keeps the centre that it began with.
        beam = replace(beam, center=plan.settings["center"])
        rays = self._rays(data, mask, beam, rows.start)
        result = self.slicing.on(beam).result(rays, plan.settings["weight"], monitor)
        if data.ndim == 2:
            return result
        first = self.slices.start + box[0].start - own.start
        return replace(result, image=result.image[first : first + box[0].stop - box[0].start])

    @property
    def _halo(self) -> int:
        beam, halo = self.slicing.beam, 0
        if self.slicing.quick != "fbp" and np.any(self.call.keywords["weight"] != 0):
            halo = _HALO
        if isinstance(beam, Cone) and self.slicing.quick == "no":
            highest = max(abs(beam.slices[k]) for k in (self.slices[0], self.slices[-1]))
            climb = highest * beam.side / 2 / beam.distance
            halo = max(_CONE_HALO[0], math.ceil(_CONE_HALO[1] * climb))
        return halo + self.corrections.reach

    def _grown(self, side: slice) -> slice:
        """Return the slices that are solved for some of the output's, with a halo at its ends."""
        before, after = self._halo * (side.start == 0), self._halo * (side.stop == len(self.slices))
        first, stop = self.slices.start + side.start - before, self.slices.start + side.stop + after
        return slice(max(first, 0), min(stop, self.corrections.rows))

    def _slab(self, slices: slice) -> tuple[Beam, slice]:
        beam = self.slicing.beam
        return beam.slab(slices, beam.side / 2 if self.slicing.quick == "no" else None)

    def _rows(self, side: slice) -> slice:
        return self._slab(self._grown(side))[1]

    def _fits(self, shape: tuple[int, ...]) -> bool:
        if not self.slicing.beam.heights:
            return self.slicing.fits(shape[:-2])
        firsts = np.linspace(0, len(self.slices) - shape[0], 7).astype(int).tolist()
        slabs = (self._slab(self._grown(slice(k, k + shape[0])))[0] for k in firsts)
        return all(self.slicing.on(each).fits(()) for each in slabs)

    def _tuned(self, array: Any, mask: Any) -> dict[str, Any]:
        """Choose the weight on a few rows where the scan has much in it."""
        settings, weight = {"center": self.slicing.beam.center}, self.call.keywords["weight"]
        if not check.is_auto(weight) or self.slicing.quick == "fbp":
            return settings | {"weight": 0.0 if self.slicing.quick == "fbp" else float(weight)}
        first = max(min(self.corrections.fullest_row, self.corrections.rows - TRIAL_ROWS), 0)
        with collected_notices():
            piece, own = some_rows(array, mask, first, TRIAL_ROWS)
            data = self.screening.loaded(piece, own).data
        plane = self.slicing.beam.plane
        weight, doubts = self.slicing.on(plane).best_weight(self._rays(data, own, plane, first))
        return settings | {"weight": weight, "doubts": doubts}

    def _rays(self, data: Any, mask: Any, beam: Beam, first_row: int) -> Rays:
        with collected_notices():  # The whole run has said what is masked.
            rays = Rays.of(data, mask)
        return self.slicing.corrected(rays, self.corrections, beam, first_row)
