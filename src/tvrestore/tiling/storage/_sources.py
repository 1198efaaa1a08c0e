"""The arrays that tiles are read from."""

import mmap
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np

from tvrestore._arrays import Values
from tvrestore.tiling._tiles import Box, whole
from tvrestore.tiling.storage._lazy import LazyArray


class MappedFile(LazyArray):
    """A memory-mapped array that gives its pages back, so that they do not add up."""

    def __init__(self, view: "np.memmap[Any, Any]", root: "np.memmap[Any, Any]") -> None:
        super().__init__(view.shape, view.dtype)
        self._path, self._strides = Path(str(root.filename)), view.strides
        self._offset = root.offset + view.ctypes.data - root.ctypes.data

    def _read(self, box: Box) -> Values:
        with self._path.open("rb") as file:
            memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        view: Values = np.ndarray(self.shape, self.dtype, memory, self._offset, self._strides)[box]
        values = np.empty_like(view)
        outer = int(np.argmax(np.abs(view.strides) * np.greater(view.shape, 1)))
        for part in np.array_split(range(view.shape[outer]), min(view.shape[outer], 32)):
            index = (*[slice(None)] * outer, slice(part[0], part[-1] + 1))
            values[index] = view[index]
            if hasattr(mmap, "MADV_DONTNEED"):
                memory.madvise(mmap.MADV_DONTNEED)
        return values


def unmapped(array: Any) -> Any:
    """Return a `MappedFile` for a view of a file, and any other array as it is."""
    root = array
    while isinstance(getattr(root, "base", None), np.ndarray):
        root = root.base
    is_file = isinstance(root, np.memmap) and root.filename and root.mode != "c"
    return (
        MappedFile(array, root)
        if is_file and not np.ma.isMaskedArray(array) and Path(str(root.filename)).is_file()
        else array
    )


@dataclass(frozen=True, eq=False)
class Block:
    """A box of an array, not yet read. Where it reaches past an end, it wraps around.

    A side that stops before it starts is both ends of its axis, with the middle left out.
    """

    array: Any
    box: Box

    def load(self) -> Any:
        """Read it."""
        try:
            return self._wrapped(self.box)
        except MemoryError:
            raise
        except Exception as error:
            place = ", ".join(f"{part.start}:{part.stop}" for part in self.box)
            raise ValueError(
                f"The input cannot be read at [{place}] ({error.__cause__ or error}). Repair it "
                "or copy it again, and repeat the call."
            ) from error

    def for_sending(self) -> tuple[Any, Box]:
        """Return the least that another process needs to read it."""
        is_inside = all(
            _parts(part, count) == [part]
            for part, count in zip(self.box, self.array.shape, strict=True)
        )
        if isinstance(self.array, np.ndarray):
            return (values := self.load()), whole(values.shape)
        if hasattr(self.array, "dask") and is_inside:
            return (values := self.array[self.box]), whole(values.shape)
        return self.array, self.box

    def _wrapped(self, box: Box) -> Any:
        for axis, (part, count) in enumerate(zip(box, self.array.shape, strict=True)):
            if (parts := _parts(part, count)) != [part]:
                pieces = [self._wrapped((*box[:axis], each, *box[axis + 1 :])) for each in parts]
                join: Any = (
                    np.ma.concatenate if any(map(np.ma.is_masked, pieces)) else np.concatenate
                )
                return join(pieces, axis)
        piece = self.array[box]
        # The tiles are what runs in parallel.
        return np.asanyarray(
            piece.compute(scheduler="synchronous") if hasattr(piece, "dask") else piece
        )


def _parts(side: slice, count: int) -> list[slice]:
    if side.stop < side.start:
        return [slice(0, side.stop), slice(side.start, count)]
    starts = range(side.start // count * count, side.stop, count)
    return [slice(max(side.start - at, 0), min(side.stop - at, count)) for at in starts]


@dataclass(frozen=True, eq=False)
class Source:
    """An input, and the axis of the output that each of its axes follows, if any."""

    array: Any
    follows: tuple[int | None, ...]
    needed: Callable[[slice], slice] | None = None  # for a box's first side, if not that itself

    @classmethod
    def of(cls, array: Any, follows: Any, needed: Any = None) -> Self:
        """Describe one. Axes of one sample broadcast."""
        return cls(
            unmapped(array),
            tuple(
                axis if count > 1 else None
                for axis, count in zip(follows, array.shape, strict=True)
            ),
            needed,
        )

    def block(self, box: Box) -> Block:
        """Return what a box of the output needs."""
        box = (self.needed(box[0]), *box[1:]) if self.needed else box
        sides = zip(self.follows, whole(self.array.shape), strict=True)
        return Block(
            self.array, tuple(all_of_it if axis is None else box[axis] for axis, all_of_it in sides)
        )
