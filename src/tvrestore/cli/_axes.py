"""Settles which axes of a file are smoothed along, and their spacing."""

import re
from dataclasses import dataclass, replace
from typing import Annotated, Any

from tvrestore._notices import counted, notify
from tvrestore.cli._options import AXES, numbers, option
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile
from tvrestore.tiling.storage._lazy import as_sliceable

_SPACE = "ZYX"


@dataclass(frozen=True)
class AxesFlags:
    """What the user says of a file's axes."""

    axes: Annotated[
        str | None,
        option(
            "LETTERS",
            "The axes to smooth along, such as YX, ZYX or 0,1,2. Default: the file's Z, Y and X.",
            AXES,
        ),
    ] = None
    spacing: Annotated[
        str | None,
        option("Z,Y,X", "The voxel size along each of those axes. Default: the file's.", AXES),
    ] = None
    channel_axis: Annotated[
        int | None, option(None, "The axis of channels. Default: the file's.", AXES)
    ] = None
    channel: Annotated[
        int | None, option("N", "Take only this channel, counted from 0. Default: all.", AXES)
    ] = None

    def settle(self, image: ImageFile) -> tuple[ImageFile, dict[str, Any]]:
        """Return the image with what they add to its axes' names, and the task's arguments."""
        axes, spacing, channel_axis = self.axes, self.spacing, self.channel_axis
        if channel_axis is not None and -image.data.ndim <= channel_axis < image.data.ndim:
            image = _with_channels_at(image, channel_axis % image.data.ndim)
        if self.channel is not None:
            image, channel_axis = _one_channel(image, self.channel), None
        if axes is None:
            chosen = [index for index, letter in enumerate(image.axes) if letter in _SPACE]
            _mention_unknown_axes(image)
        elif re.fullmatch(r"[-\d, ]+", axes):
            chosen = [int(part) for part in re.findall(r"-?\d+", axes)]
        else:
            letters = re.sub(r"[, ]", "", axes.upper())
            for letter in letters:
                image = _with_axis_named(image, letter)
            chosen = [image.axes.index(letter) for letter in letters]
        if channel_axis is None and image.channel_axis not in chosen:
            channel_axis = image.channel_axis
        sizes = (
            numbers("--spacing", spacing, "2,0.5,0.5") if spacing else _file_spacing(image, chosen)
        )
        return image, {"axes": chosen, "spacing": sizes, "channel_axis": channel_axis}


def _one_channel(image: ImageFile, index: int) -> ImageFile:
    if "C" not in image.axes or not 0 <= index < image.channels:
        raise ValueError(
            f"--channel is {index}, but the file has {counted(image.channels, 'channel')}. Count "
            "them from 0, or leave it out."
        )
    data = as_sliceable(image.data)[(*[slice(None)] * image.axes.index("C"), index)]
    return replace(image.of_channel(index), data=data, axes=image.axes.replace("C", ""), imagej={})


def _with_channels_at(image: ImageFile, axis: int) -> ImageFile:
    if image.axes[axis] in "CS" or image.channel_axis is not None:
        return image
    # An array without names has its picture in the last axes that are left.
    rest = image.axes.replace(UNKNOWN_AXIS, "", 1) if image.axes[axis] in "YX" else None
    if rest is None:
        return replace(image, axes=image.axes[:axis] + "C" + image.axes[axis + 1 :])
    return replace(image, axes=rest[:axis] + "C" + rest[axis:]) if rest != image.axes else image


def _with_axis_named(image: ImageFile, letter: str) -> ImageFile:
    if letter in image.axes:
        return image
    if letter not in "ZT" or image.axes.count(UNKNOWN_AXIS) != 1:
        raise ValueError(
            f"--axes has {letter}, but the file's axes are {image.axes}, of shape "
            f"{image.data.shape}. Use those letters, or numbers such as 0,1,2."
        )
    return replace(image, axes=image.axes.replace(UNKNOWN_AXIS, letter))


def _mention_unknown_axes(image: ImageFile) -> None:
    unknown = [axis for axis, letter in enumerate(image.axes) if letter == UNKNOWN_AXIS]
    if unknown and image.data.shape[unknown[-1]] > 1:
        last = image.axes.index("X")
        fix = "ZYX" if len(unknown) == 1 else f"{unknown[-1]},{last - 1},{last}"
        notify(
            f"The file does not say whether axis {unknown[-1]} of {image.data.shape} is depth "
            "or time, so each plane is restored on its own. If it is depth, pass --axes "
            f"{fix}."
        )


def _file_spacing(image: ImageFile, axes: list[int]) -> list[float] | None:
    """Return the file's voxel size. An axis that has none gets the smallest of the others."""
    letters = [
        image.axes[axis] if -len(image.axes) <= axis < len(image.axes) else "" for axis in axes
    ]
    known = {
        letter: image.steps[letter]
        for letter in letters
        if letter in image.steps and letter in _SPACE
    }
    return [known.get(letter, min(known.values())) for letter in letters] if known else None
