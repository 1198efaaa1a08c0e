"""Fields in the cosine basis. The twin of opencl/operators/cosines.cl and gains.cl."""

import math
import operator
from functools import cache, partial

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._filter import TAPS_OF_TRANSFORM, line_items, table_of_roots
from tvrestore.operators._transforms import DCT, put


class Cosines:
    """`DCT` in place. A CPU lends the field to SciPy; a GPU keeps it, and transforms it itself."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._basis = workspace, DCT(workspace.grid.shape)
        self._is_on_host = workspace.device.loop_shape == "cpu"
        if not self._is_on_host:
            grid, group = workspace.grid, workspace.device.group
            self._lines = [grid.images * grid.image_samples // size for size in grid.shape[::-1]]
            self._items = [
                min(line_items(workspace), math.ceil(n / group) * group) for n in self._lines
            ]
            periods = map(_period, grid.shape[::-1])
            self._work = workspace.zeros(2 * max(map(operator.mul, self._items, periods)))
            self._tables = cache(partial(_tables, workspace))

    def forward(self, field: Field) -> None:
        """Turn samples into coefficients."""
        self._transform(field, is_inverse=False)

    def inverse(self, field: Field) -> None:
        """Turn coefficients into samples."""
        self._transform(field, is_inverse=True)

    def _transform(self, field: Field, *, is_inverse: bool) -> None:
        workspace = self._workspace
        if self._is_on_host:
            transform = (
                self._basis.inverse if is_inverse else partial(self._basis.forward, overwrite=True)
            )
            with workspace.mapped(field, write=True) as view:
                put(view[0], transform(view[0]))
            return
        kernel = workspace.build("operators/cosines.cl", "cosine_pass")
        for axis, size in enumerate(workspace.grid.shape[::-1]):
            chirp, last, first, symbol, roots = self._tables(size)
            factors, period = (first, chirp) if is_inverse else (chirp, last), _period(size)
            arguments = (field, axis, *factors, symbol, self._work, roots, period)
            shares = self._items[axis], self._lines[axis]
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


def _period(size: int) -> int:
    from scipy.fft import next_fast_len

    return int(next_fast_len(2 * size - 1, real=True))


def _tables(workspace: Workspace, size: int) -> list[Field]:
    """Return the chirp, the last factor of a transform, the first of its inverse, and the rest."""
    k, period = np.arange(size), _period(size)
    chirp, turned = (np.exp(-0.5j * math.pi * (n % (4 * size)) / size) for n in (k * k, k * k + k))
    ring = np.zeros(period, complex)
    ring[k] = ring[-k] = chirp.conj()
    # In the order that the stages of opencl/operators/fourier.cl leave.
    radices: list[int] = []
    while (rest := period // math.prod(radices)) > 1:
        radices.append(next(each for each in (5, 3, 4, 2) if rest % each == 0))
    symbol = (np.fft.fft(ring) / period).reshape(radices[::-1]).T.ravel()
    waves = chirp, 2 * turned, turned / np.where(k, size, 2 * size), symbol
    return [
        *(workspace.table(each.view(float)) for each in waves),
        table_of_roots(workspace, period),
    ]
