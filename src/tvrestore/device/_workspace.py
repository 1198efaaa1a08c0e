"""One solve's share of a device: its queue, its fields and its launches."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from types import TracebackType
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from tvrestore._arrays import Array, Values
from tvrestore.device._device import Device, Kernel
from tvrestore.device._errors import DeviceError
from tvrestore.device._grid import Grid

_ALIGNMENT = 128  # bytes
# Of one launch on a GPU, in taps. Windows resets a card that is busy for 2 s, and the slowest ones
# take a tenth of that for so many.
MOST_WORK = 1 << 31
_CLEARING_GROUPS = 16  # for each compute unit


@dataclass(eq=False)
class Field:
    """Values on a grid, or a short table, in the device's memory."""

    buffer: Any
    size: int


class Workspace:
    """A context manager; leaving it waits for the device, and raises its faults as DeviceError."""

    def __init__(
        self, device: Device, grid: Grid, real: DTypeLike, defines: Mapping[str, object]
    ) -> None:
        self.device = device
        self.grid = grid
        self.real = np.dtype(real)
        self.eps = float(np.finfo(self.real).eps)
        self._defines = {"DIMS": grid.dims, **defines}
        if self.real == np.float64:
            self._defines["DOUBLE"] = 1
        self._fields: list[Field] = []
        self._deferred: Callable[[], None] | None = None
        self._owner: Workspace | None = None  # if this one is for another grid

    def __enter__(self) -> Self:
        import pyopencl as cl

        try:
            self._queue = cl.CommandQueue(self.device.context)
            self.layout = self._constant(self.grid.packed(self.real))
        except cl.Error as error:
            raise self._failure(error) from error
        return self

    def __exit__(
        self, kind: object, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        import pyopencl as cl

        self._deferred = None
        try:
            # Kernels may still be writing to memory that Python owns.
            self._queue.finish()
        except cl.Error as late_error:
            error = error or late_error
        for field in self._fields:
            field.buffer = None
        if isinstance(error, cl.Error):
            raise self._failure(error) from error

    def on_grid(self, grid: Grid) -> Self:
        """Return a workspace for another grid, which shares this one's queue and lifetime."""
        other = copy.copy(self)
        other.grid, other._deferred, other._owner = grid, None, self
        other.layout = self._constant(grid.packed(self.real))
        return other

    def field(self, components: int = 1) -> Field:
        """Allocate zeros on the grid."""
        return self.zeros(components * self.grid.component)

    def zeros(self, size: int) -> Field:
        """Allocate that many numbers."""
        import pyopencl as cl

        flags, context, length = cl.mem_flags, self.device.context, size * self.real.itemsize
        if self.device.kind == self.device.loop_shape == "cpu":
            # NumPy's zeros come in huge pages, and cost nothing until they are touched.
            memory = np.zeros(length + _ALIGNMENT, np.uint8)
            aligned = memory[-memory.ctypes.data % _ALIGNMENT :][:length]
            buffer = cl.Buffer(context, flags.READ_WRITE | flags.USE_HOST_PTR, hostbuf=aligned)
        else:
            buffer = cl.Buffer(context, flags.READ_WRITE, length)
            most = _CLEARING_GROUPS * self.device.units
            items = min(math.ceil(size / self.device.group), most) * self.device.group
            arguments = (buffer, self.table([size], np.int64))
            self._enqueue(self.build("memory.cl", "clear"), (items, 1), arguments)
        self._fields.append(Field(buffer, size))
        return self._fields[-1]

    def table(self, values: ArrayLike, dtype: DTypeLike | None = None) -> Field:
        """Copy a few numbers, such as one for each image, to the device."""
        array = np.ascontiguousarray(values, dtype or self.real)
        return Field(self._constant(array) if array.size else None, array.size)

    def free(self, *fields: Field) -> None:
        """Give back memory before the workspace closes."""
        self._deferred = None
        self._queue.finish()
        for field in fields:
            field.buffer = None

    def copy(self, target: Field, source: Field) -> None:
        """Copy as many components as both fields have."""
        import pyopencl as cl

        self.flush()
        size = min(target.size, source.size) * self.real.itemsize
        cl.enqueue_copy(self._queue, target.buffer, source.buffer, byte_count=size)

    @contextmanager
    def mapped(self, field: Field, *, write: bool = False) -> Iterator[Values]:
        """Lend a field to the host as (component, *stack, *shape); on a CPU without a copy."""
        import pyopencl as cl

        self.flush()
        flags = cl.map_flags.READ | (cl.map_flags.WRITE if write else 0)
        flat, _ = cl.enqueue_map_buffer(self._queue, field.buffer, flags, 0, field.size, self.real)
        try:
            yield self.grid.view(flat)
        finally:
            flat.base.release(self._queue)

    def read(self, field: Field) -> Values:
        """Return a copy of a field."""
        with self.mapped(field) as view:
            return view.copy()

    def write(self, field: Field, values: ArrayLike) -> None:
        """Set a field."""
        with self.mapped(field, write=True) as view:
            view[...] = values

    def kernel(self, file: str, name: str, work: int = 1, **defines: object) -> Callable[..., None]:
        """Return a function that runs a kernel on every site, where it has about `work` taps."""
        kernel = self.build(file, name, **defines)

        def run(*arguments: object) -> None:
            self.flush()
            self.launch(kernel, self.grid.layers, *arguments, work=work)

        return run

    def summing_kernel(
        self, file: str, name: str, count: int, join: np.ufunc = np.add, **defines: object
    ) -> Callable[..., Array]:
        """Return a function that runs a kernel and gives its `count` sums, as (sum, image).

        `join` combines the work-groups' results.
        """
        run, partial = self.kernel(file, name, 1, **defines), self.partial_sums(count)

        def sums(*arguments: object) -> Array:
            run(partial, *arguments)
            by_sum = np.ascontiguousarray(self.fetch(partial).reshape(-1, count).T, np.float64)
            return np.asarray(join.reduce(by_sum.reshape(count, self.grid.images, -1), axis=2))

        return sums

    def partial_sums(self, count: int) -> Field:
        """Allocate `count` sums for each work-group."""
        return self.zeros(self.grid.layers * self._groups_per_layer * count)

    def fetch(self, table: Field) -> Values:
        """Wait for the device, and copy a few numbers from it."""
        import pyopencl as cl

        self.flush()
        values = np.empty(table.size, self.real)
        cl.enqueue_copy(self._queue, values, table.buffer)
        return values

    def build(self, file: str, name: str, **defines: object) -> Kernel:
        """Build a kernel for this grid, precision and model."""
        return self.device.kernel(file, name, {**self._defines, **defines})

    def launch(self, kernel: Kernel, layers: int, *arguments: object, work: int = 1) -> None:
        """Enqueue a kernel over a number of layers, or of bands; on a GPU, in short pieces."""
        group = self.device.group
        items = self._groups_per_layer * group
        if self.device.loop_shape == "cpu" or items * layers * work <= MOST_WORK:
            self._enqueue(kernel, (items, layers), arguments)
            return
        # Kernels that sum number their groups, so they need whole layers. Their `work` is 1.
        width = items if work == 1 else min(max(MOST_WORK // work // group, 1) * group, items)
        height = max(MOST_WORK // (width * work), 1)
        for top, left in itertools.product(range(0, layers, height), range(0, items, width)):
            size = min(width, items - left), min(height, layers - top)
            self._enqueue(kernel, size, arguments, (left, top))
            self._queue.flush()  # or the driver would join the pieces again

    def launch_lines(
        self, kernel: Kernel, items: int, lines: int, *arguments: object, work: int
    ) -> None:
        """Run a kernel that shares out a range of lines, of `work` taps each, among work-items."""
        self.flush()
        at_once = lines if self.device.loop_shape == "cpu" else max(MOST_WORK // work, 1)
        for first in range(0, lines, at_once):
            self._enqueue(kernel, (items, 1), (first, min(first + at_once, lines), *arguments))
            self._queue.flush()

    def defer(self, work: Callable[[], None]) -> None:
        """Have `work` enqueued before anything else uses the device."""
        if self._deferred != work:
            self.flush()
            self._deferred = work

    def flush(self) -> None:
        """Enqueue deferred work."""
        if self._owner:
            self._owner.flush()
        work, self._deferred = self._deferred, None
        if work:
            work()

    @property
    def _groups_per_layer(self) -> int:
        is_cpu = self.device.loop_shape == "cpu"
        return 1 if is_cpu else math.ceil(self.grid.layer_samples / self.device.group)

    def _enqueue(
        self,
        kernel: Kernel,
        size: tuple[int, int],
        arguments: Iterable[object],
        first: tuple[int, int] = (0, 0),
    ) -> None:
        values = [each.buffer if isinstance(each, Field) else each for each in arguments]
        kernel.launch(self._queue, size, self.device.group, [self.layout, *values], first)

    def _constant(self, content: bytes | Values) -> Any:
        import pyopencl as cl

        flags = cl.mem_flags.READ_ONLY | cl.mem_flags.COPY_HOST_PTR
        return cl.Buffer(self.device.context, flags, hostbuf=content)

    def _failure(self, error: BaseException) -> DeviceError:
        return DeviceError(
            f"{self.device.name} failed: {error}. If its memory is short, close other programs "
            "that use it. Otherwise update its driver, or choose another device; "
            "`tvrestore devices --check` lists and tests them."
        )
