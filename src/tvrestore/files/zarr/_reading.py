"""Reads Zarr, in a folder or a ZIP file: a plain array, or an image of OME-Zarr 0.1 to 0.5."""

import zipfile
from contextlib import suppress
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore._notices import counted
from tvrestore.files._bands import Bands
from tvrestore.files._description import KEY, completed
from tvrestore.files._image import (
    UNKNOWN_AXIS,
    FileError,
    ImageFile,
    chosen_series,
    decoding,
    guessed_axes,
)
from tvrestore.files._lengths import converted, length_unit
from tvrestore.files._pixels import taken
from tvrestore.files.formats._text import head_of
from tvrestore.files.tiff._ome import with_ome
from tvrestore.tiling.storage._ome import PADDED, UNITS
from tvrestore.tiling.storage._stores import WORK

ZIP_SUFFIXES = (".zip", ".ozx")

_SYMBOLS = {name: symbol for symbol, name in UNITS.items()}
_LETTERS = {"time": "T", "channel": "C"}
_MARKS = (".zarray", ".zgroup", "zarr.json")


def is_zarr(path: Path) -> bool:
    """Tell whether a path is a Zarr folder, finished or not, or a zipped one."""
    if path.is_file():
        return path.suffix.lower() in ZIP_SUFFIXES and _root_in_zip(path) is not None
    return any((path / name).exists() for name in (*_MARKS, WORK))


def is_plate(path: Path) -> bool:
    """Tell whether Zarr holds the wells of a plate."""
    return path.suffix != ".partial" and "plate" in _attributes(_root(path))


def read_zarr(path: Path, series: int | None) -> ImageFile:
    """Describe an image. Its pixels stay on disk."""
    from tvrestore.files.zarr._array import guarded

    if path.suffix == ".partial":
        raise FileError(f"{path} is an unfinished run. Repeat that run to finish it.")
    if hasattr(root := _root(path), "shape"):
        return ImageFile(guarded(root), guessed_axes(root.shape))
    places = _images_in(path, root)
    index = chosen_series(path, places, series)
    node = root[places[index]] if places[index] else root
    attributes = _attributes(node)
    multiscale = attributes["multiscales"][0]
    data, *coarser = (guarded(node[each["path"]]) for each in multiscale["datasets"])
    image = ImageFile(data, _letters(multiscale, data.ndim), coarser=tuple(coarser))
    with suppress(OSError):  # bioformats2raw leaves the optics and the stage's position here.
        xml = (path / "OME" / "METADATA.ome.xml").read_text(encoding="utf-8")
        image = with_ome(image, xml, index)
    image = _with_channels(_with_place(image, multiscale), attributes.get("omero", {}))
    if attributes.get(PADDED):
        data, *coarser = (taken(each, data.ndim - 2, 0) for each in (data, *coarser))
        image = replace(image, data=data, axes=image.axes.replace("Y", ""), coarser=(*coarser,))
    record = attributes.get("tvrestore")
    image = replace(image, is_ome=True, record=record if isinstance(record, dict) else None)
    return replace(completed(image, attributes.get(KEY)), series_names=tuple(places))


def _root_in_zip(path: Path) -> str | None:
    """Return the folder within it: zipping a folder by hand adds one."""
    if not head_of(path).startswith(b"PK"):
        return None
    with decoding(path), zipfile.ZipFile(path) as archive:
        parts = [name.rpartition("/") for name in archive.namelist()]
    return min((folder for folder, _, name in parts if name in _MARKS), key=len, default=None)


def _root(path: Path) -> Any:
    import zarr

    if path.is_dir():
        return zarr.open(path.resolve(), mode="r")
    store = zarr.storage.ZipStore(path.resolve(), mode="r")
    return zarr.open(store, mode="r", path=_root_in_zip(path))


def _attributes(node: Any) -> dict[str, Any]:
    return {**node.attrs, **node.attrs.get("ome", {})}


