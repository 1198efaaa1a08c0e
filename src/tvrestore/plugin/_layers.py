"""Between napari's layers and the tasks' arrays: axes, spacing and masks."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np

from tvrestore.files._bands import Bands
from tvrestore.files._description import KEY, completed
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile
from tvrestore.files._optics import Optics
from tvrestore.frontend._masking import Masking
from tvrestore.plugin._calibration import PART, calibrated
from tvrestore.plugin._multiscale import level_data

_SAMPLED = 1 << 18
_DEPTH = ("z", "depth", "plane", "slice")
_CHANNEL = ("c", "ch", "channel", "channels", "band", "bands", "lambda", "wavelength")
_NOT_SPACE = (*_CHANNEL, "t", "time", "frame", "frames", "angle")


def is_nonnegative(layer: Any) -> bool:
    """Tell that from its type, or from a few samples. It loads no lazy layer."""
    data = level_data(layer)
    if np.dtype(data.dtype).kind in "ub" or not isinstance(data, np.ndarray):
        return bool(np.dtype(data.dtype).kind in "ub" or layer.contrast_limits_range[0] > 0)
    return not (data.flat[:: data.size // _SAMPLED | 1] < 0).any()


def axis_names(layer: Any) -> list[str]:
    """Name each axis by its label, or by its number if it has none."""
    labels = map(str, calibrated(layer).axis_labels)
    return [label if _is_named(label) else f"axis {axis}" for axis, label in enumerate(labels)]


def open_question(layer: Any, space: Sequence[int]) -> str:
    """Ask about an axis that is not restored along, and of which nothing says what it is."""
    labels, shape = calibrated(layer).axis_labels, level_data(layer).shape
    unknown = [k for k in range(layer.ndim) if k not in space and not _is_named(str(labels[k]))]
    if (
        len(space) > 2
        or not unknown
        or shape[unknown[-1]] < 2
        or calibrated(layer).units[unknown[-1]].is_compatible_with("s")
    ):
        return ""
    return (
        f"Is axis {unknown[-1]} depth? Then tick it under Smooth along. Until then each of its "
        f"{shape[unknown[-1]]} planes is restored on its own."
    )


def channels_beside(layer: Any, layers: Iterable[Any]) -> list[Any]:
    """Return the layers that are channels of the same image, this one among them."""

    def image_of(each: Any) -> object:
        part, origin = each.metadata.get(PART, {}), each.metadata.get("tvrestore", {})
        is_channel = "channel" in part or each.blending == "additive" or each is layer
        place = tuple(each.scale), tuple(each.translate), level_data(each).shape
        return is_channel and (each.source.path, part.get("series"), origin.get("task"), place)

    return [each for each in layers if not each.rgb and image_of(each) == image_of(layer)] or [
        layer
    ]


def likely_space_axes(layer: Any) -> list[int]:
    """Return the last two axes, and a third if its label, unit or scale says that it is depth."""
    layer = calibrated(layer)
    labels = [str(label).lower() for label in layer.axis_labels]
    possible = [axis for axis, label in enumerate(labels) if label not in _NOT_SPACE]
    possible = [axis for axis in possible if not layer.units[axis].dimensionality.get("[time]")]
    depths = [
        axis
        for axis in possible[:-2]
        if labels[axis] in _DEPTH
        or _metres(layer, axis)
        or (not _is_named(labels[axis]) and layer.scale[axis] != 1)
    ]
    return depths[-1:] + possible[-2:]


def channel_axis_of(layer: Any) -> int | None:
    """Return the axis of a layer's colours, or the one that is labelled as channels."""
    labels = calibrated(layer).axis_labels
    labelled = (axis for axis, label in enumerate(labels) if str(label).lower() in _CHANNEL)
    return int(layer.ndim) if layer.rgb else next(labelled, None)


def masking_of(
    layer: Any, level: int, labels: Any, fill_labelled: bool, without: int | None = None
) -> Masking:
    """Return what a Labels layer, if there is one, and the layer's own no-data value mask.

    The labels may lack leading axes, and the one that `without` names.
    """
    no_data = _no_data(layer)
    if labels is None:
        return Masking(no_data=no_data, keeps_gaps=True)
    shape = tuple(map(int, layer.level_shapes[level]))
    for marks in labels.data if labels.multiscale else [labels.data]:
        if tuple(marks.shape) in (
            shape[-len(marks.shape) :],
            tuple(n for k, n in enumerate(shape) if k != without),
        ):
            return Masking(marks, labels.name, fill_labelled, no_data, keeps_gaps=True)
    raise ValueError(
        f"The mask has shape {tuple(level_data(labels).shape)}, but the image has {shape}. Choose "
        "a Labels layer that was drawn on this image."
    )


