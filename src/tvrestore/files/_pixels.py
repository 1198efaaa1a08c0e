"""Pixels that stay in their file until they are indexed."""

import itertools
from abc import abstractmethod
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tvrestore._arrays import Values
from tvrestore.files._image import decoding, require_memory
from tvrestore.tiling._tiles import Box, Index, shape_of
from tvrestore.tiling.storage._lazy import LazyArray
from tvrestore.tiling.storage._sources import unmapped

LEAST_LAZY_BYTES = 200e6


class FileArray(LazyArray):
    """Damage that is found late gives the same error as any other."""

    def __init__(self, path: Path, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self._path = path.resolve()
        super().__init__(shape, dtype)

    @abstractmethod
    def _decode(self, box: Box) -> Values:
        """Return a box, as `_read` does."""

    def _read(self, box: Box) -> Values:
        require_memory(self._path, shape_of(box), self.dtype)
        with decoding(self._path):
            return self._decode(box)


class Frames(FileArray):
    """Frames that are decoded whole. The first axes, `leading` in number, count them."""

    def __init__(self, path: Path, shape: tuple[int, ...], dtype: DTypeLike, leading: int) -> None:
        self._leading = leading
        super().__init__(path, shape, dtype)

    @abstractmethod
    def _frames(self, indices: list[Index]) -> Iterator[Any]:
        """Yield them in that order."""

    def _decode(self, box: Box) -> Values:
        sides, inner = box[: self._leading], box[self._leading :]
        indices = list(itertools.product(*(range(each.start, each.stop) for each in sides)))
        values = np.empty((len(indices), *shape_of(inner)), self.dtype)
        for out, frame in zip(values, self._frames(indices), strict=True):
            out[...] = frame[inner]
        return values.reshape(shape_of(box))


class Calibrated(LazyArray):
    """Stored values on a straight line."""

    def __init__(self, stored: Any, offset: float, slope: float) -> None:
        self._stored, self._offset, self._slope = unmapped(stored), offset, slope
        is_signed = (offset, slope, stored.dtype.name) == (-32768, 1, "uint16")
        super().__init__(stored.shape, np.int16 if is_signed else np.float32)

    def _read(self, box: Box) -> Values:
        values = np.asarray(self._stored[box], np.float32) * self._slope + self._offset
        return values.astype(self.dtype, copy=False)


class _Taken(LazyArray):
    def __init__(self, array: Any, axis: int, index: int) -> None:
        self._array, self._axis, self._index = array, axis, index
        super().__init__(array.shape[:axis] + array.shape[axis + 1 :], array.dtype)

    def _read(self, box: Box) -> Values:
        return np.asarray(self._array[(*box[: self._axis], self._index, *box[self._axis :])])


def taken(array: Any, axis: int, index: int) -> Any:
    """Return one place along an axis, without reading it."""
    if isinstance(array, np.ndarray):
        return np.moveaxis(array, axis, 0)[index]
    return _Taken(array, axis, index)


def squeezed(array: Any, axes: str) -> tuple[Any, str]:
    """Drop the axes of one sample, but for those of the picture."""
    for axis in reversed(range(len(axes))):
        if array.shape[axis] == 1 and axes[axis] not in "YX":
            array, axes = taken(array, axis, 0), axes[:axis] + axes[axis + 1 :]
    return array, axes


def is_large(array: Any) -> bool:
    """Tell whether it is worth leaving in its file."""
    return bool(array.size * array.dtype.itemsize >= LEAST_LAZY_BYTES)


def loaded(path: Path, array: Any) -> Values:
    """Read all of it, in this machine's byte order."""
    require_memory(path, array.shape, array.dtype)
    values = np.array(array) if isinstance(array, np.ndarray) else np.asarray(array)
    return values.astype(values.dtype.newbyteorder("="), copy=False)
