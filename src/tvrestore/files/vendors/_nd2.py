"""Nikon's ND2."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nd2
import numpy as np

from tvrestore.files._image import UNKNOWN_AXIS, ImageFile, chosen_series, hex_colour
from tvrestore.files._optics import Optics, airy_units
from tvrestore.files._pixels import Frames
from tvrestore.tiling._tiles import Index


class _Frames(Frames):
    """`numbers` gives each frame's place in the file."""

    def __init__(self, path: Path, numbers: Any, frame: tuple[int, ...], dtype: Any) -> None:
        self._numbers = numbers
        super().__init__(path, (*numbers.shape, *frame), dtype, numbers.ndim)

    def _frames(self, indices: list[Index]) -> Iterator[Any]:
        with nd2.ND2File(self._path) as file:
            for index in indices:
                # A copy, since the file cannot close while a frame maps it.
                yield np.array(file.read_frame(self._numbers[index])).reshape(
                    self.shape[self._leading :]
                )


def read(path: Path, series: int | None) -> ImageFile:
    """Describe one position of the stage."""
    with nd2.ND2File(path) as file:
        loops = {axis: n for axis, n in file.sizes.items() if axis not in "CYXS"}
        frame = {axis: n for axis, n in file.sizes.items() if axis in "CYXS"}
        numbers = np.arange(np.prod([*loops.values()], dtype=int)).reshape([*loops.values()])
        points = [each.parameters.points for each in file.experiment if each.type == "XYPosLoop"]
        names = [each.name or "" for each in (points[0] if points else ())]
        names = names if len(names) == loops.get("P") else [""] * loops.get("P", 1)
        index = chosen_series(path, names, series, "positions")
        if "P" in loops:
            numbers = np.asarray(numbers.take(index, list(loops).index("P")))
        axes = "".join(k if k in "TZCYXS" else UNKNOWN_AXIS for k in file.sizes if k != "P")
        data = _Frames(path, numbers, tuple(frame.values()), file.dtype)
        if file.is_legacy:
            return ImageFile(data, axes, series_names=tuple(names))
        channels = file.metadata.channels
        volume, first = channels[0].volume, file.frame_metadata(int(numbers.flat[0])).channels[0]
        sizes = zip("XYZ", volume.axesCalibration, volume.axesCalibrated, strict=True)
        steps = {axis: size for axis, size, is_known in sizes if is_known}
        return ImageFile(
            data,
            axes,
            steps | _interval(file, numbers, axes),
            "µm" if steps else None,
            origin=dict(zip("XYZ", first.position.stagePositionUm, strict=True)),
            channel_names=tuple(each.channel.name for each in channels),
            colours=tuple(hex_colour(*each.channel.color[:3]) for each in channels),
            optics=_optics(channels, file.text_info.get("description", "")),
            series_names=tuple(names),
        )


def _interval(file: Any, numbers: Any, axes: str) -> dict[str, float]:
    """Return the time between frames as it was, which may be longer than what was asked for."""
    if "T" not in axes:
        return {}
    frames = np.moveaxis(numbers, axes.index("T"), -1).reshape(-1, numbers.shape[axes.index("T")])
    some = frames[0, :50].tolist()
    times = [file.frame_metadata(each).channels[0].time.relativeTimeMs for each in some]
    return {"T": float(np.median(np.diff(times))) / 1e3}


def _optics(channels: list[Any], description: str) -> Optics:
    """Take a spinning disc and its lasers from the free text, where alone they are right."""
    lens = channels[0].microscope
    flags = " ".join(flag for each in channels for flag in each.microscope.modalityFlags)
    disc = re.search(r"Disk Position: (\d+) ?.m", description)
    is_disc = "Observation Mode: Confocal" in description
    planes = re.split(r"Plane #\d+:", description)[-len(channels) :]
    lasers = [set(re.findall(r"ExW:(\d+);.*; On", each)) for each in planes]
    lasers = lasers if len(lasers) == len(channels) else [set()] * len(channels)
    emission = [each.channel.emissionLambdaNm for each in channels]
    excitation = [
        min(lines) if len(lines) == 1 else each.channel.excitationLambdaNm
        for each, lines in zip(channels, lasers, strict=True)
    ]
    magnification = (lens.objectiveMagnification or 0) * (lens.zoomMagnification or 1)
    # A point scanner's pinhole lies behind optics whose magnification is not stated.
    diameter = float(disc[1]) / magnification if disc and is_disc and magnification else None
    pinholes = [airy_units(diameter, each, lens.objectiveNumericalAperture) for each in emission]
    objective = lens.objectiveNumericalAperture, lens.immersionRefractiveIndex
    return Optics.parsed(flags + " confocal" * is_disc, *objective, emission, excitation, pinholes)
