"""The base of arrays that are read only where they are indexed."""

import math
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tvrestore._arrays import Values


class LazyArray(ABC):
    """Takes integers and slices. It holds no open file, so it can be sent to another process."""

    def __init__(self, shape: tuple[int, ...], dtype: DTypeLike) -> None:
        self.shape, self.dtype = tuple(map(int, shape)), np.dtype(dtype)
        self.ndim, self.size = len(self.shape), math.prod(self.shape)

    @abstractmethod
    def _read(self, box: tuple[slice, ...]) -> Values:
        """Return a box that is not empty, given by slices with both ends and no step."""

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Values:
        return np.asarray(self[...], dtype)

    def __getitem__(self, index: Any) -> Any:
        parts = list(index) if isinstance(index, tuple) else [index]
        at = next((k for k, part in enumerate(parts) if part is ...), len(parts))
        rest = parts[at + 1 :]
        parts[at:] = [*[slice(None)] * (self.ndim - at - len(rest)), *rest]
        chosen = [range(count)[part] for count, part in zip(self.shape, parts, strict=True)]
        ranges = [each if isinstance(each, range) else range(each, each + 1) for each in chosen]
        if not all(ranges):
            return np.empty([len(each) for each in chosen if isinstance(each, range)], self.dtype)
        box = tuple(slice(min(each[0], each[-1]), max(each[0], each[-1]) + 1) for each in ranges)
        return self._read(box)[
            tuple(slice(None, None, each.step) if isinstance(each, range) else 0 for each in chosen)
        ]


def as_sliceable(array: Any) -> Any:
    """Return an array that loads nothing when it is sliced, stacked or transposed."""
    if isinstance(array, np.ndarray) or hasattr(array, "dask"):
        return array
    import dask.array as da

    planes = (*[1] * (array.ndim - 2), *array.shape[-2:])
    return da.from_array(array, getattr(array, "chunks", planes), name=False, fancy=False)
