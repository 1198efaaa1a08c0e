"""Reads spectra from a table, a MAT or NPY file, or an ENVI spectral library."""

import re
from pathlib import Path

import numpy as np

from tvrestore._arrays import Array
from tvrestore.files._bands import Bands, in_nanometres
from tvrestore.files._image import FileError, decoding
from tvrestore.files._reading import read_image
from tvrestore.files.formats import _envi, _mat
from tvrestore.files.formats._table import Table, read_table
from tvrestore.files.formats._text import head_of
from tvrestore.files.spectra._library import Library
from tvrestore.tasks.validation._spectra import MOST_MATERIALS

_WAVELENGTH = re.compile(
    r"wave|wellen|lambda|λ|^wl\b|^wvl|^[(\[]?(nm|[uµμ]m)[)\]]?$|longueur|longitud", re.IGNORECASE
)
_INDEX = re.compile(
    r"(band|channel|index|no|nr|unnamed: 0|#)?[ ._]*(no|nr|number|index)?\.?", re.IGNORECASE
)
_NUMBERED = re.compile(r"\D*?(\d+(?:[.,]\d+)?)\s*(nm|[uµμ]m)", re.IGNORECASE)
_ABSENT = -1e30  # USGS libraries mark a gap with -1.23e34


def read_libraries(path: Path) -> list[Library]:
    """Return each way to read a file, the likeliest first. The cube's bands then decide."""
    head = head_of(path)
    if _envi.header_of(path, head):
        with decoding(path):
            return [Library(*_envi.read_spectra(path, head), path.name)]
    if _mat.is_mat(head):
        with decoding(path):
            tables = _mat.read_tables(path, MOST_MATERIALS + 1)
    elif head.startswith(b"\x93NUMPY"):
        values = read_image(path).data
        if values.ndim > 2 or values.dtype.kind not in "buif":
            raise FileError(
                f"{path} holds {values.dtype} of shape {values.shape}. Save spectra as (bands, "
                "materials)."
            )
        tables = [Table(np.array(values, float).reshape(len(values), -1), [], [])]
    else:
        tables = [read_table(path)]
    ways = [_library(each, path.name) for table in tables for each in (table, table.transposed())]
    ways = [each for each in ways if each.values.size]
    if not ways:
        raise FileError(f"{path} holds no spectra. It needs a value for each band and material.")
    # Materials are fewer than bands, and have the names.
    return sorted(
        ways,
        key=lambda each: (
            len(each.values) < each.values.shape[1],
            not each.wavelengths,
            not each.given_names,
        ),
    )


def fitting(libraries: list[Library], count: int, bands: Bands) -> Library:
    """Return the reading that fits a cube, laid on its bands."""
    return next((each for each in libraries if each.fits(count, bands)), libraries[0]).on_bands(
        count, bands
    )


def _library(table: Table, source: str) -> Library:
    """Read each column as a spectrum, but for leading ones that number the bands."""
    values, names = np.where(table.values < _ABSENT, np.nan, table.values), list(table.columns)
    wavelengths: tuple[float, ...] = ()
    if (found := [_NUMBERED.fullmatch(label) for label in table.rows]) and all(found):
        wavelengths = in_nanometres(
            [each[1].replace(",", ".") for each in found if each], table.rows[0]
        )
    while values.shape[1] > 1:
        column, label = values[:, 0], names[0] if names else ""
        is_counted = len(column) > 2 and column[0] in (0, 1) and (np.diff(column) == 1).all()
        known = column[np.isfinite(column)]
        if len(known) < len(column) and (_WAVELENGTH.search(label) or _is_like_wavelengths(known)):
            if not len(known) or np.isfinite(values[np.isnan(column)]).any():
                raise FileError(
                    f"{source} lacks one of its wavelengths. Fill it in, or delete that band."
                )
            values, column = values[np.isfinite(column)], known  # Such a row says nothing.
        if _WAVELENGTH.search(label) and not is_counted:
            wavelengths = in_nanometres(column, label)
        elif not wavelengths and _is_like_wavelengths(column):
            wavelengths = in_nanometres(column)
        elif not (is_counted or (label and _INDEX.fullmatch(label))):
            break
        values, names = values[:, 1:], names[1:]
    last = next((k for k, name in enumerate(names) if _WAVELENGTH.search(name)), None)
    if last is not None and not wavelengths and values.shape[1] > 1:
        wavelengths = in_nanometres(values[:, last], names.pop(last))
        values = np.delete(values, last, 1)
    return Library(values, names, wavelengths, source)


def _is_like_wavelengths(column: Array) -> bool:
    """Tell whether values are of that size and, but for a few gaps, evenly spaced."""
    if len(column) < 4:
        return False
    steps, (low, high) = np.diff(column), np.sort(in_nanometres(column))[[0, -1]]
    step = float(np.median(steps))
    is_even = np.abs(np.diff(steps)) <= 0.1 * abs(step)
    is_light = low >= 180 and high <= 20000
    return bool(step and is_light and is_even.mean() >= 0.8 and (steps * step > 0).mean() >= 0.95)
