"""A folder of slices or frames as one array."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore._notices import collected_notices, notify
from tvrestore.files._image import UNKNOWN_AXIS, FileError, ImageFile
from tvrestore.files._pixels import Frames
from tvrestore.tiling._tiles import Index

Reader = Callable[..., ImageFile]

_NUMBERED = re.compile(r"([a-z]*)[ _-]?(\d+)")
_LETTERS = {"Z": "z|slice|plane|section", "T": "t|tp|time|frame", "C": "c|ch|channel|w"}


class FileStack(Frames):
    """Frames of one shape, each in a file. `counts` lays them out along several axes."""

    def __init__(self, paths: list[Path], read: Reader, counts: Sequence[int] = ()) -> None:
        self._paths, self._reader = [path.resolve() for path in paths], read
        self._counts, self.first = tuple(counts or [len(paths)]), read(paths[0], is_lazy=True)
        frame = self.first.data
        super().__init__(
            paths[0].parent, (*self._counts, *frame.shape), frame.dtype, len(self._counts)
        )

    def _frames(self, indices: list[Index]) -> Iterator[Any]:
        for index in indices:
            path = self._paths[np.ravel_multi_index(index, self._counts)]
            with collected_notices():  # The first file has spoken for all.
                frame = self._reader(path, is_lazy=True).data
            if (frame.shape, frame.dtype) != (self.shape[self._leading :], self.dtype):
                raise FileError(
                    f"{path} is {frame.dtype} of shape {frame.shape}, unlike "
                    f"{self._paths[0].name}. Move it out of the folder."
                )
            yield frame


def files_in(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """Return a folder's images, with 2 before 10."""
    # macOS leaves a hidden companion beside each file on a shared disk.
    shown = [each for each in folder.iterdir() if not each.name.startswith(".")]
    images = [each for each in shown if each.name.lower().endswith(suffixes) and each.is_file()]
    if not images:
        raise FileError(f"{folder} holds no image, such as a TIFF file. Name a folder that does.")
    return sorted(
        images, key=lambda each: re.sub(r"\d+", lambda digits: digits[0].zfill(20), each.name)
    )


def require_one_series(paths: list[Path], fix: str) -> None:
    """Make sure that the names differ only in their numbers."""
    series = {re.sub(r"[-+]?[\d.]+", "#", path.stem.lower()): path.name for path in paths}
    if len(series) > 1:
        examples = " and ".join(list(series.values())[:2])
        raise FileError(f"{paths[0].parent} holds several series, such as {examples}. {fix}")


def read_stack(paths: list[Path], read: Reader) -> ImageFile:
    """Stack files along the axes that their names count, as in ``cell_t02_z15.tif``."""
    require_one_series(paths, "Keep one in it, or name a folder to write each file to.")
    numbered = _numbered_axes(paths)
    stack = FileStack(paths, read, [len(values) for _, values in numbered])
    first, axes = stack.first, ""
    for word, values in numbered:
        named = (k for k, words in _LETTERS.items() if re.fullmatch(words, word))
        axes += next((k for k in named if k not in axes + first.axes), UNKNOWN_AXIS)
        if len(steps := set(np.diff(values).tolist())) > 1 and max(steps) >= 2 * min(steps):
            after = values[int(np.argmax(np.diff(values)))]
            notify(f"The numbers of the files in {paths[0].parent} skip some after {after}.")
    display = {name: each for name, each in first.imagej.items() if name != "Labels"}
    whole = replace(first, data=stack, axes=axes + first.axes, imagej=display, members=(*paths,))
    return replace(whole, series_names=(), coarser=())


def _numbered_axes(paths: list[Path]) -> list[tuple[str, list[int]]]:
    """Return the word before each number that varies, and its values, if they form a grid."""
    fields = [_NUMBERED.findall(path.stem.lower()) for path in paths]
    columns = [[int(number) for _, number in column] for column in zip(*fields, strict=False)]
    varied = [k for k, column in enumerate(columns) if len(set(column)) > 1]
    values = [sorted(set(columns[k])) for k in varied]
    found = zip(*(columns[k] for k in varied), strict=True)
    is_whole = varied and math.prod(map(len, values)) == len(paths)
    if is_whole and list(found) == list(itertools.product(*values)):
        return [(fields[0][k][0], own) for k, own in zip(varied, values, strict=True)]
    words = [fields[0][k][0] for k in varied]
    if sum(bool(re.fullmatch("|".join(_LETTERS.values()), word)) for word in words) > 1:
        raise FileError(
            f"The files in {paths[0].parent} count {' and '.join(words)}, but not every "
            "combination is there. Copy the missing ones, or move the extra ones out."
        )
    return [("", list(range(len(paths))))]
