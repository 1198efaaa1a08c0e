"""Zeiss's CZI, whose planes and tiles are stored as subblocks.

Python 3.11 gets the czifile of 2019 and later ones its rewrite, so both are spoken to.
"""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import czifile
import imagecodecs
import numpy as np
import tifffile

from tvrestore._arrays import Values
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile, chosen_series
from tvrestore.files._lengths import converted
from tvrestore.files._optics import Optics, index_of, positive
from tvrestore.files._pixels import FileArray, squeezed
from tvrestore.tiling._tiles import Box, shape_of

_IS_REWRITE = hasattr(czifile, "CziImage")
_ZSTD, _ZSTD_WITH_HEADER = 5, 6


@dataclass(frozen=True)
class _Subblock:
    position: int  # in the file
    scene: int
    tile: int
    axes: str  # S is the samples of a colour
    start: tuple[int, ...]
    shape: tuple[int, ...]
    dtype: np.dtype[Any]


class _Scene(FileArray):
    """Where tiles overlap, the later one lies on top, as in ZEN."""

    def __init__(self, path: Path, subblocks: list[_Subblock]) -> None:
        subblocks = sorted(subblocks, key=lambda each: each.tile)
        starts = np.array([each.start for each in subblocks])
        self.corner, self._positions = starts.min(axis=0), [each.position for each in subblocks]
        self._starts = starts - self.corner
        self._stops = self._starts + [each.shape for each in subblocks]
        dtype = np.result_type(*{each.dtype for each in subblocks})
        super().__init__(path, self._stops.max(axis=0), dtype)

    def _decode(self, box: Box) -> Values:
        first, last = np.array([(each.start, each.stop) for each in box]).T
        lows, highs = np.maximum(self._starts, first), np.minimum(self._stops, last)
        values = np.zeros(shape_of(box), self.dtype)
        with (czifile.CziFile if _IS_REWRITE else tifffile.FileHandle)(str(self._path)) as file:
            for k in np.flatnonzero((lows < highs).all(axis=1)):
                start, low, high = self._starts[k], lows[k], highs[k]
                tile = _pixels(file, self._positions[k]).reshape(self._stops[k] - start)
                own = tuple(map(slice, low - start, high - start))
                values[tuple(map(slice, low - first, high - first))] = tile[own]
        return values


def read(path: Path, series: int | None) -> ImageFile:
    """Describe one scene, at full resolution."""
    with czifile.CziFile(str(path)) as file:
        xml = ElementTree.fromstring(file.metadata() or "<none/>")
        entries = [each for each in file.subblock_directory if each.stored_shape == each.shape]
        if any(each.file_part for each in entries):
            raise ValueError("it is split into several files")
        subblocks = list(map(_subblock, entries))
    numbers = sorted({each.scene for each in subblocks})
    scenes = {each.get("Index"): each for each in xml.iterfind(".//Dimensions/S/Scenes/Scene")}
    elements = [scenes.get(str(max(number, 0)), ElementTree.Element("")) for number in numbers]
    names = tuple(each.get("Name", "") for each in elements)
    index = chosen_series(path, names, series, "scenes")
    own = [each for each in subblocks if each.scene == numbers[index]]
    scene = _Scene(path, own)
    data, axes = squeezed(scene, re.sub("[^TZCYXS]", UNKNOWN_AXIS, own[0].axes))
    sizes = {k: xml.findtext(f".//Scaling/Items/Distance[@Id='{k}']/Value") for k in "XYZ"}
    steps = {k: converted(size, "m", "µm") for k, each in sizes.items() if (size := positive(each))}
    interval = positive(xml.findtext(".//Dimensions/T/Positions/Interval/Increment"))
    image = ImageFile(data, axes, steps | {"T": interval or 0}, "µm" if steps else None)
    image = replace(image, origin=_origin(image, elements[index]), series_names=names)
    first = scene.corner[own[0].axes.index("C")] if "C" in own[0].axes else 0
    return _with_channels(image, xml, slice(first, first + image.channels))


