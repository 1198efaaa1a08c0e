"""Reads TIFF: plain, ImageJ, OME and Zeiss LSM."""

import json
import logging
import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from tvrestore._arrays import Values
from tvrestore._notices import notify
from tvrestore.files._bands import Bands
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile, chosen_series, require_memory
from tvrestore.files._lengths import converted, length_unit
from tvrestore.files._optics import Optics
from tvrestore.tiling.storage._lazy import LazyArray
from tvrestore.tiling.storage._sources import unmapped

RECORD_PREFIX = "tvrestore = "
LEAST_LAZY_BYTES = 200e6
_GDAL_NO_DATA = 42113
_IMAGEJ_DISPLAY = (
    "mode",
    "LUTs",
    "Ranges",
    "min",
    "max",
    "Labels",
    "Info",
    "xorigin",
    "yorigin",
    "zorigin",
)
_TIME_UNITS = {"sec": "s", "msec": "ms", "usec": "µs", "hr": "h", "hour": "h"}


class TiffSeries(LazyArray):
    """A series that is decoded where it is indexed."""

    def __init__(self, path: Path, index: int, series: Any) -> None:
        self._path, self._index = path.resolve(), index
        super().__init__(series.shape, series.dtype)

    def _read(self, box: tuple[slice, ...]) -> Values:
        import zarr

        with (
            _damage_reported(),
            tifffile.TiffFile(self._path) as tiff,
            tiff.series[self._index].aszarr(level=0) as store,
        ):
            return np.asarray(zarr.open_array(store, mode="r", zarr_format=2)[box])


class Calibrated(LazyArray):
    """Stored values on a straight line."""

    def __init__(self, stored: Any, offset: float, slope: float) -> None:
        self._stored, self._offset, self._slope = unmapped(stored), offset, slope
        is_signed = (offset, slope, stored.dtype.name) == (-32768, 1, "uint16")
        super().__init__(stored.shape, np.int16 if is_signed else np.float32)

    def _read(self, box: tuple[slice, ...]) -> Values:
        values = np.asarray(self._stored[box], np.float32) * self._slope + self._offset
        return values.astype(self.dtype, copy=False)


def read_tiff(path: Path, series: int | None, is_lazy: bool = False) -> ImageFile:
    """Read one series of a TIFF file at full resolution."""
    with _damage_reported(), tifffile.TiffFile(path) as tiff:
        index = _series_index(path, tiff, series)
        chosen = tiff.series[index]
        page = chosen.keyframe
        image = ImageFile(
            _pixels(path, tiff, index, is_lazy), chosen.axes.replace("I", UNKNOWN_AXIS)
        )
        with suppress(TypeError, ValueError):
            image = replace(image, no_data=float(page.tags.valueof(_GDAL_NO_DATA)))
        if chosen.kind == "ome":
            image = _with_ome(image, tiff.ome_metadata, index)
        elif chosen.kind == "mmstack":
            image = _with_micro_manager(image, tiff, page)
        elif tiff.is_lsm:
            image = _with_lsm(image, tiff.lsm_metadata)
        elif tiff.is_imagej:
            image = _with_imagej(image, tiff.imagej_metadata, page)
            image = _with_true_values(path, image, tiff.imagej_metadata)
        else:
            image = _with_plain(image, (tiff.shaped_metadata or [{}] * (index + 1))[index], page)
        image = _with_colours(image, page, tiff.is_imagej)
    steps = {
        axis: float(step) for axis, step in image.steps.items() if step and 0 < step < math.inf
    }
    return replace(image, steps={axis: steps[axis] for axis in steps if axis in image.axes})


def _pixels(path: Path, tiff: Any, index: int, is_lazy: bool) -> Any:
    series = tiff.series[index]
    if (
        not is_lazy
        or series.nbytes < LEAST_LAZY_BYTES
        or series.keyframe.photometric == tifffile.PHOTOMETRIC.PALETTE
    ):
        require_memory(path, series.shape, series.dtype)
        return series.asarray()
    if series.dataoffset is not None and series.keyframe.is_memmappable and not series.is_multifile:
        return np.memmap(
            path, series.dtype.newbyteorder(tiff.byteorder), "r", series.dataoffset, series.shape
        )
    return TiffSeries(path, index, series)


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


def _series_index(path: Path, tiff: Any, series: int | None) -> int:
    count = sum(not each.keyframe.is_reduced for each in tiff.series) or len(tiff.series)
    if not count:
        raise ValueError("it holds no image")
    return chosen_series(path, [""] * count, series)


def _pixel_steps(page: Any) -> dict[str, float]:
    return {axis: 1 / each for axis, each in zip("XY", page.resolution, strict=True) if each > 0}