def geometry_arguments(layer: Any, axes: Sequence[int], level: int = 0) -> dict[str, Any]:
    """Return the `axes`, `spacing` and `channel_axis` of a task on this layer."""
    own = calibrated(layer)
    sizes = np.abs(own.scale) * downsampling(layer, level)
    lengths = {axis: _metres(own, axis) for axis in axes}
    if unit := lengths[axes[-1]]:
        sizes[list(axes)] *= [(lengths[axis] or unit) / unit for axis in axes]
    # A step in time cannot be compared with one in space, and counts as one pixel.
    labels = [str(label).lower() for label in own.axis_labels]
    in_space = [
        axis for axis in axes if labels[axis] not in _NOT_SPACE and (lengths[axis] or not unit)
    ]
    pixel = min((sizes[axis] for axis in in_space), default=1)
    channel = channel_axis_of(layer)
    return {
        "axes": list(axes),
        "spacing": [float(sizes[axis] if axis in in_space else pixel) for axis in axes],
        "channel_axis": None if channel in axes else channel,
    }


def outline_of(
    layer: Any, level: int, space: Sequence[int], channel_axis: int | None, corner: Any = 0
) -> ImageFile:
    """Describe a layer as a file would, with `space` as Z, Y and X, from a `corner` on."""
    own = calibrated(layer)
    names = dict(zip(sorted(space), "ZYX"[-len(space) :], strict=True))
    sizes, unit = voxel_in_microns(layer, names, level), "µm"
    if not all(sizes):
        sizes = [float(abs(own.scale[k]) * downsampling(layer, level)[k]) for k in names]
        unit = ""
    steps = {letter: size or 1.0 for letter, size in zip(names.values(), sizes, strict=True)}
    if channel_axis is not None:
        names[channel_axis] = "S" if layer.rgb else "C"
    for axis in set(range(layer.ndim)) - names.keys():
        if own.units[axis].is_compatible_with("s"):
            names[axis] = "T"
            steps["T"] = float((own.scale[axis] * own.units[axis]).to("s").magnitude)
        elif (label := str(own.axis_labels[axis]).upper()) in (
            "T",
            "Z",
        ) and label not in names.values():
            names[axis] = label
            steps[label] = voxel_in_microns(layer, [axis], level)[0] or 1.0
    letters = "".join(names.get(axis, UNKNOWN_AXIS) for axis in range(level_data(layer).ndim))
    # The middle of a coarser level's first sample lies further in.
    first = layer.translate + layer.scale * (downsampling(layer, level) - 1) / 2
    counts = first / np.abs(layer.scale * downsampling(layer, level)) + corner
    origin = {
        k: counts[axis] * steps[k] for axis, k in names.items() if k in steps and counts[axis]
    }
    image = ImageFile(None, letters, steps, unit or None, no_data=_no_data(layer), origin=origin)
    image = replace(image, bands=Bands.of(own.metadata), optics=Optics.of(own.metadata))
    image = completed(image, own.metadata.get(KEY))
    return replace(image, geo={}) if level or np.any(corner) else image


def _no_data(layer: Any) -> float | None:
    value = calibrated(layer).metadata.get("no_data")
    return float(value) if isinstance(value, Real) else None


def voxel_in_microns(layer: Any, axes: Iterable[int], level: int = 0) -> list[float | None]:
    """Return the size along each axis, where it is known. A scale without a unit counts as µm."""
    own = calibrated(layer)
    sizes = np.abs(own.scale) * downsampling(layer, level)
    metres = [_metres(own, axis) for axis in range(layer.ndim)]
    plain = None if any(metres) or (np.abs(own.scale) == 1).all() else 1e-6
    units = {axis: metres[axis] or plain for axis in axes}
    return [float(sizes[axis] * (unit * 1e6)) if unit else None for axis, unit in units.items()]


def _is_named(label: str) -> bool:
    return not label.removeprefix("axis").strip(" -").isdigit()


def _metres(calibration: Any, axis: int) -> float | None:
    unit = calibration.units[axis]
    return float((1 * unit).to("m").magnitude) if unit.is_compatible_with("m") else None


def downsampling(layer: Any, level: int) -> Any:
    """Return a level's factor along each axis."""
    return np.asarray(layer.downsample_factors[level], float)
