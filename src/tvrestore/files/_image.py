"""An image with what its file says about it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from tvrestore._notices import notify
from tvrestore.device._errors import readable_size
from tvrestore.device._memory import free_host_memory
from tvrestore.files._acquisition import Acquisition
from tvrestore.files._bands import Bands
from tvrestore.files._optics import Optics

UNKNOWN_AXIS = "Q"

_AMPLE_MEMORY = 1e9  # bytes


class FileError(ValueError):
    """A file cannot be read or written. The message names it, the cause and the fix."""


@dataclass(frozen=True, eq=False)
class ImageFile:
    """Pixels, and the description that every reader fills and every writer keeps.

    Axes are letters: X, Y, Z in space, T time, C channels, S the samples of a colour, Q unknown,
    A the angle of a scan, R a position of the stage. What a file does not say is empty or None.
    """

    data: Any  # an array, which may be lazy
    axes: str
    steps: Mapping[str, float] = field(default_factory=dict)  # of X, Y, Z in `unit`; of T
    unit: str | None = None
    time_unit: str = "s"
    no_data: float | None = None
    is_ome: bool = False
    channel_names: tuple[str, ...] = ()
    bands: Bands = field(default_factory=Bands)
    optics: Optics = field(default_factory=Optics)
    acquisition: Acquisition = field(default_factory=Acquisition)
    imagej: Mapping[str, Any] = field(default_factory=dict)  # how Fiji displays and labels it
    coarser: tuple[Any, ...] = ()  # the other levels of a pyramid
    record: Mapping[str, Any] | None = None  # of the run that made it
    origin: Mapping[str, float] = field(default_factory=dict)  # of the first sample, like `steps`
    orientation: Mapping[str, Any] = field(default_factory=dict)  # of X, Y and Z in a patient
    geo: Mapping[str, Any] = field(default_factory=dict)  # GeoTIFF's tags, by their names
    colours: tuple[str, ...] = ()  # of each channel, as "#rrggbb"
    windows: tuple[tuple[float, float], ...] = ()  # the values that each is displayed between
    value_unit: str | None = None
    series_names: tuple[str, ...] = ()  # of all the images in its file; a name may be empty
    members: tuple[Path, ...] = ()  # its files, if it has several

    @property
    def channels(self) -> int:
        """How many there are, not counting the samples of a colour."""
        return int(self.data.shape[self.axes.index("C")]) if "C" in self.axes else 1

    @property
    def channel_axis(self) -> int | None:
        """The axis of channels or of colours."""
        return next((self.axes.index(letter) for letter in "CS" if letter in self.axes), None)

    @property
    def is_rgb(self) -> bool:
        """Whether it holds red, green, blue and perhaps opacity."""
        return "S" in self.axes and self.data.shape[self.axes.index("S")] in (3, 4)

    def of_channel(self, index: int) -> Self:
        """Return the description of one channel, with the pixels and axes of all."""
        own = slice(index, index + 1)
        names, colours, windows = self.channel_names[own], self.colours[own], self.windows[own]
        image = replace(self, channel_names=names, colours=colours, windows=windows)
        return replace(image, optics=self.optics.of_channel(index), record=self._record_of(index))

    def _record_of(self, index: int) -> Mapping[str, Any] | None:
        """Channels that were run one by one each have their own."""
        own = (self.record or {}).get("channels")
        if not (isinstance(own, list) and len(own) == self.channels):
            return self.record
        return own[index] if isinstance(own[index], Mapping) else None

    def with_channels(self, data: Any, axes: str, names: Sequence[str] = ()) -> Self:
        """Describe other quantities in the same place."""
        place = {name: getattr(self, name) for name in ("origin", "orientation", "geo", "no_data")}
        calibration = self.steps, self.unit, self.time_unit
        return type(self)(data, axes, *calibration, channel_names=tuple(names), **place)


def hex_colour(red: int, green: int, blue: int) -> str:
    """Write a colour of 8 bits as `ImageFile` has it."""
    return f"#{red:02x}{green:02x}{blue:02x}"


def as_scan(data: Any, acquisition: Acquisition) -> ImageFile:
    """Describe projections. Their pixels are as large as the beam makes them at the axis."""
    image = ImageFile(data, "AYX" if data.ndim == 3 else "AX", acquisition=acquisition)
    if not acquisition.beam:
        return image
    return replace(
        image, steps=dict.fromkeys(image.axes[1:], 1e3 * acquisition.beam.voxel), unit="µm"
    )


def guessed_axes(shape: tuple[int, ...]) -> str:
    """Name the axes of an array that has no names for them."""
    known = "YXS" if len(shape) > 2 and shape[-1] in (3, 4) and min(shape[-3:-1]) > 4 else "YX"
    return known[-len(shape) :].rjust(len(shape), UNKNOWN_AXIS) if shape else ""


def chosen_series(
    path: Path, names: Sequence[str], series: int | None, kind: str = "images"
) -> int:
    """Check which of a file's series is wanted, and say so if there is a choice."""
    if series is None and len(names) > 1:
        listed = ", ".join(f"{k}: {name}" for k, name in enumerate(names[:6]) if name)
        listed = f" ({listed}{', …' * (len(names) > 6)})" * bool(listed)
        choice = "the first is read. --series chooses another, or all."
        notify(f"{path} holds {len(names)} {kind}{listed}; {choice}")
    if not 0 <= (series or 0) < len(names):
        raise FileError(f"{path} has no series {series}. Choose one from 0 to {len(names) - 1}.")
    return series or 0


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Turn whatever a decoder raises on a damaged file into one plain error."""
    try:
        yield
    except FileError:
        raise
    except Exception as error:
        # Sizes are checked before pixels are read, so a decoder that asks for more was misled.
        if isinstance(error, MemoryError) and free_host_memory() < _AMPLE_MEMORY:
            raise
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise FileError(
            f"{path} is damaged, cut short or of a kind that cannot be read ({cause}). "
            "Copy or export it again."
        ) from error


def require_memory(path: Path, shape: tuple[int, ...], dtype: DTypeLike) -> None:
    """Refuse a file from its header if its pixels would not fit."""
    needed, free = math.prod(map(int, shape)) * np.dtype(dtype).itemsize, free_host_memory()
    if needed > free:
        raise FileError(
            f"{path} holds {readable_size(needed)} of pixels, and this machine has "
            f"{readable_size(free)} free. Write the result to a name that ends in .zarr, or crop "
            "it first."
        )
