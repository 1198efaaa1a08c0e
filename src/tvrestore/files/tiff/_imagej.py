"""ImageJ's dialect."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore._notices import notify
from tvrestore.files._bands import Bands
from tvrestore.files._description import described
from tvrestore.files._image import ImageFile, hex_colour
from tvrestore.files._lengths import converted, length_unit
from tvrestore.files._pixels import Calibrated
from tvrestore.files.tiff._notes import note_lines, with_notes, without_description
from tvrestore.files.tiff._tags import HELD, pixel_steps

TYPES = ("uint8", "uint16", "float32")

_DISPLAY = ("mode", "LUTs", "Labels", "Info")
_TIME_UNITS = {"sec": "s", "msec": "ms", "usec": "µs", "hr": "h", "hour": "h"}
_MOST_COMPOSITE = 7  # channels that ImageJ can overlay


def with_imagej(image: ImageFile, metadata: dict[str, Any], page: Any) -> ImageFile:
    """Describe an image as ImageJ does."""
    unit = length_unit(metadata.get("unit"))
    # ImageJ leaves out a plane distance of 1.
    lengths = {**pixel_steps(page), "Z": abs(metadata.get("spacing", 1.0))}
    steps = {
        axis: converted(step, length_unit(metadata.get(f"{axis.lower()}unit")), unit)
        for axis, step in lengths.items()
    }
    is_calibrated = unit or set(steps.values()) != {1.0}
    # Its origin is the pixel at which the coordinate is 0.
    pixels = {axis: metadata.get(f"{axis.lower()}origin") for axis in steps if axis in image.axes}
    time_unit, info = str(metadata.get("tunit", "s")), str(metadata.get("Info", ""))
    display = {key: metadata[key] for key in _DISPLAY if key in metadata}
    if page.colormap is not None:
        display.setdefault("LUTs", [(page.colormap[:, :256] >> 8).astype(np.uint8)])
    if info:
        display["Info"] = without_description(info)
    tables = np.reshape(display.get("LUTs", []), (-1, 3, 256))
    labels = tuple(map(str, np.ravel(metadata.get("Labels", []))))
    ends = metadata.get("Ranges", [metadata[end] for end in ("min", "max") if end in metadata])
    image = replace(
        image,
        steps={**(steps if is_calibrated else {}), "T": metadata.get("finterval", 0)},
        origin={axis: -pixel * steps[axis] for axis, pixel in pixels.items() if pixel},
        unit=unit,
        time_unit=_TIME_UNITS.get(time_unit, time_unit),
        imagej=display,
        channel_names=_names(labels, image.channels),
        colours=tuple(hex_colour(*each[:, -1]) for each in tables if each[:, -1].any()),
        windows=tuple(zip(map(float, ends[::2]), map(float, ends[1::2]), strict=False)),
        bands=Bands.named(labels),
    )
    return with_notes(image, info)


def _names(labels: tuple[str, ...], count: int) -> tuple[str, ...]:
    """Return the planes' labels, if they depend on the channel alone."""
    is_by_channel = labels == labels[:count] * (len(labels) // count)
    is_line = not any("\n" in each for each in labels[:count])
    return labels[:count] if count > 1 and is_by_channel and is_line else ()


def with_true_values(path: Path, image: ImageFile, metadata: dict[str, Any]) -> ImageFile:
    """Apply ImageJ's calibration of values, by which it also stores signed ones."""
    if metadata.get("cf") is None:
        return image
    if metadata["cf"] != 0:
        notify(f"{path} calibrates its values by a curve. The stored values are used as they are.")
        return image
    offset, slope = float(metadata.get("c0", 0)), float(metadata.get("c1", 1))
    values, unit = Calibrated(image.data, offset, slope), str(metadata.get("vunit", ""))
    is_loaded = isinstance(image.data, np.ndarray) and not isinstance(image.data, np.memmap)
    return replace(
        image,
        data=values[...] if is_loaded else values,
        windows=tuple((offset + slope * low, offset + slope * top) for low, top in image.windows),
        value_unit=None if unit in ("", "Gray Value") else unit,
    )


def fits_imagej(image: ImageFile) -> bool:
    """Tell whether the dialect holds its axes and its type."""
    dtype = image.data.dtype.name
    if re.fullmatch("T?Z?YXS", image.axes):
        return bool(dtype == "uint8" and image.data.shape[-1] == 3)
    return bool(re.fullmatch("T?Z?C?YX", image.axes)) and dtype in TYPES


def imagej_options(image: ImageFile) -> dict[str, Any]:
    """Return tifffile's options for writing it."""
    metadata = {**_look(image), **image.imagej, "axes": image.axes}
    if image.unit:
        name = {"µm": "micron", "in": "inch"}.get(image.unit, image.unit)
        metadata["unit"] = re.sub(r"[^ -~]", lambda letter: f"\\u{ord(letter[0]):04X}", name)
    steps = {axis: image.steps.get(axis, 1) for axis in "XY"}
    if "Z" in image.axes and image.steps.keys() & {"X", "Z"}:
        metadata["spacing"] = steps["Z"] = image.steps.get("Z", steps["X"])
    if "T" in image.steps:
        metadata["finterval"] = image.steps["T"]
        metadata["tunit"] = {"s": "sec", "µs": "usec"}.get(image.time_unit, image.time_unit)
    for axis in image.origin.keys() & steps.keys():
        metadata[f"{axis.lower()}origin"] = -image.origin[axis] / steps[axis]
    rest = replace(image, origin={k: each for k, each in image.origin.items() if k not in steps})
    description = described(rest, *HELD, "unit", "imagej", "windows")
    if info := [*note_lines(image, description), *filter(None, [image.imagej.get("Info")])]:
        metadata["Info"] = "\n".join(info)
    resolution = tuple(1 / steps[axis] for axis in "XY")
    return {"imagej": True, "metadata": metadata, "resolution": resolution}


def _look(image: ImageFile) -> dict[str, Any]:
    """Return the channels' names, colours and display ranges in ImageJ's terms."""
    look: dict[str, Any] = {}
    if image.windows:
        look |= dict(zip(("min", "max"), image.windows[0], strict=True))
    if "C" not in image.axes:
        return look
    if image.windows:
        look["Ranges"] = np.ravel(image.windows).tolist()
    if names := image.channel_names or [f"{each:g} nm" for each in image.bands.wavelengths]:
        look["Labels"] = list(names) * int(np.prod(image.data.shape[:-2]) // len(names))
    if image.colours:
        ends = [list(bytes.fromhex(each[1:])) for each in image.colours]
        look["LUTs"] = [np.linspace(0, end, 256).T.round().astype(np.uint8) for end in ends]
        look["mode"] = "composite" if len(ends) <= _MOST_COMPOSITE else "color"
    return look
