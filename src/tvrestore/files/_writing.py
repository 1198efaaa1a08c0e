"""Writes files whole or not at all, and over nothing unless asked."""

import math
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tvrestore._arrays import Values
from tvrestore._notices import notify
from tvrestore.files._description import titles
from tvrestore.files._image import FileError, ImageFile
from tvrestore.files.tiff import _ome
from tvrestore.files.tiff._writing import write_tiff

SUFFIXES = (".tif", ".tiff", ".png", ".npy")


def require_writable(path: Path, suffixes: tuple[str, ...], *, overwrite: bool) -> None:
    """Refuse a target before any work is done for it."""
    if path.suffix.lower() not in suffixes:
        zarr = ", or .zarr" * (suffixes == SUFFIXES)
        raise FileError(f"{path} must end in {' or '.join(suffixes)}{zarr}.")
    if path.is_dir():
        raise FileError(f"{path} is a folder. Choose another name.")
    if os.path.lexists(path) and not overwrite:
        raise _exists(path)
    if not path.parent.is_dir():
        raise FileError(f"The folder {path.parent} does not exist. Create it, or choose another.")
    if not os.access(path.parent, os.W_OK):
        raise FileError(f"The folder {path.parent} cannot be written to. Choose another.")


def stored_dtype(path: Path, source: ImageFile, wanted: DTypeLike | None) -> np.dtype[Any] | None:
    """Return the type to store a result of `source` in; None for the result's own."""
    if _is_ome(path) and wanted is not None and np.dtype(wanted).name not in _ome.TYPES:
        raise FileError(f"{path}: OME-TIFF holds no {np.dtype(wanted)}. Choose another --dtype.")
    if path.suffix.lower() != ".png":
        return None if wanted is None else np.dtype(wanted)
    dtype = np.dtype(source.data.dtype if wanted is None else wanted)
    is_picture = re.fullmatch("YXS?", source.axes) and max(source.data.shape[2:], default=1) <= 4
    if dtype.name not in ("uint8", "uint16") or not is_picture:
        raise FileError(
            f"{path}: PNG holds one uint8 or uint16 picture, and this is {source.axes} in "
            f"{dtype.name}. Write a .tif instead."
        )
    return dtype


def write_image(
    path: Path, image: ImageFile, dtype: DTypeLike | None = None, *, overwrite: bool = False
) -> None:
    """Write TIFF, PNG or NPY, as the name says, and warn of what it cannot hold."""
    image = _stored_as(image, np.dtype(dtype or image.data.dtype).newbyteorder("="))
    with whole_or_nothing(path, overwrite=overwrite) as draft:
        if path.suffix.lower() == ".npy":
            with draft.open("wb") as file:
                np.save(file, image.data, allow_pickle=False)
        elif path.suffix.lower() == ".png":
            from imagecodecs import png_encode

            draft.write_bytes(png_encode(np.ascontiguousarray(image.data)))
        else:
            write_tiff(draft, image, must_be_ome=_is_ome(path))
    if path.suffix.lower() in (".npy", ".png") and (lost := titles(image)):
        notify(f"{path} cannot hold the image's {', '.join(lost)}. A .tif or a .zarr can.")


def _is_ome(path: Path) -> bool:
    return ".ome.tif" in path.name.lower()


@contextmanager
def whole_or_nothing(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Lend a draft's path beside `path`, and put the draft in place if the block succeeds."""
    draft = path.with_name(f".tvrestore-{secrets.token_hex(6)}.part")
    try:
        yield draft
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        if not overwrite and not _claim(draft, path):
            raise _exists(path)
        draft.replace(path)
    except OSError as error:
        raise FileError(
            f"{path} could not be written: {error.strerror or error}. Free some space, or "
            "choose another folder."
        ) from error
    finally:
        draft.unlink(missing_ok=True)


def _claim(draft: Path, path: Path) -> bool:
    """Take a name if it is free: in one step, on file systems that have links."""
    try:
        os.link(draft, path)
    except OSError:
        return not os.path.lexists(path)
    return True


def _exists(path: Path) -> FileError:
    return FileError(f"{path} exists. Choose another name, or pass --overwrite.")


def _stored_as(image: ImageFile, dtype: np.dtype[Any]) -> ImageFile:
    """Convert the pixels. No data is NaN, and in integers the source's value or an extreme one."""
    data, mark = image.data, image.no_data
    if mark is not None and data.dtype.kind == dtype.kind == "f":
        mark = math.nan
    elif mark is not None and dtype.kind in "iu":
        limits = np.iinfo(dtype)
        if not limits.min <= mark <= limits.max:
            mark = limits.min or limits.max
        data = np.where(np.isnan(data), mark, data) if data.dtype.kind == "f" else data
    return replace(
        image, data=data if data.dtype == dtype else _converted(data, dtype), no_data=mark
    )


def _converted(data: Values, dtype: np.dtype[Any]) -> Values:
    if dtype.kind == "f":
        return data.astype(dtype, copy=False)
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    rounded = np.rint(data, dtype=np.promote_types(data.dtype, dtype))
    # The largest int64 is no float, and the nearest float would wrap.
    top = high if int(float(high)) == high else np.nextafter(float(high), 0)
    if clipped := np.count_nonzero((rounded < low) | (rounded > top)):
        notify(f"{clipped:,} values lay outside the range of {dtype.name} and were clipped.")
    return np.asarray(np.clip(rounded, low, top, out=rounded), dtype)
