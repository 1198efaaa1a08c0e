"""The description of an image as JSON, for what a format has no field of its own for.

docs/reference/formats.md describes it.
"""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from tvrestore._notices import notify
from tvrestore.files._bands import Bands
from tvrestore.files._image import ImageFile
from tvrestore.files._optics import Optics, positive
from tvrestore.tasks._record import plain

KEY = "tvrestore_image"
FORMAT_VERSION = 1

_LEAST_BANDS = 7  # fewer wavelengths are those of dyes
_IMAGEJ_TEXTS = ("Info", "Labels")
_TITLES = {
    "steps": "voxel size",
    "origin": "position",
    "orientation": "orientation",
    "geo": "place on the map",
    "no_data": "no-data value",
    "value_unit": "unit of its values",
    "channel_names": "channels' names",
    "colours": "colours",
    "windows": "display range",
    "optics": "optics",
    "bands": "wavelengths",
    "acquisition": "angles",
    "imagej": "labels and notes",
}


def _texts(values: Any) -> tuple[str, ...]:
    return tuple(map(str, values))


def _numbers(values: Any) -> tuple[float, ...]:
    return tuple(map(float, values))


def _optics(parts: Any) -> Optics:
    lists = (parts.get(name, ()) for name in ("wavelength", "excitation", "pinhole"))
    objective = parts.get("na"), parts.get("refractive_index")
    return Optics.parsed(parts.get("modality", ""), *objective, *lists)


def _bands(parts: Any) -> Bands:
    is_good = tuple(map(bool, parts.get("is_good", ())))
    return Bands(_numbers(parts.get("wavelengths", ())), is_good, positive(parts.get("scale")))


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "unit": str,
    "origin": lambda parts: {axis: float(value) for axis, value in parts.items()},
    "orientation": dict,
    "geo": lambda tags: {k: v if isinstance(v, str) else _numbers(v) for k, v in tags.items()},
    "no_data": float,
    "value_unit": str,
    "channel_names": _texts,
    "colours": _texts,
    "windows": lambda pairs: tuple((float(low), float(high)) for low, high in pairs),
    "optics": _optics,
    "bands": _bands,
    "imagej": lambda parts: {
        name: str(parts[name]) if name == "Info" else list(_texts(parts[name]))
        for name in _IMAGEJ_TEXTS
        if name in parts
    },
}


def described(image: ImageFile, *without: str) -> dict[str, Any]:
    """Return all but its axes and steps, and the parts that a format holds by itself."""
    parts = {name: getattr(image, name) for name in _PARSERS} | {
        "no_data": None if image.no_data is None else repr(image.no_data),  # JSON has no NaN
        "optics": image.optics.stated(),
        "bands": image.bands.metadata(),
        "imagej": {name: image.imagej[name] for name in _IMAGEJ_TEXTS if name in image.imagej},
    }
    if (scan := image.acquisition).angles is not None:
        parts["acquisition"] = {"angles": scan.angles, "angle_unit": scan.angle_unit}
    known = {name: plain(each) for name, each in parts.items() if each and name not in without}
    return {"format_version": FORMAT_VERSION, **known} if known else {}


def completed(image: ImageFile, description: Any) -> ImageFile:
    """Fill in what `described` gave. What the file says in its own fields holds."""
    if not description:
        return image
    try:
        if description["format_version"] > FORMAT_VERSION:
            notify("The file comes from a newer tvrestore. Update, or some metadata may be lost.")
        parts = {k: parse(description[k]) for k, parse in _PARSERS.items() if k in description}
        if scan := description.get("acquisition"):
            angles, unit = np.array(_numbers(scan["angles"])), scan["angle_unit"]
            image = replace(
                image, acquisition=replace(image.acquisition, angles=angles, angle_unit=unit)
            )
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        notify("What tvrestore noted of the file's channels and optics is damaged, and not used.")
        return image
    return replace(image, **{k: _merged(each, getattr(image, k)) for k, each in parts.items()})


def _merged(noted: Any, own: Any) -> Any:
    if isinstance(noted, Optics | Bands):
        return replace(noted, **{name: value for name, value in asdict(own).items() if value})
    if isinstance(noted, Mapping):
        return {**noted, **own}
    return noted if own is None or own == () else own


def consistent(image: ImageFile) -> ImageFile:
    """Drop what is absurd or does not fit the pixels, as after an edit in another program."""
    count, optics, bands = image.channels, image.optics.for_channels(image.channels), image.bands
    # A stack's planes may be bands too.
    sizes = [n for axis, n in zip(image.axes, image.data.shape, strict=True) if axis not in "YX"]
    lists: dict[str, Any] = {
        name: () for name in ("wavelengths", "is_good") if len(getattr(bands, name)) not in sizes
    }
    bands = replace(bands, **lists) if sizes or len(bands.wavelengths) != 1 else bands
    rises = np.diff([0, *optics.wavelength]) > 0
    if not bands.wavelengths and len(rises) >= _LEAST_BANDS and rises.all():
        bands = replace(bands, wavelengths=optics.wavelength)

    def each_channel(values: tuple[Any, ...], is_valid: Callable[[Any], object]) -> Any:
        return values if len(values) == count and all(map(is_valid, values)) else ()

    steps = {k: size for k, each in image.steps.items() if (size := positive(each))}
    origin = {k: float(each) for k, each in image.origin.items() if math.isfinite(each)}
    return replace(
        image,
        steps={axis: size for axis, size in steps.items() if axis in image.axes},
        origin={k: each for k, each in origin.items() if each and ("X" in steps or k == "T")},
        channel_names=each_channel(image.channel_names, bool),
        colours=each_channel(image.colours, lambda each: re.fullmatch("#[0-9a-f]{6}", each)),
        windows=each_channel(image.windows, lambda ends: -math.inf < ends[0] < ends[1] < math.inf),
        optics=optics,
        bands=bands,
    )


def titles(image: ImageFile) -> list[str]:
    """Name, for a user, the parts that it has."""
    parts = described(image) | {"steps": image.steps}
    return [title for name, title in _TITLES.items() if parts.get(name)]