def _with_imagej(image: ImageFile, metadata: dict[str, Any], page: Any) -> ImageFile:
    unit = length_unit(metadata.get("unit"))
    # ImageJ leaves out a plane distance of 1.
    lengths = {**_pixel_steps(page), "Z": abs(metadata.get("spacing", 1.0))}
    steps = {
        axis: converted(step, length_unit(metadata.get(f"{axis.lower()}unit")), unit)
        for axis, step in lengths.items()
    }
    time_unit = str(metadata.get("tunit", "s"))
    display = {key: metadata[key] for key in _IMAGEJ_DISPLAY if key in metadata}
    if page.colormap is not None:
        display.setdefault("LUTs", [(page.colormap[:, :256] >> 8).astype(np.uint8)])
    is_calibrated = unit or set(steps.values()) != {1.0}
    return replace(
        image,
        steps={**(steps if is_calibrated else {}), "T": metadata.get("finterval", 0)},
        unit=unit,
        time_unit=_TIME_UNITS.get(time_unit, time_unit),
        imagej=display,
        bands=Bands.named(np.ravel(metadata.get("Labels", []))),
        record=_record_in(str(metadata.get("Info", ""))),
    )


def _with_true_values(path: Path, image: ImageFile, metadata: dict[str, Any]) -> ImageFile:
    """Apply ImageJ's calibration of values, by which it also stores signed ones."""
    if metadata.get("cf") is None:
        return image
    if metadata["cf"] != 0:
        notify(f"{path} calibrates its values by a curve. The stored values are used as they are.")
        return image
    offset, slope = float(metadata.get("c0", 0)), float(metadata.get("c1", 1))
    values = Calibrated(image.data, offset, slope)
    is_loaded = isinstance(image.data, np.ndarray) and not isinstance(image.data, np.memmap)
    # The display's range was in stored values.
    display = {k: each for k, each in image.imagej.items() if k not in ("min", "max", "Ranges")}
    return replace(image, data=values[...] if is_loaded else values, imagej=display)


def _with_micro_manager(image: ImageFile, tiff: Any, page: Any) -> ImageFile:
    """Take the sizes from its OME part. Its ImageJ part says µm, of a resolution in cm."""
    image = _with_imagej(image, tiff.imagej_metadata or {}, page)
    steps = {k: each for k, each in image.steps.items() if k in "ZT"}
    if int(page.resolutionunit) == tifffile.RESUNIT.CENTIMETER:
        steps |= {k: converted(each, "cm", "µm") for k, each in _pixel_steps(page).items()}
    image = replace(image, steps=steps, unit="µm" if "X" in steps else None)
    if not tiff.ome_metadata or not ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image"):
        return image
    ome = _with_ome(image, tiff.ome_metadata, 0)
    stated = {k: converted(each, ome.unit, "µm") for k, each in ome.steps.items() if k != "T"}
    steps |= {k: each for k, each in stated.items() if each} | {"T": ome.steps["T"]}
    return replace(ome, steps=steps, unit="µm" if "X" in steps else None, is_ome=False)


def _with_ome(image: ImageFile, xml: str, index: int) -> ImageFile:
    root = ElementTree.fromstring(xml)
    element = root.findall("{*}Image")[index]
    pixels = element.findall("{*}Pixels")[0]
    units = {axis: length_unit(pixels.get(f"PhysicalSize{axis}Unit", "µm")) for axis in "XYZ"}
    steps = {
        axis: converted(float(size), units[axis], units["X"])
        for axis in "XYZ"
        if (size := pixels.get(f"PhysicalSize{axis}"))
    }
    names = tuple(channel.get("Name", "") for channel in pixels.findall("{*}Channel"))
    return replace(
        image,
        steps={**steps, "T": float(pixels.get("TimeIncrement", 0))},
        unit=units["X"] if steps else None,
        time_unit=pixels.get("TimeIncrementUnit", "s"),
        is_ome=True,
        channel_names=names if all(names) else (),
        bands=Bands.named(names),
        optics=Optics.of_ome(root, element),
        record=_record_in(element.findtext("{*}Description", "")),
    )


def _with_lsm(image: ImageFile, metadata: dict[str, Any]) -> ImageFile:
    steps = {axis: converted(metadata[f"VoxelSize{axis}"], "m", "µm") for axis in "XYZ"}
    ranges = np.reshape(metadata.get("ChannelWavelength", []), (-1, 2))
    bands = Bands(tuple((1e9 * ranges.mean(axis=1)).tolist()) if ranges.all() else ())
    return replace(
        image,
        steps={**steps, "T": metadata.get("TimeIntervall", 0)},
        unit="µm",
        bands=bands,
        optics=Optics.of_lsm(metadata.get("ScanInformation", {}), bands.wavelengths),
    )


def _with_plain(image: ImageFile, metadata: dict[str, Any], page: Any) -> ImageFile:
    if isinstance(metadata.get("tvrestore"), dict):
        return replace(image, record=metadata["tvrestore"], **_calibration_in(metadata))
    unit = {2: "in", 3: "cm"}.get(int(page.resolutionunit))
    # These resolutions are what programs write when they know none.
    if unit is None or page.resolution[0] in (0, 1, 72, 96):
        return replace(image, steps=_pixel_steps(page) if len(set(page.resolution)) > 1 else {})
    return replace(image, steps=_pixel_steps(page), unit=unit)


def _calibration_in(metadata: dict[str, Any]) -> dict[str, Any]:
    return {key: metadata[key] for key in ("steps", "unit", "time_unit") if key in metadata}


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


def _record_in(text: str) -> dict[str, Any] | None:
    for line in text.splitlines():
        if line.startswith(RECORD_PREFIX + "{"):
            with suppress(json.JSONDecodeError):
                return dict(json.loads(line.removeprefix(RECORD_PREFIX)))
    return None
