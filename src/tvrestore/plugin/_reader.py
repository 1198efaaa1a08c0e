"""Opens image files and scans as layers that have the file's axes, voxel size and colours."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.files._image import UNKNOWN_AXIS, ImageFile
from tvrestore.files._lengths import is_known
from tvrestore.files._reading import decoding
from tvrestore.files.formats._mat import holds_sinogram
from tvrestore.files.formats._zarr_reading import is_zarr
from tvrestore.files.scans._reading import HDF5_SUFFIXES, read_scan
from tvrestore.files.scans._scanners import SETTINGS_SUFFIXES, scanner_files

LayerData = tuple[Any, dict[str, Any], str]

_COLOURS = ("green", "magenta", "cyan", "yellow", "red", "blue")
_TIME_UNITS = ("h", "min", "s", "ms", "µs")


def get_reader(path: str | list[str]) -> Callable[[str], list[LayerData]] | None:
    """Offer to read one file; napari's own reader stacks several."""
    if not isinstance(path, str | Path) or (Path(path).is_dir() and not is_zarr(Path(path))):
        return None
    if Path(path).suffix.lower() in HDF5_SUFFIXES:
        from tvrestore.files.scans._hdf5 import holds_scan

        return _read_scan if holds_scan(Path(path)) else None
    if is_zarr(Path(path)):
        return _read
    if Path(path).suffix.lower() in SETTINGS_SUFFIXES:
        return _read_scan if scanner_files(Path(path)) else None
    if Path(path).suffix.lower() == ".mat":
        return _read_mat
    is_raw = Path(path).suffix.lower() in (".hdr", ".img", ".raw", ".dat", ".bil", ".bip", ".bsq")
    # Other formats use these names too.
    return None if is_raw and not _is_envi(Path(path)) else _read


def as_layers(image: ImageFile, name: str) -> list[LayerData]:
    """Describe an image as layers: one for each of a few channels, otherwise one for all."""
    data, axes = image.data, image.axes
    if image.is_rgb:
        data, axes = np.moveaxis(data, axes.index("S"), -1), axes.replace("S", "")
    options: dict[str, Any] = {
        "rgb": image.is_rgb,
        "metadata": image.bands.metadata() | image.acquisition.metadata() | image.optics.metadata(),
    }
    if image.record:
        options["metadata"]["tvrestore"] = image.record
    if image.no_data is not None:
        options["metadata"]["no_data"] = image.no_data
    if image.is_rgb and data.dtype.kind == "f" and (peak := float(np.nanmax(data))) > 1:
        options["contrast_limits"] = (0, max(peak, 255))
    if "C" not in axes or data.shape[axes.index("C")] > len(_COLOURS):
        return [(data, {"name": name, **options, **_geometry(image, axes)}, "image")]
    options.update(_geometry(image, axes.replace("C", "")), blending="additive")
    return [
        (
            channel,
            {
                **options,
                **_channel_look(image, name, index),
                "metadata": options["metadata"] | image.optics.of_channel(index).metadata(),
            },
            "image",
        )
        for index, channel in enumerate(np.moveaxis(data, axes.index("C"), 0))
    ]


def _read(path: str) -> list[LayerData]:
    from tvrestore.files._reading import read_image

    image, name = read_image(Path(path), is_lazy=True), Path(path).stem
    if isinstance(image.data, np.ndarray):
        return as_layers(image, name)
    import dask.array as da

    planes = [1 if letter not in "YXS" else -1 for letter in image.axes]
    levels = [
        as_layers(
            replace(
                image,
                data=da.from_array(
                    each, getattr(each, "chunks", tuple(planes)), name=False, fancy=False
                ),
            ),
            name,
        )
        for each in (image.data, *image.coarser)
    ]
    if len(levels) == 1:
        return levels[0]
    return [([each[0] for each in same], same[0][1], "image") for same in zip(*levels, strict=True)]


def _read_scan(path: str) -> list[LayerData]:
    return as_layers(read_scan(Path(path)), Path(path).stem)


def _read_mat(path: str) -> list[LayerData]:
    with decoding(Path(path)):
        is_scan = holds_sinogram(Path(path))
    return _read_scan(path) if is_scan else _read(path)


def _is_envi(path: Path) -> bool:
    from tvrestore.files.formats._envi import header_of
    from tvrestore.files.formats._text import head_of

    header = header_of(path, head_of(path))
    return header is not None and header_of(header, head_of(header)) == header


def _geometry(image: ImageFile, axes: str) -> dict[str, Any]:
    length = {"in": "inch"}.get(image.unit or "", image.unit) if is_known(image.unit) else "pixel"
    time = image.time_unit if image.time_unit in _TIME_UNITS else "pixel"
    units = {axis: time if axis == "T" else length for axis in image.steps}
    steps = dict(image.steps)
    if "X" in steps:
        steps.setdefault("Z", steps["X"])
        units.setdefault("Z", length)
    return {
        "scale": [steps.get(axis, 1) for axis in axes],
        "units": [units.get(axis, "pixel") for axis in axes],
        "axis_labels": [
            str(index - len(axes))
            if axis == UNKNOWN_AXIS
            else {"A": "angle"}.get(axis, axis.lower())
            for index, axis in enumerate(axes)
        ],
    }


def _channel_look(image: ImageFile, name: str, index: int) -> dict[str, Any]:
    label = image.channel_names[index] if index < len(image.channel_names) else f"channel {index}"
    tables = image.imagej.get("LUTs", [])
    brightest = "#{:02x}{:02x}{:02x}".format(*tables[index][:, -1]) if index < len(tables) else None
    colour = brightest if brightest not in (None, "#000000") else _COLOURS[index]
    return {"name": f"{name} {label}", "colormap": colour}
