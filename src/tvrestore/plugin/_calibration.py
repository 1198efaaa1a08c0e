"""What a layer's file says of its axes, where the reader that opened it has dropped that."""

import zlib
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from napari.utils.transforms import CompositeAffine

from tvrestore._notices import collected_notices
from tvrestore.files._description import KEY, described
from tvrestore.files._image import UNKNOWN_AXIS, FileError, ImageFile
from tvrestore.files._lengths import is_known
from tvrestore.files._reading import read_image
from tvrestore.plugin._multiscale import level_data

CALIBRATION = "tvrestore_calibration"  # in a result's metadata: that which its source was given
PART = "tvrestore_part"  # in the metadata of a layer that was read: which part of its file it is

_TIME_UNITS = ("h", "min", "s", "ms", "µs")
_SAMPLED = 16  # along each axis, for a fingerprint


@dataclass(frozen=True, eq=False)
class Calibration:
    """These stand in for the layer's attributes. The layer itself is left as it lies."""

    scale: Any
    units: Any
    axis_labels: Any
    metadata: dict[str, Any]


def calibrated(layer: Any) -> Any:
    """Return the layer, or its file's calibration if it has none and still has the file's shape."""
    if not (found := borrowed(layer)):
        return layer
    units = CompositeAffine(found["scale"], units=found["units"]).units
    scale, labels = np.array(found["scale"], float), tuple(found["axis_labels"])
    return Calibration(scale, units, labels, found["metadata"] | layer.metadata)


def borrowed(layer: Any) -> dict[str, Any] | None:
    """Return that calibration in JSON's types, if it applies."""
    is_bare = (np.asarray(layer.scale) == 1).all() and {*map(str, layer.units)} == {"pixel"}
    if not is_bare or PART in layer.metadata:
        return None
    if (kept := layer.metadata.get(CALIBRATION)) and len(kept["scale"]) == layer.ndim:
        return dict(kept)
    shape, found = _file_of(layer)
    return found if found and shape == _shape(layer) and len(found["scale"]) == layer.ndim else None


def with_voxel(layer: Any, axes: Sequence[int], microns: Sequence[float]) -> dict[str, Any]:
    """Return its calibration in that form, with a voxel size that was typed."""
    own = calibrated(layer)
    scale, units, labels = (
        list(map(float, own.scale)),
        list(map(str, own.units)),
        [*own.axis_labels],
    )
    for axis, size, label in zip(axes, microns, "zyx"[-len(axes) :], strict=True):
        scale[axis], units[axis], labels[axis] = size, "µm", label
    known = borrowed(layer) or {"metadata": {}}
    return known | {"scale": scale, "units": units, "axis_labels": labels}


def file_part(layer: Any) -> dict[str, int] | None:
    """Return the series and channel that a layer holds; None if it is not as its file has it."""
    if not layer.source.path:
        return None
    if part := layer.metadata.get(PART):
        is_same = part["fingerprint"] == fingerprint(level_data(layer))
        return {k: part[k] for k in ("series", "channel") if k in part} if is_same else None
    return {} if _file_of(layer)[0] == _shape(layer) else None


def fingerprint(data: Any) -> str:
    """Return what changes if an array is cropped or computed with. It loads no lazy one."""
    if not isinstance(data, np.ndarray):
        return f"{data.shape} {getattr(data, 'name', '')}"
    some = data[tuple(slice(None, None, n // _SAMPLED + 1) for n in data.shape)]
    return f"{data.shape} {zlib.crc32(np.ascontiguousarray(some).tobytes())}"


def geometry_of(image: ImageFile, axes: str) -> dict[str, Any]:
    """Return a layer's scale, units and labels for some axes of an image."""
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


def metadata_of(image: ImageFile, *without: str) -> dict[str, Any]:
    """Return the rest of what a layer keeps of an image's description."""
    metadata = image.bands.metadata() | image.acquisition.metadata() | image.optics.metadata()
    own = ("unit", "no_data", "optics", "bands", "acquisition", "imagej", "windows")
    if image.no_data is not None:
        metadata["no_data"] = image.no_data
    return metadata | ({KEY: rest} if (rest := described(image, *own, *without)) else {})


def _shape(layer: Any) -> tuple[int, ...]:
    return tuple(level_data(layer).shape)


def _file_of(layer: Any) -> tuple[tuple[int, ...], dict[str, Any] | None]:
    with suppress(OSError, TypeError, FileError):
        path = Path(layer.source.path)
        return _described(path, path.stat().st_mtime_ns)
    return (), None


@lru_cache(64)
def _described(path: Path, _: int) -> tuple[tuple[int, ...], dict[str, Any] | None]:
    with collected_notices(), suppress(FileError):
        image = read_image(path, is_lazy=True)
        axes = image.axes.removesuffix("S") if image.is_rgb else image.axes
        says_more = image.steps or set(axes) - {UNKNOWN_AXIS, "Y", "X"}
        found = geometry_of(image, axes) | {"metadata": metadata_of(image)}
        return tuple(image.data.shape), found if says_more else None
    return (), None
