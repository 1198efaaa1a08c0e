"""The blur operator, which takes the fastest of the ways to convolve."""

import math

import numpy as np
from numpy.typing import DTypeLike

from tvrestore.device._device import Device
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Workspace
from tvrestore.operators._operator import DeviceOperator, Diagonal
from tvrestore.operators._transforms import DCT
from tvrestore.operators.blur._convolution import Convolution
from tvrestore.operators.blur._diagonal import DiagonalBlur, diagonalised, own_basis
from tvrestore.operators.blur._direct import DirectBlur
from tvrestore.operators.blur._extended import ExtendedBlur, window_of
from tvrestore.operators.blur._padded import PaddedBlur, padded_shape

# Nanoseconds for each sample, on two cores; benchmarks/deblurring.py measures them.
_TRANSFORM_PAIR = 9.0
_PADDED_PAIR = 10.0
_PASS = 0.15
_TAP = 0.025
_TAP_AT_EDGE = 0.55  # where a row's samples are summed one by one
_GPU_GAIN = 2  # a guess: its transforms are less refined than its sums
_CHEAP = 3.5  # below it, more iterations with direct sums beat fewer with transforms


class Blur(Convolution):
    """By direct sums on the device, as a product in its own basis, or on a padded frame."""

    def on_device(self, workspace: Workspace, gain: float = 1.0) -> DeviceOperator:
        """Return the fastest way. A PSF sums to 1, so its gain is 1."""
        if self.is_direct(workspace.grid.shape, workspace.real, workspace.device):
            return DirectBlur(self, workspace)
        return self.by_transforms(workspace)

    def by_transforms(self, workspace: Workspace) -> DeviceOperator:
        """Return the fastest of the ways that use transforms."""
        if _is_resident(workspace.grid, workspace.device):
            return ExtendedBlur(self, workspace)
        basis = own_basis(self, workspace.grid.shape, workspace.real)
        return DiagonalBlur(self, basis, workspace) if basis else PaddedBlur(self, workspace)

    def diagonal(self, workspace: Workspace) -> Diagonal:
        """Return its eigenvalues if it has a basis of its own, and otherwise its envelope."""
        shape, real = workspace.grid.shape, workspace.real
        if basis := own_basis(self, shape, real):
            return diagonalised(self, basis, real)
        return Diagonal(DCT(shape), np.sqrt(self.envelope(shape, real)), is_exact=False)

    def fields(self, grid: Grid, channels: int, device: Device) -> list[int]:
        """Count the data, y, what a check needs, and the arrays of any transforms."""
        if self.is_direct(grid.shape, "float32", device):
            return [1] * 6
        if _is_resident(grid, device):
            window = window_of(self, grid.shape)
            sizes = [grid.images * math.prod(window.image), *window.samples(grid.images)]
            return [*[1] * 8, *(math.ceil(size / grid.component) for size in sizes)]
        return [1] * (5 + math.ceil(3.5 * self._fast_cost(grid.shape, "float32") / _PADDED_PAIR))

    def favours_transforms(self, grid: Grid, device: Device) -> bool:
        """Tell whether it is wide."""
        return self.direct_cost(grid.shape, "float32", device) > _CHEAP

    def is_direct(self, shape: tuple[int, ...], real: DTypeLike, device: Device) -> bool:
        """Tell whether direct sums are the faster way."""
        cost = self.direct_cost(shape, real, device)
        return cost < _TRANSFORM_PAIR or cost < self._fast_cost(shape, real)

    def direct_cost(self, shape: tuple[int, ...], real: DTypeLike, device: Device) -> float:
        """Estimate the time of direct sums."""
        along_row = _TAP + _TAP_AT_EDGE * min(2 * self.reach[-1] / shape[-1], 1)
        *outer, last = self.kernel.shape
        if self.factors(real):
            cost = _PASS * len(shape) + _TAP * sum(outer) + along_row * last
        else:
            cost = _PASS + along_row * self.kernel.size
        return float(cost) / (1 if device.kind == "cpu" else _GPU_GAIN)

    def _fast_cost(self, shape: tuple[int, ...], real: DTypeLike) -> float:
        if own_basis(self, shape, real):
            return _TRANSFORM_PAIR
        return _PADDED_PAIR * math.prod(padded_shape(self, shape)) / math.prod(shape)


def _is_resident(grid: Grid, device: Device) -> bool:
    return device.loop_shape == "gpu" and grid.dims > 1
