"""Reads cubes, sinograms and spectra from MATLAB's files, old and HDF5."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore._arrays import Values
from tvrestore._notices import notify
from tvrestore.files._acquisition import Acquisition, cone_of, notify_divergent
from tvrestore.files._bands import Bands, in_nanometres
from tvrestore.files._image import FileError, ImageFile, as_scan, require_memory
from tvrestore.files.formats._table import Table

_NARROW = 16  # columns, which are a table and no image
_SIDES = (("nrow", "ncol"), ("nrows", "ncols"), ("lines", "samples"), ("rows", "cols"), ("h", "w"))


def is_mat(head: bytes) -> bool:
    """Tell from a file's first bytes."""
    return head.startswith(b"MATLAB")


def read_mat(path: Path, series: int | None) -> ImageFile:
    """Return the largest cube: (row, column, band), or a matrix of pixels with its two sides.

    A file with nothing but one matrix holds an image.
    """
    variables = _variables(path)
    scalars = {
        name.lower(): value.item()
        for name, value in variables.items()
        if value.size == 1 and _is_real(value)
    }
    sides = next(
        ((int(scalars[a]), int(scalars[b])) for a, b in _SIDES if {a, b} <= scalars.keys()), None
    )
    arrays = sorted(
        filter(lambda each: _is_real(each[1]) and each[1].ndim > 1, variables.items()),
        key=lambda each: -each[1].size,
    )
    cubes = {name: cube for name, value in arrays if (cube := _as_cube(value, sides)) is not None}
    if not (cubes or series) and len(variables) == len(arrays) == 1:
        [(_, matrix)] = arrays
        if matrix.ndim == 2 and min(matrix.shape) > _NARROW:
            return ImageFile(matrix, "YX")
    if not cubes or not 0 <= (series or 0) < len(cubes):
        found = ", ".join(f"{name} {value.shape}" for name, value in arrays) or "no matrix"
        raise FileError(
            f"{path} has no cube{f' number {series}' * bool(cubes)}; it holds {found}. Save one "
            "as rows × columns × bands, or as bands × pixels with nRow and nCol."
        )
    name, cube = list(cubes.items())[series or 0]
    if series is None and len(cubes) > 1:
        notify(
            f"{path} holds the cubes {', '.join(cubes)}; {name} is read. --series chooses another."
        )
    return ImageFile(
        cube,
        "CYX",
        bands=Bands(_wavelengths(variables, len(cube)), (), scalars.get("maxvalue")),
        series_names=tuple(cubes),
    )


def read_mat_scan(path: Path) -> ImageFile:
    """Return the sinogram, with its angles if a vector has them. Those show which axis is which."""
    variables = {name: each for name, each in _variables(path).items() if _is_real(each)}
    arrays = {name: each for name, each in variables.items() if each.ndim in (2, 3)}
    if not arrays:
        raise FileError(f"{path} holds no matrix. Save the sinogram in it, with its angles.")
    data = arrays[
        max(arrays, key=lambda k: (bool(re.search("sino|proj", k.lower())), arrays[k].size))
    ]
    named = [
        k
        for k, each in variables.items()
        if each.ndim == 1 and re.search("ang|theta|deg|rad", k.lower())
    ]
    angles = next((variables[k] for k in named if len(variables[k]) in data.shape), None)
    beam = _helsinki_lengths(variables)
    if beam and data.ndim == 3:  # as ASTRA has them: (column, view, row)
        data = data.transpose(1, 2, 0)
    if angles is not None and len(angles) != len(data):
        data = np.moveaxis(data, data.ndim - 1 - data.shape[::-1].index(len(angles)), 0)
    if beam:
        return as_scan(data, Acquisition(angles, "degrees", beam=cone_of(*beam, data.shape)))
    if any(re.search("source|src", name.lower()) for name in variables):
        notify_divergent(path.name)
    return as_scan(data, Acquisition(angles))


def holds_sinogram(path: Path) -> bool:
    """Tell from the names of a file's variables."""
    return any(re.search("sino|^distancesource", name.lower()) for name in _variables(path))


def _helsinki_lengths(variables: Mapping[str, Values]) -> tuple[float, float, float] | None:
    """Return both distances and the pixel, as the Finnish Inverse Problems Society stores them."""
    known = {name: float(each.item()) for name, each in variables.items() if each.size == 1}
    to_axis, to_detector = known.get("distanceSourceOrigin"), known.get("distanceSourceDetector")
    if not (to_axis and to_detector):
        return None
    voxel = known.get("effectivePixelSizePost") or known.get("effectivePixelSize", 0)
    pixel = known.get("pixelSizePost") or voxel * to_detector / to_axis or known.get("pixelSize")
    return (to_axis, to_detector, pixel) if pixel else None


def read_tables(path: Path, most: int) -> list[Table]:
    """Return the matrices that are narrow enough for spectra, with any names and wavelengths."""
    variables, tables = _variables(path), []
    texts = [list(map(str, each.flat)) for each in variables.values() if each.dtype.kind == "U"]
    for values in variables.values():
        if _is_real(values) and values.ndim == 2 and min(values.shape) <= most:
            values = np.array(values.T if values.shape[0] < values.shape[1] else values, float)
            names = next((each for each in texts if len(each) == values.shape[1]), [])
            if wavelengths := _wavelengths(variables, len(values)):
                values, names = (
                    np.c_[wavelengths, values],
                    ["nm", *(names or [""] * values.shape[1])],
                )
            tables.append(Table(values, names, []))
    return sorted(tables, key=lambda table: len(table.values))


def _variables(path: Path) -> dict[str, Values]:
    """Return the arrays, also those within structs, without axes of one sample."""
    from scipy.io import loadmat, matlab, whosmat

    if matlab.matfile_version(path)[0] < 2:
        require_memory(path, (sum(math.prod(shape) for _, shape, _ in whosmat(path)),), "f4")
        return dict(_flattened(loadmat(path, simplify_cells=True)))
    import h5py

    with h5py.File(path) as file:
        names: list[str] = []
        file.visit(names.append)
        sets = [
            file[name]
            for name in names
            if isinstance(file[name], h5py.Dataset) and not name.startswith("#")
        ]
        sets = [
            each
            for each in sets
            if each.dtype.kind in "uif" and each.attrs.get("MATLAB_class") != b"char"
        ]
        require_memory(path, (sum(each.nbytes for each in sets),), "u1")
        return {each.name.rpartition("/")[2]: np.squeeze(each[()].T) for each in sets}


def _flattened(variables: Mapping[str, Any]) -> Iterator[tuple[str, Values]]:
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _flattened(value)
        elif isinstance(value, np.ndarray | int | float) and not name.startswith("__"):
            array = np.asarray(value)
            is_names = array.dtype == object and all(isinstance(each, str) for each in array.flat)
            yield name, array.astype(str) if is_names else array


def _is_real(array: Values) -> bool:
    return array.dtype.kind in "uif"


def _as_cube(values: Values, sides: tuple[int, int] | None) -> Values | None:
    if values.ndim == 3:
        return np.moveaxis(values, -1, 0)
    if values.ndim != 2 or not sides or math.prod(sides) not in values.shape:
        return None
    by_band = values if values.shape[1] == math.prod(sides) else values.T
    return by_band.reshape(-1, *sides[::-1]).swapaxes(1, 2)  # MATLAB counts down the columns.


def _wavelengths(variables: Mapping[str, Values], count: int) -> tuple[float, ...]:
    for name, values in variables.items():
        if (
            re.match("wave|lambda|wl$", name.lower())
            and values.shape == (count,)
            and _is_real(values)
        ):
            return in_nanometres(values)
    return ()
