"""Saves image layers with their calibration and their record. Several become channels."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image

from tvrestore.files._description import consistent
from tvrestore.files._image import FileError, ImageFile, hex_colour, require_memory
from tvrestore.files._optics import Optics
from tvrestore.files._writing import write_image
from tvrestore.files.zarr._output import write_zarr
from tvrestore.plugin._layers import channel_axis_of, likely_space_axes, outline_of
from tvrestore.plugin._multiscale import level_data
from tvrestore.tiling.storage._lazy import as_sliceable

_KEPT = ("name", "metadata", "scale", "translate", "units", "axis_labels", "rgb", "multiscale")
_LOOK = ("colormap", "contrast_limits")


def write_layers(path: str, layers: Sequence[tuple[Any, dict[str, Any], str]]) -> list[str]:
    """Write what napari hands over. It has asked before replacing a file."""
    made = [
        Image(data, **{key: state[key] for key in (*_KEPT, *_LOOK) if key in state})
        for data, state, _ in layers
    ]
    try:
        save(Path(path), image_of(made), overwrite=True)
    except ValueError as error:  # napari would drop that kind, and its message.
        raise OSError(str(error)) from error
    return [path]


def save(path: Path, image: ImageFile, *, overwrite: bool) -> None:
    """Write OME-Zarr or TIFF, as the name says."""
    if path.suffix.lower() == ".zarr":
        write_zarr(path, image, overwrite=overwrite)
        return
    if not isinstance(image.data, np.ndarray):
        require_memory(path, image.data.shape, image.data.dtype)
    write_image(path, replace(image, data=np.asarray(image.data)), overwrite=overwrite)


def image_of(layers: Sequence[Any]) -> ImageFile:
    """Describe one layer, or several of one size as the channels of an image."""
    first, *others = images = [_described(layer) for layer in layers]
    if not others:
        return first
    for layer, each in zip(layers, images, strict=True):
        is_alike = (each.data.shape, each.steps, each.origin) == (
            first.data.shape,
            first.steps,
            first.origin,
        )
        if not is_alike or each.channel_axis is not None:
            raise FileError(
                f"{layer.name} has colours of its own, or differs from {layers[0].name} in shape, "
                "voxel size or place, so they cannot be the channels of one file. Save them one "
                "by one."
            )
    at = min(first.axes.index(letter) for letter in "YX" if letter in first.axes)
    lights: dict[str, Any] = {
        name: tuple((getattr(each.optics, name) or (0.0,))[0] for each in images)
        for name in ("wavelength", "excitation", "pinhole")
    }
    optics: Optics = replace(first.optics, **{k: each * any(each) for k, each in lights.items()})
    records = [each.record for each in images]
    record = next((dict(each) | {"channels": records} for each in records if each), None)
    whole = replace(
        first,
        data=np.stack([each.data for each in images], at),
        axes=f"{first.axes[:at]}C{first.axes[at:]}",
        channel_names=tuple(layer.name for layer in layers),
        colours=tuple(each.colours[0] for each in images),
        windows=tuple(each.windows[0] for each in images),
        optics=optics,
        record=record,
    )
    return consistent(whole)


def _described(layer: Any) -> ImageFile:
    record, data = layer.metadata.get("tvrestore"), as_sliceable(level_data(layer))
    space, channel = likely_space_axes(layer), channel_axis_of(layer)
    # The run may have been told of a depth that the layer does not show.
    used = (record or {}).get("parameters", {}).get("axes") or []
    if len(space) < len(used) == 3 and used[1:] == space:
        space = used
    image = replace(outline_of(layer, 0, space, channel), data=data, record=record)
    if channel is not None:
        return consistent(image)
    colour = hex_colour(*(round(255 * each) for each in layer.colormap.colors[-1][:3]))
    low, high = layer.contrast_limits
    return replace(image, colours=(colour,), windows=((float(low), float(high)),))
