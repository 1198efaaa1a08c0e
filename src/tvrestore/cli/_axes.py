"""Settles which axes of a file are smoothed along, and their spacing."""

import re
from dataclasses import replace
from typing import Any

from tvrestore._notices import notify
from tvrestore.cli._options import numbers
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile

_SPACE = "ZYX"


def settle_axes(
    image: ImageFile, axes: str | None, spacing: str | None, channel_axis: int | None
) -> tuple[ImageFile, dict[str, Any]]:
    """Return the image with what the options add to its axes' names, and the task's arguments."""
    if channel_axis is not None and -image.data.ndim <= channel_axis < image.data.ndim:
        image = _with_channels_at(image, channel_axis % image.data.ndim)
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
    sizes = numbers("--spacing", spacing, "2,0.5,0.5") if spacing else _file_spacing(image, chosen)
    return image, {"axes": chosen, "spacing": sizes, "channel_axis": channel_axis}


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
        mend = "ZYX" if len(unknown) == 1 else f"{unknown[-1]},{last - 1},{last}"
        notify(
            UserWarning(
                f"The file does not say whether axis {unknown[-1]} of {image.data.shape} is depth "
                "or time, so each plane is restored on its own. If it is depth, pass --axes "
                f"{mend}."
            )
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
