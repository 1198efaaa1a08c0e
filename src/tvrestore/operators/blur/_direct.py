"""A blur by direct sums on the device. The twin of opencl/operators/convolution.cl."""

import math

import numpy as np
from numpy.typing import NDArray

from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._operator import DeviceOperator, Fusion
from tvrestore.operators.blur._convolution import Convolution


class DirectBlur(DeviceOperator):
    """One pass for each axis if the kernel is separable, and otherwise one in all."""

    def __init__(self, blur: Convolution, workspace: Workspace) -> None:
        factors, sizes = blur.factors(workspace.real), blur.kernel.shape
        passes = len(factors) if factors else 1
        defines = {"SEPARABLE": 1} if factors else {}
        taps = max(sizes) if factors else blur.kernel.size
        self._run = workspace.kernel("operators/convolve.cl", "convolve", taps, **defines)
        is_cpu = workspace.device.loop_shape == "cpu"
        self._launches = [(0, passes)] if is_cpu else [(k, k + 1) for k in range(passes)]
        self._spare = workspace.field() if passes > 1 else None
        self._weights = workspace.table(np.concatenate(factors) if factors else blur.kernel)
        # What each of the kernel's indices along an axis adds to the place of a weight.
        offsets = [
            np.arange(size) + sum(sizes[:axis])
            if factors
            else np.arange(size) * math.prod(sizes[axis + 1 :])
            for axis, size in enumerate(sizes)
        ]
        self._tables = [
            workspace.table(_table(blur, workspace.grid.shape, offsets, is_adjoint), np.int32)
            for is_adjoint in (False, True)
        ]
        # A sweep cannot wait for the far side of an image, nor a GPU for the rest of a layer.
        if is_cpu and blur.boundary != "periodic":
            reach = max(blur.reach[0], 1) if len(sizes) > 1 else 1
            self.fusion = Fusion(defines, reach, self._spare, self._tables, self._weights)

    def forward(self, out: Field, field: Field) -> None:
        """Set `out` to Hx."""
        self._convolve(out, field, self._tables[0])

    def adjoint(self, out: Field, field: Field) -> None:
        """Set `out` to H'y."""
        self._convolve(out, field, self._tables[1])

    def _convolve(self, out: Field, field: Field, table: Field) -> None:
        for first, stop in self._launches:
            self._run(first, stop, out, field, self._spare, table, self._weights)


def _table(
    blur: Convolution, shape: tuple[int, ...], offsets: list[NDArray[np.intp]], is_adjoint: bool
) -> NDArray[np.intp]:
    """Return each axis's edge and the place of its starts; then each one's starts and taps."""
    header, body, used = [], [], 2 * len(shape)
    for axis in reversed(range(len(shape))):
        length, edge = shape[axis], blur.reach[axis]
        targets, sources, indices = blur.taps(axis, length, _ends(length, 2 * edge))
        if is_adjoint:
            targets, sources = sources, targets
        places, order = _ends(length, edge), np.argsort(targets, kind="stable")
        order = order[np.isin(targets[order], places)]
        taps = np.stack([sources - targets, offsets[axis][indices]], axis=1)[order].ravel()
        starts = 2 * np.searchsorted(targets[order], [*places, length]) + used + len(places) + 1
        header += [edge, used]
        body += [starts, taps]
        used += starts.size + taps.size
    return np.concatenate([header, *body])


def _ends(length: int, edge: int) -> NDArray[np.intp]:
    """Return the places within `edge` of either end, and the first one between them."""
    return np.union1d(np.arange(min(edge + 1, length)), np.arange(max(length - edge, 0), length))
