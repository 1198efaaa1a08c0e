"""Reads a scan: an HDF5 file, a stack, a scanner's settings, or a folder of frames."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from tvrestore._notices import notify
from tvrestore.files._acquisition import Acquisition, notify_divergent
from tvrestore.files._folders import FileStack, files_in, require_one_series
from tvrestore.files._image import FileError, ImageFile, decoding
from tvrestore.files._reading import FRAME_SUFFIXES, SUFFIXES, read_image
from tvrestore.files.formats._mat import is_mat, read_mat_scan
from tvrestore.files.formats._text import head_of
from tvrestore.files.scans._angles import read_angles, tilt_file
from tvrestore.files.scans._scanners import read_scanner, scanner_files
from tvrestore.files.vendors._formats import is_dicom_folder
from tvrestore.files.zarr._reading import is_zarr

HDF5_SUFFIXES = (".h5", ".hdf", ".hdf5", ".nx", ".nxs")

_KINDS = {
    "flat": "flat|white|bright|(?<![a-z])(ff|ob|io|ref(hst)?)(?![a-z])|open_?beam",
    "dark": "dark|(?<![a-z])(df|di)(?![a-z])",
}


def read_scan(path: Path, series: int | None = None) -> ImageFile:
    """Read projections, with the angles and the flat and dark fields that come with them."""
    if settings := scanner_files(path):
        try:
            return read_scanner(path, settings, series)
        except FileError as error:
            if not path.is_dir() or series:
                raise
            notify(f"{error} Meanwhile its fan or cone beam is not used, nor are its angles.")
    if path.is_dir() and not is_zarr(path) and not is_dicom_folder(path):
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
    if image.acquisition.angles is None and (tilts := tilt_file(path)):
        image = replace(image, acquisition=Acquisition(read_angles(tilts)[0], "degrees"))
    return replace(image, axes="AYX" if image.data.ndim == 3 else "AX")


def read_frames(path: Path) -> Any:
    """Read flat or dark fields, from a file or a folder."""
    if path.is_dir():
        return FileStack(files_in(path, SUFFIXES), read_image)
    return read_image(path).data


def _read_folder(folder: Path) -> ImageFile:
    paths = files_in(folder, FRAME_SUFFIXES)
    for note in folder.glob("*.pca"):
        notify_divergent(note.name)
    fields: dict[str, Any] = {}
    for kind, pattern in _KINDS.items():
        named = [path for path in paths if re.search(pattern, path.stem.lower())]
        if 0 < len(named) < len(paths):  # or it is the sample's name
            fields[kind], paths = (
                FileStack(named, read_image),
                sorted(set(paths) - set(named), key=paths.index),
            )
    require_one_series(
        paths, "Keep the projections alone in it, with any files named flat and dark."
    )
    stack = FileStack(paths, read_image)
    if stack.ndim != 3:
        raise FileError(
            f"{paths[0]} has shape {stack.shape[1:]}, but each file of a folder must be one "
            "projection. Name the file itself."
        )
    return replace(
        stack.first,
        data=stack,
        axes="AYX",
        imagej={},
        series_names=(),
        acquisition=Acquisition(**fields),
    )
