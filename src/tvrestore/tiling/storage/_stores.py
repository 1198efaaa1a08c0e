"""Where finished tiles go: memory, or a folder from which a run can resume."""

import json
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore._arrays import Values, mapped_npy
from tvrestore.tiling._tiles import Box, Index, whole
from tvrestore.tiling.storage._ome import Frame

Key = tuple[Index, int]  # a tile, and the round that solved it

IMAGE = "0"
WORK = "tvrestore-work"
DUAL = f"{WORK}/dual"


@dataclass(eq=False)
class MemoryStore:
    """For an output that the host can hold."""

    arrays: dict[str, Values]
    _kept: dict[Key, tuple[dict[str, Any], Mapping[str, Values]]] = field(default_factory=dict)

    def put(
        self,
        key: Key,
        box: Box,
        images: Mapping[str, Values],
        faces: Mapping[str, Values],
        facts: dict[str, Any],
    ) -> None:
        """Store a tile: its images, what its neighbours need, and how its solve went."""
        for name, values in images.items():
            self.arrays[name][box if name == IMAGE else beside(box, values)] = values
        self._kept[key] = facts, faces

    def facts(self, key: Key) -> dict[str, Any] | None:
        """Return those of a tile; None if it is not finished."""
        return self._kept[key][0] if key in self._kept else None

    def face(self, key: Key, name: str) -> Values:
        """Return one of a finished tile."""
        return self._kept[key][1][name]

    def rounds(self) -> dict[Index, int]:
        """Return the last round that each tile has begun to write."""
        return dict(sorted(self._kept))

    def image(self, name: str) -> Any:
        """Return an output."""
        return self.arrays[name]


@dataclass(frozen=True)
class FolderStore:
    """The same in a Zarr group. Any process that sees the folder may use it."""

    path: Path
    frame: Frame

    def put(
        self,
        key: Key,
        box: Box,
        images: Mapping[str, Values],
        faces: Mapping[str, Values],
        facts: dict[str, Any],
    ) -> None:
        """Store a tile. Its folder comes first and its facts last, so a half-written one shows."""
        import zarr

        with writing(self.path):
            (folder := self._folder(key)).mkdir(exist_ok=True)
            for name, values in images.items():
                array = zarr.open_array(self.path / name, mode="r+").with_config(
                    {"write_empty_chunks": True}
                )
                if name == IMAGE:
                    array[self.frame.stored(box, slice(0, 1))] = self.frame.as_stored(values)
                else:
                    array[beside(box, values)] = values
            for name, values in faces.items():
                with replacing(folder / f"{name}.npy") as draft, draft.open("wb") as file:
                    np.save(file, values, allow_pickle=False)
            write_json(folder / "facts.json", facts)

    def facts(self, key: Key) -> dict[str, Any] | None:
        """Return those of a tile; None if it is not finished."""
        return read_json(self._folder(key) / "facts.json")

    def face(self, key: Key, name: str) -> Values:
        """Return one of a finished tile."""
        return mapped_npy(self._folder(key) / f"{name}.npy")

    def rounds(self) -> dict[Index, int]:
        """Return the last round that each tile has begun to write."""
        names = (each.name.split("-")[1:] for each in (self.path / WORK).glob("tile-*"))
        return dict(
            sorted((tuple(map(int, index.split("."))), int(number)) for index, number in names)
        )

    def image(self, name: str) -> Any:
        """Return an output as a Dask array, with the user's order of axes."""
        import dask.array as da

        # A name of its own, or napari's cache would show what was here before.
        array = da.from_zarr(str(self.path / name), name=f"tvrestore-{secrets.token_hex(8)}")
        return self.frame.as_given(array) if name.isdigit() else array

    def blank(self, box: Box, gaps: Values) -> None:
        """Put NaN into a box of the image, where `gaps` is true."""
        import zarr

        with writing(self.path):
            array, own = (
                zarr.open_array(self.path / IMAGE, mode="r+"),
                self.frame.stored(box, slice(0, 1)),
            )
            array[own] = np.where(self.frame.as_stored(gaps), np.nan, array[own])

    def _folder(self, key: Key) -> Path:
        return self.path / WORK / f"tile-{'.'.join(map(str, key[0]))}-{key[1]}"


Store = MemoryStore | FolderStore


def beside(box: Box, array: Any) -> Box:
    """Return a box of the image as one of an array that has other axes in place of its first."""
    return (*whole(array.shape[: array.ndim - len(box) + 1]), *box[1:])


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Say what to do about a failure to write."""
    try:
        yield
    except OSError as error:
        raise OSError(
            f"{path} could not be written: {error.strerror or error}. Free some space, or fix "
            "what else is wrong, and repeat the call: the finished tiles are kept."
        ) from error


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Lend a draft that takes the place of `path` once it is whole."""
    draft = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    """Write a small file, whole or not at all."""
    with replacing(path) as draft:
        draft.write_text(json.dumps(content, indent=1))


def read_json(path: Path) -> dict[str, Any] | None:
    """Read one; None if it is missing or damaged."""
    try:
        return dict(json.loads(path.read_text()))
    except (OSError, ValueError, TypeError):
        return None
