"""What any problem has on a device: its data, weights and box, and the way back to the user."""

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._gather import read_samples
from tvrestore.problems._point import Point, Start
from tvrestore.problems._problem import Problem
from tvrestore.problems._units import Interval, inward

_SHOWN = 512  # samples along each side
_LARGEST = 1e30  # times the data's range; beyond it float32 overflows


class DeviceProblem:
    """A problem's buffers, in the solver's units. `data_space` is the workspace of the data."""

    def __init__(self, problem: Problem, workspace: Workspace, start: Start | None) -> None:
        self.problem = problem
        self.model = problem.model
        self.workspace = workspace
        self._start = start
        # What an earlier try, in less precision, has spent.
        self.iterations_before = start.iteration if start else 0
        self.calls_before = start.operator_calls if start else 0
        data_grid = self.model.operator.data_grid(problem.grid)
        self.data_space = workspace if data_grid is problem.grid else workspace.on_grid(data_grid)
        self.data = self._uploaded_data()
        self.weights = np.minimum(problem.weights / problem.weight_unit, _LARGEST)
        self.parameters = self.parameter_table(self.weights)
        # Iterates keep to a box whose ends survive every rounding on the way to the user.
        self.box = inward(self._finite(inward(problem.box, problem.output_dtype)), workspace.real)

    def first_point(self) -> Point:
        """Allocate an iterate: the start, or else the problem's guess with q = 0."""
        workspace = self.workspace
        point = Point(
            workspace.field(self.model.primal_components),
            workspace.field(self.model.dual_components),
        )
        if self._start:
            workspace.write(point.x, self._start.x)
            workspace.write(point.q, self._start.q)
        elif self._starts_at_data:
            workspace.copy(point.x, self.data)
        else:
            with workspace.mapped(point.x, write=True) as view:
                self.problem.guess_into(view[: self.model.channels])
        return point

    @property
    def _starts_at_data(self) -> bool:
        return self.problem.sample_weights is None

    def _uploaded_data(self) -> Field:
        """Lay out the data and their weights as opencl/data_terms/data_term.cl reads them."""
        problem, channels = self.problem, self.model.channels
        field = self.data_space.field(channels * (1 + self.model.data_term.is_weighted))
        with self.data_space.mapped(field, write=True) as view:
            problem.data_units.to_solver(problem.data, view[:channels])
            if problem.valid is not None:
                np.copyto(view[:channels], np.nan, where=~problem.valid)
            if self.model.data_term.is_weighted:
                view[channels:] = problem.sample_weights
        return field

    def parameter_table(self, weights: Array) -> Field:
        """Return each image's ``parameters_t``."""
        extra = self.model.regularizer._extra_parameter(
            self.problem.deltas / self.problem.units.scale
        )
        return self.workspace.table(np.stack(np.broadcast_arrays(weights, extra), axis=1))

    def final_weights(self) -> Array:
        """Return each image's weight, in the data's units."""
        return self.problem.weights

    def image(self, point: Point) -> Values:
        """Return the user's image. This ends the solve, so that its memory can be used."""
        self.workspace.free(self.data, point.q)
        image = self.problem.blank_output()
        with self.workspace.mapped(point.x) as view:
            self.problem.units.to_user(view[: self.model.channels], image)
        return image

    def plane(self, point: Point) -> Values:
        """Return the middle of the iterate, to look at."""
        grid = self.workspace.grid
        middle = [slice(n // 2, n // 2 + 1) for n in grid.shape[:-2]]
        sides = [slice(max(n - _SHOWN, 0) // 2, (n + _SHOWN) // 2) for n in grid.shape[-2:]]
        planes = read_samples(self.workspace, point.x, 1, [*middle, *sides])
        return np.atleast_2d(planes.reshape(-1, *planes.shape[-len(sides) :])[grid.images // 2])

    def prediction(self, point: Point) -> Values:
        """Return the image or, behind a linear operator, the data that it predicts."""
        self.workspace.flush()  # No check has done so.
        return self.image(point)

    def save(self, point: Point, iteration: int) -> Start:
        """Copy a point to the host."""
        x, q = self.workspace.read(point.x), self.workspace.read(point.q)
        y = self.data_space.read(point.y) if point.y else None
        return Start(x, q, iteration, point.operator_calls or 0, y)

    def _finite(self, ends: Interval) -> Interval:
        low, high = np.clip(self.problem.units.interval(ends), -_LARGEST, _LARGEST).tolist()
        return low, high

    @property
    def _output_step(self) -> float:
        """The last digit of the user's image."""
        return float(np.finfo(self.problem.output_dtype).eps) * (1 + abs(self.problem.units.offset))

    @property
    def _is_rounded_for_output(self) -> bool:
        """Whether the user's image has fewer digits than the iterate."""
        return self._output_step > self.workspace.eps

    def _round_as_output(self, out: Field, x: Field) -> None:
        output, offset = self.problem.output_dtype, self.problem.units.offset
        if output.itemsize > self.workspace.real.itemsize:
            offset *= float(np.finfo(output).eps) / self.workspace.eps  # with the same last digit
        self.workspace.kernel("problems/rounding.cl", "round_as_output")(
            out, x, self.model.channels, offset, int(output == np.float32)
        )
