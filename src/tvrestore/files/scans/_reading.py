"""Reads a scan: an HDF5 file, a stack, or a folder with a file for each frame."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore._arrays import Values
from tvrestore.files._acquisition import Acquisition, notify_divergent
from tvrestore.files._image import FileError, ImageFile
from tvrestore.files._reading import SUFFIXES, decoding, files_in, read_image
from tvrestore.files.formats._mat import is_mat, read_mat_scan
from tvrestore.files.formats._text import head_of
from tvrestore.files.formats._zarr_reading import is_zarr
from tvrestore.tiling.storage._lazy import LazyArray

HDF5_SUFFIXES = (".h5", ".hdf", ".hdf5", ".nx", ".nxs")

_KINDS = {
    "flat": "flat|white|bright|(?<![a-z])(ff|ob|io|ref(hst)?)(?![a-z])|open_?beam",
    "dark": "dark|(?<![a-z])(df|di)(?![a-z])",
}


class FileStack(LazyArray):
    """Frames of one shape, each in a file."""

    def __init__(self, paths: list[Path]) -> None:
        self._paths, self.first = [path.resolve() for path in paths], read_image(paths[0])
        super().__init__((len(paths), *self.first.data.shape), self.first.data.dtype)

    def _read(self, box: tuple[slice, ...]) -> Values:
        values = np.empty([part.stop - part.start for part in box], self.dtype)
        for out, path in zip(values, self._paths[box[0]], strict=True):
            if ((frame := read_image(path).data).shape, frame.dtype) != (
                self.shape[1:],
                self.dtype,
            ):
                raise FileError(
                    f"{path} is {frame.dtype} of shape {frame.shape}, unlike "
                    f"{self._paths[0].name}. Move it out of the folder."
                )
            out[...] = frame[box[1:]]
        return values


def read_scan(path: Path, series: int | None = None) -> ImageFile:
    """Read projections, with the angles and the flat and dark fields that come with them."""
    if path.is_dir() and not is_zarr(path):
        return _read_folder(path)
    if path.is_file() and is_mat(head_of(path)) and series is None:
        with decoding(path):
            return read_mat_scan(path)
    if path.is_file() and head_of(path).startswith(b"\x89HDF"):
        from tvrestore.files.scans._hdf5 import read_hdf5_scan

        return read_hdf5_scan(path, series)
    image = read_image(path, series, is_lazy=True)
    if image.data.ndim not in (2, 3):
        raise FileError(
            f"{path} has shape {image.data.shape}. A scan must be (angle, detector) or (angle, "
            "row, detector)."
        )
    return replace(image, axes="AYX" if image.data.ndim == 3 else "AX")


def read_frames(path: Path) -> Any:
    """Read flat or dark fields, from a file or a folder."""
    return FileStack(files_in(path, SUFFIXES)) if path.is_dir() else read_image(path).data


def _read_folder(folder: Path) -> ImageFile:
    paths = files_in(folder, SUFFIXES)
    for note in sorted(folder.iterdir()):
        is_log = note.suffix.lower() == ".log" and note.is_file()
        if note.suffix.lower() in (".xtekct", ".pca") or (
            is_log and b"Object to Source" in note.read_bytes()[:20_000]
        ):
            notify_divergent(note.name)
            break
    fields: dict[str, Any] = {}
    for kind, pattern in _KINDS.items():
        named = [path for path in paths if re.search(pattern, path.stem.lower())]
        if 0 < len(named) < len(paths):  # or it is the sample's name
            fields[kind], paths = FileStack(named), sorted(set(paths) - set(named), key=paths.index)
    if (
        len(series := {re.sub(r"[-+]?[\d.]+", "#", path.stem.lower()): path.name for path in paths})
        > 1
    ):
        raise FileError(
            f"{folder} holds several series, such as {' and '.join(list(series.values())[:2])}. "
            "Keep the projections alone in it, with any files named flat and dark."
        )
    stack = FileStack(paths)
    if stack.ndim != 3:
        raise FileError(
            f"{paths[0]} has shape {stack.shape[1:]}, but each file of a folder must be one "
            "projection. Name the file itself."
        )
    return replace(
        stack.first, data=stack, axes="AYX", imagej={}, acquisition=Acquisition(**fields)
    )
