"""Turns corrected rays into slices: by a solve, or quickly by filtered back-projection."""

import math
import time
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from tvrestore._arrays import Values
from tvrestore._notices import collected_notices
from tvrestore.device._choice import choose_device
from tvrestore.device._device import Device
from tvrestore.device._grid import Grid
from tvrestore.device._memory import free_host_memory
from tvrestore.estimate.weight._reconstruction import best_scan_weight, first_image, ray_deviation
from tvrestore.estimate.weight._search import Choice
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._divergent import Cone, Fan
from tvrestore.operators.tomography._fbp import filtered_back_projection
from tvrestore.operators.tomography._host import applied, host_projector
from tvrestore.problems._certificate import Certificate
from tvrestore.problems._model import Model
from tvrestore.problems.inverse._reconstruction import Reconstruction
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.admm._admm import ADMM
from tvrestore.solvers.admm._ramp_fista import RampFISTA
from tvrestore.solvers.driver._memory import device_shortage
from tvrestore.solvers.driver._monitor import Monitor
from tvrestore.solvers.driver._result import Result
from tvrestore.solvers.driver._selection import fastest
from tvrestore.solvers.primal_dual._chambolle_pock import ChambollePock
from tvrestore.tasks._denoise import denoise
from tvrestore.tasks._finishing import solve_and_check
from tvrestore.tasks.ct._corrections import Corrections
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation._scan import Rays

QUICK = ("no", "fbp", "denoised")

_TRY = 90  # iterations of ramp-fista, after which "auto" goes on with ADMM
_TIMED_VIEWS = 32
TRIAL_ROWS = 3
_FELDKAMP_BYTES = 20  # for each voxel and each ray
# For each slice and once for all: the projections of a run, with the rest counted as such too.
_PAIRS = {"ramp-fista": (30, 20), "fbp": (1, 0), "denoised": (3, 3)}
_USUAL_PAIRS = (250, 400)