def _origin(image: ImageFile, scene: Any) -> dict[str, float]:
    """Return the first pixel's place. The file states that of the middle."""
    stage = scene.find("Positions/Position")
    middle = re.findall(r"[^,]+", scene.findtext("CenterPosition", ""))
    place = {} if stage is None else {k: float(stage.get(k, 0)) for k in "XYZ"}
    place |= dict(zip("XY", map(float, middle), strict=False))
    for axis in place.keys() & image.steps.keys() & set("XY"):
        place[axis] -= image.steps[axis] * (image.data.shape[image.axes.index(axis)] - 1) / 2
    return place


def _with_channels(image: ImageFile, xml: Any, own: slice) -> ImageFile:
    channels = xml.findall(".//Information/Image/Dimensions/Channels/Channel")[own]
    shown = xml.findall(".//DisplaySetting/Channels/Channel")[own] or channels
    settings, lens = ".//Information/Image/ObjectiveSettings", ".//Instrument/Objectives/Objective"
    index = (
        positive(xml.findtext(f"{settings}/RefractiveIndex"))
        or positive(xml.findtext(f"{lens}/ImmersionRefractiveIndex"))
        or index_of(xml.findtext(f"{lens}/Immersion", ""))
    )
    optics = Optics.parsed(
        " ".join(each.findtext("AcquisitionMode", "") for each in channels),
        xml.findtext(f"{lens}/LensNA"),
        index,
        map(_emission, channels),
        (each.findtext("ExcitationWavelength") for each in channels),
        (each.findtext("PinholeSizeAiry") for each in channels),
    )
    return replace(
        image,
        channel_names=tuple(each.get("Name", "") for each in channels),
        colours=tuple(f"#{each.findtext('Color', '')[-6:].lower()}" for each in shown),
        optics=optics,
    )


def _emission(channel: Any) -> float | None:
    if "transmi" in channel.findtext("IlluminationType", "").lower():
        return None
    ends = re.findall(r"[\d.]+", channel.findtext("DetectionWavelength/Ranges", ""))[:2]
    middle = sum(map(float, ends)) / 2 if len(ends) == 2 else None
    return positive(channel.findtext("EmissionWavelength")) or middle


def _subblock(entry: Any) -> _Subblock:
    if _IS_REWRITE:
        place = entry.file_position, entry.scene_index, entry.mosaic_index
        return _Subblock(*place, "".join(entry.dims), entry.start, entry.shape, entry.dtype.base)
    sides = dict(zip(entry.axes, zip(entry.start, entry.shape, strict=True), strict=True))
    place = entry.file_position, sides.pop("S", (0, 1))[0], entry.mosaic_index or 0
    start, shape = zip(*sides.values(), strict=True)
    return _Subblock(
        *place, "".join(sides).replace("0", "S"), start, shape, np.dtype(entry.dtype).base
    )


def _pixels(file: Any, position: int) -> Any:
    if _IS_REWRITE:
        return czifile.CziSegment(file, position).data().data()
    segment = czifile.czifile.Segment(file, position).data()
    if segment.compression not in (_ZSTD, _ZSTD_WITH_HEADER):
        return segment.data()
    # ZEN has compressed so since 2021. Its header may say that low and high bytes are kept apart.
    raw = segment.data(raw=True)
    header = raw[: raw[0]] if segment.compression == _ZSTD_WITH_HEADER else b""
    octets = np.frombuffer(imagecodecs.zstd_decode(raw[len(header) :]), np.uint8)
    if header[1:3] == b"\1\1":
        octets = octets.reshape(2, -1).T.ravel()
    pixels = octets.view(np.dtype(segment.dtype).base).reshape(segment.shape)
    return pixels[..., [2, 1, 0, 3][: segment.shape[-1]]] if segment.shape[-1] > 1 else pixels
