"""Reads an image file, whatever its name says it is."""

import math
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np

from tvrestore._arrays import mapped_npy
from tvrestore._notices import collected_notices
from tvrestore.files._description import consistent
from tvrestore.files._folders import files_in, read_stack
from tvrestore.files._image import (
    FileError,
    ImageFile,
    chosen_series,
    decoding,
    guessed_axes,
    require_memory,
)
from tvrestore.files._pixels import is_large, loaded
from tvrestore.files.formats import _envi, _mat
from tvrestore.files.formats._text import head_of
from tvrestore.files.tiff._ome import is_companion
from tvrestore.files.tiff._reading import MAGIC, read_tiff
from tvrestore.files.vendors import _formats
from tvrestore.files.zarr._reading import is_zarr, read_zarr

FRAME_SUFFIXES = (".tif", ".tiff", ".btf", ".lsm", ".png", ".jpg", ".jpeg", ".npy")
SUFFIXES = (*FRAME_SUFFIXES, *_formats.SUFFIXES)
CUBE_SUFFIXES = (*SUFFIXES, ".hdr", ".mat")

_HEAD = 2048  # bytes, by which a file's kind is known


def read_image(path: Path, series: int | None = None, *, is_lazy: bool = False) -> ImageFile:
    """Read a file or a folder of any kind that docs/files.md lists, with its description.

    With `is_lazy`, the pixels of a large file stay in it.
    """
    with decoding(path):
        image = _read(path, series, is_lazy)
        if not math.prod(image.data.shape):
            raise ValueError(f"it has the shape {image.data.shape}")
        return consistent(image)


def _read(path: Path, series: int | None, is_lazy: bool) -> ImageFile:
    if is_zarr(path):
        return read_zarr(path, series)
    if path.is_dir() and not _formats.is_dicom_folder(path):
        return _loaded_if_small(path, _read_folder(path, series, is_lazy), is_lazy)
    head = b"" if path.is_dir() else head_of(path, _HEAD)
    # DICOM may begin as a TIFF does.
    is_dicom = _formats.DICOM.is_marked(head) and not path.suffix.lower().startswith(".tif")
    if (head.startswith(MAGIC) and not is_dicom) or is_companion(head):
        return read_tiff(path, series, is_lazy)
    if head.startswith(b"\x89PNG"):
        return _read_png(path, head)
    if head.startswith(b"\x93NUMPY"):
        return _read_npy(path)
    if _mat.is_mat(head):
        return _mat.read_mat(path, series)
    if head and _envi.header_of(path, head):
        return _envi.read_envi(path, head)
    if head.startswith(b"\xff\xd8\xff"):
        return _read_jpeg(path)
    if vendor := _formats.DICOM if path.is_dir() else _formats.format_of(path, head):
        return _loaded_if_small(path, vendor.read(path, series), is_lazy)
    known = ", ".join(["TIFF, PNG, JPEG or NPY file, nor Zarr, ENVI, MAT", *_formats.NAMES])
    found = f"is not a {known}" if head else "is empty"
    raise FileError(f"{path} {found}. Export the image as TIFF, for example from Fiji.")


def _loaded_if_small(path: Path, image: ImageFile, is_lazy: bool) -> ImageFile:
    is_left = is_lazy and is_large(image.data)
    return image if is_left else replace(image, data=loaded(path, image.data))


def _read_folder(folder: Path, series: int | None, is_lazy: bool) -> ImageFile:
    paths = files_in(folder, SUFFIXES)
    with collected_notices():
        members = read_image(paths[0], is_lazy=True).members
    if len(paths) == 1 or members:
        return read_image(paths[0], series, is_lazy=is_lazy)
    chosen_series(folder, [""], series)
    return read_stack(paths, read_image)


def _read_png(path: Path, head: bytes) -> ImageFile:
    # Pillow would cut 16-bit colour down to 8 bits.
    from imagecodecs import png_decode

    width, height, bits, colour_type = struct.unpack(">IIBB", head[16:26])
    require_memory(path, (height, width, 4 if colour_type else 1), "u2" if bits > 8 else "u1")
    data = png_decode(path.read_bytes())
    return ImageFile(data, "YXS"[: data.ndim])


def _read_jpeg(path: Path) -> ImageFile:
    from PIL import ImageOps, JpegImagePlugin

    with JpegImagePlugin.JpegImageFile(path) as picture:
        require_memory(path, (*picture.size, 4), "u1")
        upright = ImageOps.exif_transpose(picture)
        data = np.asarray(upright if upright.mode == "L" else upright.convert("RGB"))
    return ImageFile(data, "YXS"[: data.ndim])


def _read_npy(path: Path) -> ImageFile:
    data = mapped_npy(path)
    return ImageFile(data, guessed_axes(data.shape))