def _images_in(path: Path, root: Any) -> list[str]:
    """Return their paths within a group: the group itself, a well's fields, or numbered series."""
    if "multiscales" in (attributes := _attributes(root)):
        return [""]
    if "plate" in attributes:
        wells = [each["path"] for each in attributes["plate"]["wells"]]
        unzip = "Unzip it, and name" if path.is_file() else "Name"
        raise FileError(
            f"{path} is a plate of {counted(len(wells), 'well')}. {unzip} one of them, such as "
            f"{path / wells[0]}."
        )
    listed = [each["path"] for each in attributes.get("well", {}).get("images", [])]
    listed = listed or _attributes(root.get("OME", root)).get("series", [])
    numbered = takewhile(root.__contains__, map(str, count()))
    if found := [each for each in listed or numbered if "multiscales" in _attributes(root[each])]:
        return found
    raise FileError(f"{path} is a Zarr group with no image. Name an image or an array within it.")


def _axes(multiscale: dict[str, Any]) -> list[dict[str, str]]:
    axes = multiscale.get("axes", "tczyx")
    return [each if isinstance(each, dict) else {"name": each} for each in axes]


def _letters(multiscale: dict[str, Any], ndim: int) -> str:
    """Name the axes by their types. Those in space are Z, Y and X in order, unless named so."""
    axes = _axes(multiscale)
    if len(axes) != ndim:
        raise ValueError(f"it names {len(axes)} axes, of an array that has {ndim}")
    names = [each["name"].upper() for each in axes]
    space = [k for k, each in enumerate(axes) if each.get("type") == "space"]
    if not {names[k] for k in space} <= set("ZYX"):
        for k, letter in zip(space[::-1], "XYZ", strict=False):
            names[k] = letter
    return "".join(
        _LETTERS.get(each.get("type", ""), name if name in tuple("TCZYX") else UNKNOWN_AXIS)
        for name, each in zip(names, axes, strict=True)
    )


def _with_place(image: ImageFile, multiscale: dict[str, Any]) -> ImageFile:
    scale, shift = np.ones(len(image.axes)), np.zeros(len(image.axes))
    for owner in (multiscale["datasets"][0], multiscale):
        for change in owner.get("coordinateTransformations", []):
            factors = change.get("scale", 1)
            scale, shift = scale * factors, shift * factors + change.get("translation", 0)
    named = zip(image.axes, _axes(multiscale), strict=True)
    units = {
        k: _SYMBOLS.get(each.get("unit", "")) or length_unit(each.get("unit")) for k, each in named
    }

    def lengths(values: Any) -> dict[str, float]:
        own = zip(image.axes, values.tolist(), strict=True)
        return {k: converted(each, units[k], units.get("X")) for k, each in own if k in "TZYX"}

    steps, origin = lengths(scale), lengths(shift)
    time = {"T": steps.pop("T")} if units.get("T") else {}
    steps.pop("T", None)
    is_calibrated = units.get("X") or set(steps.values()) != {1.0} or any(origin.values())
    return replace(
        image,
        steps=(steps if is_calibrated else {}) | time,
        origin=origin if any(origin.values()) or image.unit != units.get("X") else image.origin,
        unit=units.get("X"),
        time_unit=units.get("T") or "s",
    )


def _with_channels(image: ImageFile, omero: dict[str, Any]) -> ImageFile:
    if not (channels := omero.get("channels", [])):
        return image
    names = tuple(str(each.get("label") or "") for each in channels)
    windows = [[each.get("window", {}).get(end) for end in ("start", "end")] for each in channels]
    return replace(
        image,
        channel_names=names,
        colours=tuple("#" + str(each.get("color")).lstrip("#").lower()[:6] for each in channels),
        windows=tuple((float(low), float(top)) for low, top in windows if None not in (low, top)),
        bands=Bands.named(names),
    )
