"""A blur whose image reaches a margin beyond its data, with no mirror and no wrap."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.device._device import Device
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Workspace
from tvrestore.operators._filter import FourierFilter, Window
from tvrestore.operators._operator import Operator, Structure

_FINE = 32  # places between two samples, at which a width is measured


@dataclass(frozen=True, eq=False)
class OpenBlur(Operator):
    """Convolution with a kernel of odd sizes. Its axes are (depth,) rows and columns."""

    structure = Structure.OPEN_CONVOLUTION

    kernel: Values
    margins: tuple[int, ...]

    @cached_property
    def widths(self) -> Array:
        """The kernel's full widths at half maximum, along the axes through its peak."""
        kernel = self.kernel
        peak: Any = np.unravel_index(kernel.argmax(), kernel.shape)
        lines = [np.pad(kernel[*peak[:k], :, *peak[k + 1 :]], 1) for k in range(kernel.ndim)]
        fine = [np.interp(np.arange(0, len(a), 1 / _FINE), range(len(a)), a) for a in lines]
        return np.array([np.sum(line > kernel[peak] / 2) / _FINE for line in fine])

    @cached_property
    def noise_gain(self) -> float:
        """The factor by which H' scales white noise."""
        return math.sqrt(np.square(self.kernel).sum())

    @property
    def haze(self) -> float:
        """The share of the light that lies more than two widths from the axis."""
        sides = np.minimum(2 * np.ceil(2 * self.widths[-2:]) + 1, self.kernel.shape[-2:])
        return float(1 - middle(self.kernel, tuple(sides.astype(int))).sum() / self.kernel.sum())

    def reach(self, share: float) -> list[int]:
        """Return how far from the centre that share of the light lies, along each axis."""
        axes, reach = set(range(self.kernel.ndim)), []
        for axis, size in enumerate(self.kernel.shape):
            profile = self.kernel.sum(tuple(axes - {axis}), float)
            within = np.cumsum(np.bincount(np.abs(np.arange(size) - size // 2), profile))
            reach.append(int(np.searchsorted(within, share * within[-1])))
        return reach

    def binned(self) -> Self:
        """Return the blur of an image whose rows and columns are merged in pairs."""
        from scipy.ndimage import convolve1d

        kernel = np.pad(self.kernel, [(0, 0)] * (self.kernel.ndim - 2) + [(1, 1)] * 2)
        for axis in (-2, -1):
            size = kernel.shape[axis]
            kernel = convolve1d(kernel, [0.5, 1, 0.5], axis, mode="constant")
            kernel = kernel.take(range(size // 2 % 2, size, 2), axis)
        return replace(self, kernel=kernel)

    def image_shape(self, frame: tuple[int, ...]) -> tuple[int, ...]:
        """Return the shape of the image behind data of this one."""
        return tuple(n + 2 * m for n, m in zip(frame, self.margins, strict=True))

    def data_grid(self, grid: Grid) -> Grid:
        """Return the grid without its margins."""
        sides = zip(grid.shape, self.margins, strict=True)
        return replace(grid, shape=tuple(n - 2 * m for n, m in sides))

    def fields(self, grid: Grid, channels: int, device: Device) -> list[int]:
        """Count the data, y, the stray light and the spectra."""
        sizes = self._window(grid).samples(grid.images)
        return [1, 1, 1, *(math.ceil(size / grid.component) for size in sizes)]

    def on_device(self, workspace: Workspace, data_space: Workspace) -> FourierFilter:
        """Return H."""
        window = self._window(workspace.grid)
        return FourierFilter(window, middle(self.kernel, window.kernel), workspace, data_space)

    def _window(self, grid: Grid) -> Window:
        """Leave out what of the kernel reaches from no voxel to the frame."""
        frame = self.data_grid(grid).shape
        reach = np.minimum(np.array(self.kernel.shape) // 2, np.add(frame, self.margins) - 1)
        kernel, first = (tuple(each.tolist()) for each in (2 * reach + 1, reach + self.margins))
        return Window(grid.shape, kernel, first, frame)


def middle(array: Values, shape: tuple[int, ...]) -> Values:
    """View the middle of an array's last axes."""
    sides = zip(array.shape[-len(shape) :], shape, strict=True)
    index: Any = (..., *(slice((n - m) // 2, (n + m) // 2) for n, m in sides))
    return np.asarray(array[index])
