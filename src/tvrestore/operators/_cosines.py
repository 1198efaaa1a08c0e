"""Fields in the cosine basis. The twin of opencl/operators/cosines.cl and gains.cl."""

import math
import operator
from functools import cache, partial

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._filter import TAPS_OF_TRANSFORM, line_items, table_of_roots


class Cosines:
    """`DCT` in place, on the device."""

    def __init__(self, workspace: Workspace) -> None:
        grid, device, self._workspace = workspace.grid, workspace.device, workspace
        pair, rows = 2 * device.lanes, grid.images * math.prod(grid.shape[:-1])
        # A line has a pair of vectors: of rows along the last axis, and otherwise of columns.
        outer = (rows // size * math.ceil(grid.shape[-1] / pair) for size in grid.shape[-2::-1])
        self._lines = [math.ceil(rows / pair), *outer]
        self._items = [
            min(line_items(workspace), math.ceil(n / device.group) * device.group)
            for n in self._lines
        ]
        rooms = (size + _period(size) + device.lanes for size in grid.shape[::-1])
        self._work = workspace.zeros(pair * max(map(operator.mul, self._items, rooms)))
        self._tables = cache(partial(_tables, workspace))

    def forward(self, field: Field) -> None:
        """Turn samples into coefficients."""
        self._transform(field, is_inverse=False)

    def inverse(self, field: Field) -> None:
        """Turn coefficients into samples."""
        self._transform(field, is_inverse=True)

    def _transform(self, field: Field, *, is_inverse: bool) -> None:
        workspace = self._workspace
        kernel = workspace.build("operators/cosines.cl", "cosine_pass")
        for axis, size in enumerate(workspace.grid.shape[::-1]):
            period, shares = _period(size), (self._items[axis], self._lines[axis])
            arguments = (field, axis, int(is_inverse), self._work, period, *self._tables(size))
            workspace.launch_lines(kernel, *shares, *arguments, work=TAPS_OF_TRANSFORM * period)


class Gains:
    """A number for each frequency. Those that all slices share are stored once."""

    def __init__(self, workspace: Workspace, symbol: Values, power: int = 1) -> None:
        own = symbol[0] if symbol.ndim == 3 and not symbol.strides[0] else symbol
        rows = np.pad((own**power).reshape(-1, own.shape[-1]), [(0, 0), (0, 8)])
        self._workspace, self.arguments = workspace, (workspace.table(rows), len(rows))

    def multiply(self, out: Field, field: Field, minus: Field | None = None) -> None:
        """Set `out` to the product, less `minus`."""
        self._apply(out, field, *self.arguments, 0, minus)

    def divide(self, field: Field) -> None:
        """Divide in place."""
        self._apply(field, field, *self.arguments, 1, None)

    def _apply(self, *arguments: object) -> None:
        self._workspace.kernel("operators/gains.cl", "apply_gains")(*arguments)


def _radices(size: int) -> list[int]:
    """Return those of the stages of opencl/operators/fourier.cl, as far as they go."""
    radices: list[int] = []
    for radix in (7, 5, 3, 4, 2):
        while size % (radix * math.prod(radices)) == 0:
            radices.append(radix)
    return radices


@cache
def _period(size: int) -> int:
    from scipy.fft import next_fast_len

    is_fast = math.prod(_radices(size)) == size
    return size if is_fast else int(next_fast_len(2 * size - 1, real=True))


def _tables(workspace: Workspace, size: int) -> list[Field]:
    """Return the kernel's `roots`, `period_roots`, `places` and `factors`."""
    k, period = np.arange(size), _period(size)
    order = np.arange(period).reshape(_radices(period)[::-1]).T.ravel()  # of the frequencies
    chirp, ring = np.exp(-1j * math.pi * (k * k % (2 * size)) / size), np.zeros(period, complex)
    ring[k] = ring[-k] = chirp.conj()
    return [
        table_of_roots(workspace, size),
        table_of_roots(workspace, period),
        workspace.table(np.argsort(order) if period == size else k, np.int32),
        workspace.table(np.r_[chirp, np.fft.fft(ring)[order] / period].view(float)),
    ]