@dataclass(frozen=True, eq=False)
class Slicing:
    """What is the same for all rows."""

    model: Model  # with the scan's beam, in the dimensions of a single slice
    solver: Solver | None
    quick: str
    device: str | None  # by name, since a worker has its own

    @property
    def beam(self) -> Beam:
        """H."""
        return cast(Beam, self.model.operator)

    def on(self, beam: Beam) -> Self:
        """Return it for another beam, such as that of a slab."""
        return replace(self, model=replace(self.model, operator=beam))

    def fits(self, rows: tuple[int, ...]) -> bool:
        """Tell whether the device holds so many slices."""
        model, grid = self._posed(rows)
        if self.beam.heights and self.quick != "no":  # The device gets a few views at a time.
            rays = self.beam.data_grid(grid).image_samples
            return _FELDKAMP_BYTES * (rays + grid.image_samples) < free_host_memory()
        solver = self.solver or ChambollePock()
        return not device_shortage(model, grid, solver, choose_device(self.device))

    def expected_seconds(self, rows: int) -> float:
        """Time a few views, and scale that to a usual run."""
        beam, device = self.beam, choose_device(self.device)
        few = replace(beam.plane, angles=beam.angles[:: -(-len(beam.angles) // _TIMED_VIEWS)])
        count = min(rows, 16) if isinstance(beam, Fan) else 1  # whose slices share some work
        image, times = np.zeros((count, beam.side, beam.side), np.float32), []
        with host_projector(few, count, device, np.float32) as projector:
            for _ in range(2):  # The first builds the kernels.
                began = time.perf_counter()
                projector.adjoint(projector.forward(image))
                times.append(time.perf_counter() - began)
        solver = self.solver or fastest(*self.on(beam.plane)._posed(()), device)
        each, once = _PAIRS.get(solver.name if self.quick == "no" else self.quick, _USUAL_PAIRS)
        pair = times[-1] / count * len(beam.angles) / len(few.angles)
        pair /= 1 if beam.heights else 2  # since few views have more overhead
        return pair * (each * rows + once * min(rows, 3))

    def corrected(self, rays: Rays, corrections: Corrections, part: Beam, first_row: int) -> Rays:
        """Return some rows as the slices of `part` alone would have given them."""
        rays = corrections.applied(rays, first_row)
        if part.heights and self.quick != "no":  # whose slices need no others
            return rays
        return corrections.within(rays, part, self.model.bounds, choose_device(self.device))

    def result(self, rays: Rays, weight: float | None, monitor: Monitor) -> Result:
        """Reconstruct some rows. The doubts are those of the weight and of the fit."""
        beam, device = self.beam, choose_device(self.device)
        shape = (*(beam.heights or rays.data.shape[:-2])[:1], beam.side, beam.side)
        if self.quick != "no":
            image = filtered_back_projection(beam, rays.data, device, rays.data.dtype)
            return self._quick_result(image, weight, monitor, device)
        choice = self._weight_near_orbit(rays) if weight is None and beam.heights else None
        problem, auto = self._problem(rays)
        choice = choice or (
            best_scan_weight(problem, auto, device) if weight is None else Choice(weight)
        )
        problem = replace(problem, weights=np.array([choice.weight]))
        is_tried = not self.solver and isinstance(auto, RampFISTA) and monitor.max_iter > _TRY
        first = monitor.afresh(_TRY) if is_tried else monitor
        solved = solve_and_check(problem, self.solver or auto, device, first)
        if is_tried and solved.status in ("max_iter", "stalled"):
            # Data with hardly any noise need the exact projector in every step.
            problem = replace(problem, guess=solved.image[0])
            solved = solve_and_check(problem, ADMM(), device, monitor)
        return replace(
            solved,
            image=solved.image.reshape(shape),
            weight=choice.weight,
            doubts=(*choice.doubts(), *solved.doubts),
        )

    def best_weight(self, rays: Rays) -> tuple[float, list[str]]:
        """Choose the weight alone, and return it with any doubts."""
        if self.quick != "no":
            return float(self.result(rays, None, Monitor(1.0, 1)).weight), []
        choice = best_scan_weight(*self._problem(rays), choose_device(self.device))
        return choice.weight, choice.doubts()

    def _weight_near_orbit(self, rays: Rays) -> Choice:
        """Choose a cone's on a few rows, which are taken for fans."""
        beam = cast(Cone, self.beam)
        first = max(min(rays.row_near_orbit(beam) - 1, beam.rows - TRIAL_ROWS), 0)
        rows = slice(first, first + TRIAL_ROWS)
        few = Rays(rays.data[rows], None if rays.valid is None else rays.valid[rows])
        return best_scan_weight(*self.on(beam.plane)._problem(few), choose_device(self.device))

    def _problem(self, rays: Rays) -> tuple[Reconstruction, Solver]:
        """Pose it with no weight yet, and name its fastest solver."""
        beam, device = self.beam, choose_device(self.device)
        model, grid = self._posed(rays.data.shape[:-2])
        term, limits, auto = model.data_term, model.bounds, fastest(model, grid, device)
        data, valid = rays.data.reshape(1, *beam.data_grid(grid).shape), rays.valid
        if term.is_for_counts:
            # No image explains counts on a ray that misses it.
            ones = np.ones(grid.shape if beam.heights else grid.shape[-2:], np.float32)
            lengths = applied(beam, ones, device, np.float32, is_adjoint=False)
            meets = (lengths > 1e-3) | (rays.data <= 0)
            data, valid = check.counts(data), meets if valid is None else valid & meets
        if valid is not None:
            valid = (
                None if valid.all() else np.broadcast_to(valid, rays.data.shape).reshape(data.shape)
            )
        guess = filtered_back_projection(beam, data[0], device, np.float32)
        problem = Reconstruction(
            model,
            grid,
            data,
            (float(data.min()), float(data.max())),
            data.dtype,
            np.zeros(1),
            sample_weights=valid,
            guess=first_image(guess, (limits.low, limits.high), self.solver or auto),
        )
        if (delta := model.regularizer._smoothing) is None:
            delta = (
                0.4 * ray_deviation(problem) / math.sqrt(len(beam.angles))
            )  # half of FBP's noise
        return replace(problem, deltas=delta), auto

    def _posed(self, rows: tuple[int, ...]) -> tuple[Model, Grid]:
        slices = (self.beam.heights or ())[:1] or tuple(count for count in rows if count > 1)
        return replace(self.model, dims=len(slices) + 2), self.beam.grid(slices)

    def _quick_result(
        self, image: Values, weight: float | None, monitor: Monitor, device: Device
    ) -> Result:
        if self.quick == "fbp":
            monitor.check(0, Certificate(0.0, 0.0, is_proof=False))
            return monitor.result(image, "converged", 0.0, image.dtype.name, "fbp", device.name)
        with collected_notices():  # Its doubts are in the result.
            result = denoise(
                image,
                "auto" if weight is None else weight,
                regularizer=self.model.regularizer,
                bounds=(self.model.bounds.low, self.model.bounds.high),
                tol=monitor.tol,
                max_iter=monitor.max_iter,
                device=self.device,
                callback=monitor.callback,
                screen=False,
            )
        return replace(result, method=f"fbp, {result.method}", seconds=monitor.seconds)
