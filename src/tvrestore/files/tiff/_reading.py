"""Reads a TIFF's pixels, and hands its description to the dialect."""

import logging
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from tvrestore._arrays import Values
from tvrestore.files._description import KEY, completed
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile, chosen_series, require_memory
from tvrestore.files._pixels import FileArray, is_large
from tvrestore.files.formats._text import head_of
from tvrestore.files.tiff._imagej import with_imagej, with_true_values
from tvrestore.files.tiff._microscopes import with_lsm, with_micro_manager
from tvrestore.files.tiff._notes import RECORD
from tvrestore.files.tiff._ome import first_member, metadata_file, with_ome
from tvrestore.files.tiff._tags import with_geo_tags, with_resolution
from tvrestore.tiling._tiles import Box

MAGIC = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")


class _Series(FileArray):
    """A series that is decoded where it is indexed."""

    def __init__(self, path: Path, index: int, series: Any) -> None:
        self._index = index
        super().__init__(path, series.shape, series.dtype)

    def _decode(self, box: Box) -> Values:
        import zarr

        with (
            _damage_reported(),
            _opened(self._path)[0] as tiff,
            tiff.series[self._index].aszarr(level=0) as store,
        ):
            return np.asarray(zarr.open_array(store, mode="r", zarr_format=2)[box])


def read_tiff(path: Path, series: int | None, is_lazy: bool = False) -> ImageFile:
    """Read one series at full resolution. Any file of a set of OME-TIFFs stands for the set."""
    with _damage_reported():
        opened, others = _opened(path)
        with opened as tiff:
            full = [each for each in tiff.series if not each.keyframe.is_reduced]
            if not (every := full or tiff.series):
                raise ValueError("it holds no image")
            has_positions = every[0].kind == "mmstack"
            names = tuple((each.name or "") * (each.kind == "ome") for each in every)
            index = 0 if has_positions else chosen_series(path, names, series)
            chosen = tiff.series[index]
            page, pages = chosen.keyframe, filter(None, chosen.pages if chosen.is_multifile else ())
            members = {*others, *(Path(each.parent.filehandle.path) for each in pages)}
            image = ImageFile(
                _pixels(path, tiff, index, is_lazy),
                chosen.axes.replace("I", UNKNOWN_AXIS),
                series_names=names,
                members=tuple(sorted(members)),
            )
            image = with_geo_tags(image, page)
            if chosen.kind == "ome":
                image = with_ome(image, tiff.ome_metadata, index)
            elif has_positions:
                image = with_micro_manager(path, image, tiff, page, series)
            elif tiff.is_lsm:
                image = with_lsm(image, tiff.lsm_metadata)
            elif tiff.is_imagej:
                image = with_imagej(image, tiff.imagej_metadata, page)
                image = with_true_values(path, image, tiff.imagej_metadata)
            else:
                notes = (tiff.shaped_metadata or [{}] * (index + 1))[index]
                image = _with_plain(image, notes, page)
            return _with_colours(image, page, tiff.is_imagej)


def _opened(path: Path) -> tuple[Any, list[Path]]:
    """Open a TIFF with the XML of its whole set. Return also the other files that this took."""
    if not head_of(path).startswith(MAGIC):
        member, xml = first_member(path)
        return tifffile.TiffFile(member, omexml=xml), [path, member]
    with tifffile.TiffFile(path) as tiff:
        is_member = tiff.is_ome and not tiff.is_mmstack
        described = metadata_file(path, tiff.ome_metadata) if is_member else None
    if described is None:
        return tifffile.TiffFile(path), []
    if head_of(described).startswith(MAGIC):
        return tifffile.TiffFile(described), [path, described]
    return _opened(described)


def _pixels(path: Path, tiff: Any, index: int, is_lazy: bool) -> Any:
    series = tiff.series[index]
    has_palette = series.keyframe.photometric == tifffile.PHOTOMETRIC.PALETTE
    if not is_lazy or not is_large(series) or has_palette:
        require_memory(path, series.shape, series.dtype)
        return series.asarray()
    if series.dataoffset is not None and series.keyframe.is_memmappable and not series.is_multifile:
        dtype = series.dtype.newbyteorder(tiff.byteorder)
        return np.memmap(tiff.filehandle.path, dtype, "r", series.dataoffset, series.shape)
    return _Series(path, index, series)


@contextmanager
def _damage_reported() -> Iterator[None]:
    """Turn tifffile's log into an error: it reads on past damage, and fills in zeros."""
    thread, faults = threading.get_ident(), []

    def intercept(entry: logging.LogRecord) -> bool:
        if entry.thread == thread and re.search(
            "corrupt|missing|invalid page offset|failed to read", entry.getMessage()
        ):
            faults.append(re.sub(r"<.*> ", "", entry.getMessage()))
        return entry.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(intercept)
    try:
        yield
    finally:
        logger.removeFilter(intercept)
    if faults:
        raise ValueError(faults[0])


def _with_plain(image: ImageFile, notes: dict[str, Any], page: Any) -> ImageFile:
    if not isinstance(notes.get(RECORD), dict):
        return with_resolution(image, page)
    calibration = {key: notes[key] for key in ("steps", "unit", "time_unit") if key in notes}
    return completed(replace(image, record=notes[RECORD], **calibration), notes.get(KEY))


def _with_colours(image: ImageFile, page: Any, is_imagej: bool) -> ImageFile:
    """Look up indexed colours. A palette that only tints intensities leaves them as they are."""
    if page.photometric == tifffile.PHOTOMETRIC.MINISWHITE and "LUTs" not in image.imagej:
        inverted = np.tile(np.arange(255, -1, -1, dtype=np.uint8), (3, 1))
        return replace(image, imagej={**image.imagej, "LUTs": [inverted]})
    if page.photometric != tifffile.PHOTOMETRIC.PALETTE or is_imagej or page.colormap is None:
        return image
    palette = page.colormap[:, : int(image.data.max()) + 1]
    if (np.diff(palette.astype(int)) >= 0).all():
        return image
    colours = (palette >> 8 if palette.max() > 255 else palette).astype(np.uint8)
    return replace(image, data=colours.T[image.data.astype(np.uint16)], axes=image.axes + "S")
