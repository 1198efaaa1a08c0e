"""Convolution by Fourier transforms on the device. The twin of opencl/operators/filter.cl."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._operator import DeviceOperator

Shape = tuple[int, ...]

_FROM_FIELD, _FORWARD, _MULTIPLY, _CONJUGATE, _INVERSE, _TO_FIELD = (1 << k for k in range(6))
_ITEMS_PER_UNIT = 8  # work-groups
TAPS_OF_TRANSFORM = 50  # for each sample, there and back
_VECTOR = 8


@dataclass(frozen=True)
class Window:
    """Which part of the full convolution of an image with a kernel is wanted, in 2-D or 3-D."""

    image: Shape
    kernel: Shape
    first: Shape
    shape: Shape

    @cached_property
    def period(self) -> Shape:
        """The fastest size of transforms that wrap nothing into the window."""
        from scipy.fft import next_fast_len

        end, full = np.add(self.first, self.shape), np.add(self.image, self.kernel) - 1
        least = [int(n) for n in map(max, end, full - self.first, self.image, self.kernel)]
        folds = (1, 2, 1)[-len(least) :]
        return tuple(
            fold * next_fast_len(math.ceil(n / fold), real=True)
            for n, fold in zip(least, folds, strict=True)
        )

    def samples(self, images: int) -> list[int]:
        """Return the sizes of the spectrum of that many images, and of the kernel's."""
        plane = (self.period[-2] + 2 * _VECTOR) * (self.period[-1] + _VECTOR)
        return [images * self.planes * plane, math.prod(self.period[:-2]) * plane]

    @property
    def planes(self) -> int:
        """Those that a spectrum holds. Planes of mere padding are never stored."""
        return max(math.prod(self.image[:-2]), math.prod(self.shape[:-2]))


class FourierFilter(DeviceOperator):
    """From the grid of `source` to that of `target`, in one pass for each axis and direction."""

    def __init__(
        self, window: Window, kernel: Values, source: Workspace, target: Workspace
    ) -> None:
        self._period, self._workspace = window.period, source
        device = source.device
        self._blocks = math.ceil(window.period[-2] / 2 / device.lanes)
        # An odd distance between planes spreads a line over the cache's sets.
        self._pitch = math.ceil(window.period[-1] / _VECTOR) * _VECTOR + 1
        self._items = line_items(source)
        self._work = self._waves(self._items * (max(window.period) + device.lanes))
        self._roots = cache(partial(table_of_roots, source))
        self._kernel = source.build("operators/filter.cl", "filter_pass")
        self._symbol = self._transformed(kernel)

        self._spectrum = self._spectrum_of(source.grid.images * window.planes)
        corner = (0,) * len(window.first)
        passes = partial(self._passes, self._spectrum, window.planes)
        self._forward = passes(source, corner, target, window.first, _MULTIPLY)
        self._adjoint = passes(target, window.first, source, corner, _MULTIPLY | _CONJUGATE)

    def forward(self, out: Field, field: Field) -> None:
        """Set `out` to the window of the convolution."""
        self._run(self._forward, out, field)

    def adjoint(self, out: Field, field: Field) -> None:
        """Set `out` to the adjoint of that."""
        self._run(self._adjoint, out, field)

    def _run(self, passes: list[Callable[[Field], None]], out: Field, field: Field) -> None:
        for each in passes:
            each(field if each is passes[0] else out)

    def _transformed(self, kernel: Values) -> Field:
        """Return the kernel's spectrum, over the factor that two transforms gain."""
        planes = math.prod(self._period[:-2])
        space = self._workspace.on_grid(replace(self._workspace.grid, stack=(), shape=kernel.shape))
        field, self._symbol = space.field(), self._spectrum_of(planes)
        space.write(field, kernel * (2 / math.prod(self._period)))
        corner = (0,) * kernel.ndim
        self._run(self._passes(self._symbol, planes, space, corner, None, corner, 0), field, field)
        space.free(field)
        return self._symbol

    def _passes(
        self,
        spectrum: Field,
        planes: int,
        source: Workspace,
        first_in: Shape,
        target: Workspace | None,
        first_out: Shape,
        product: int,
    ) -> list[Callable[[Field], None]]:
        """Plan the transforms along columns, rows and depth and, given a target, the way back."""
        period, lanes = self._period, source.device.lanes
        symbol_size = math.prod(period[:-2]) * self._pitch

        def along(axis: int, actions: int) -> Callable[[Field], None]:
            space = source if actions & _FORWARD or not target else target
            grid, whole = space.grid, (0, period[axis])
            depth, vectors = math.prod(grid.shape[:-2]), math.ceil(grid.shape[-1] / lanes)
            length, outer, *inner = {
                -2: (period[-2] // 2, depth, vectors, lanes, 0),
                -1: (period[-1], self._blocks, depth, self._pitch, 1),
                -3: (period[0], self._blocks, period[-1], 1, self._pitch),
            }[axis]
            reads = (first_in[axis], source.grid.shape[axis]) if actions & _FORWARD else whole
            writes = whole
            if target and actions & _INVERSE:
                writes = first_out[axis], target.grid.shape[axis]
            lines, size = grid.images * outer * inner[0], (self._blocks, planes, self._pitch)
            description = [actions, length, *inner, *size, symbol_size, *reads, *writes]
            table = space.table(description, np.int64)
            rest = (spectrum, self._symbol if product else None, self._work, self._roots(length))
            launch = partial(space.launch_lines, self._kernel, self._items, lines, table)
            return lambda field: launch(field, *rest, work=TAPS_OF_TRANSFORM * length)

        *others, last = (-2, -1, -3)[: len(period)]
        back = _INVERSE if target else 0
        return [
            *(along(axis, _FORWARD | _FROM_FIELD * (axis == -2)) for axis in others),
            along(last, _FORWARD | product | back),
            *(along(axis, _INVERSE | _TO_FIELD * (axis == -2)) for axis in others[::-1] if back),
        ]

    def _spectrum_of(self, planes: int) -> Field:
        return self._waves(planes * self._blocks * self._pitch)

    def _waves(self, count: int) -> Field:
        return self._workspace.zeros(2 * self._workspace.device.lanes * count)


def line_items(workspace: Workspace) -> int:
    """Return how many lines are transformed at a time."""
    return _ITEMS_PER_UNIT * workspace.device.units * workspace.device.group


def table_of_roots(workspace: Workspace, length: int) -> Field:
    """Return the `roots` of a ``line_t``."""
    return workspace.table(np.exp(-0.5j * math.pi * np.arange(4 * length) / length).view(float))
