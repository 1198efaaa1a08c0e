"""OME-Zarr: the order of its axes, its pyramid, and the metadata that describe both."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from tvrestore.tiling._tiles import Box, Tiles

VERSIONS = ("0.4", "0.5")  # which are stored in Zarr 2 and 3
PADDED = "tvrestore_padded"  # the attribute of an image that was given its axis Y
UNITS = {
    "Å": "angstrom",
    "pm": "picometer",
    "nm": "nanometer",
    "µm": "micrometer",
    "mm": "millimeter",
    "cm": "centimeter",
    "m": "meter",
    "in": "inch",
    "h": "hour",
    "min": "minute",
    "s": "second",
    "ms": "millisecond",
    "µs": "microsecond",
}
_KINDS = {"T": "time", "C": "channel", "Z": "space", "Y": "space", "X": "space"}
_COARSEST = 256  # samples along an axis of the last level
_CHUNK = 1 << 21  # samples


@dataclass(frozen=True)
class Frame:
    """The names and sizes of an array's axes, in its own order. Q is one that has no name."""

    letters: str
    steps: Mapping[str, float]
    unit: str | None = None
    time_unit: str = "s"
    origin: Mapping[str, float] = field(default_factory=dict)
    is_legacy: bool = False  # laid out as before version 3 of the work folder

    @classmethod
    def guessed(cls, ndim: int, spacing: Mapping[int, float], channel_axis: int | None) -> Self:
        """Take the axes with a spacing for space, and the first of the others for time."""
        names = dict(zip(sorted(spacing), "ZYX"[-len(spacing) :], strict=True))
        letters = "".join("C" if k == channel_axis else names.get(k, "Q") for k in range(ndim))
        return cls(letters, {names[axis]: step for axis, step in spacing.items()})

    @property
    def names(self) -> str:
        """The letters, with those that OME-Zarr lacks replaced by the ones that are left.

        It needs two axes in space, so a signal gets a Y of one sample, which is named last.
        """
        names = self.letters if "C" in self.letters else self.letters.replace("S", "C")
        spare = [*(each for each in "TZCYX" if each not in names), *"ABDEFGHIJKLMNOPQRUVW"]
        used = spare[: sum(each not in _KINDS for each in names)]
        given = iter(used if self.is_legacy else sorted(used, key="TCZYX".find))
        names = "".join(each if each in _KINDS else next(given) for each in names)
        return names + "Y" * (not self.is_legacy and set(names) & set("ZYX") == {"X"})

    @property
    def is_padded(self) -> bool:
        """Whether it is stored with one axis more."""
        return len(self.names) > len(self.letters)

    @property
    def order(self) -> list[int]:
        """The array's axes, in the order that they are stored in."""
        return sorted(range(len(self.names)), key=lambda axis: "TCZYX".find(self.names[axis]))

    def stored(self, items: Sequence[Any], padding: Any) -> tuple[Any, ...]:
        """Put something that is given for each axis into that order."""
        return tuple([*items, padding][axis] for axis in self.order)

    def as_stored(self, values: Any) -> Any:
        """Likewise an array."""
        return (values[..., None] if self.is_padded else values).transpose(self.order)

    def as_given(self, stored: Any) -> Any:
        """Undo that."""
        values = stored.transpose(np.argsort(self.order).tolist())
        return values[..., 0] if self.is_padded else values

    def factors(self, shape: tuple[int, ...]) -> list[list[int]]:
        """Return each level's factors, for the stored axes. The finest axes are halved first."""
        levels, stored = [[1] * len(self.names)], np.array(self.stored(shape, 1))
        is_space = np.array([each in "ZYX" for each in self.stored(self.letters, "Q")])
        while len(levels) < 2 or (stored / levels[-1])[is_space].max(initial=0) > _COARSEST:
            sizes = np.where(is_space & (stored > levels[-1]), self._scale() * levels[-1], np.inf)
            levels.append(np.multiply(levels[-1], np.where(sizes < 2 * sizes.min(), 2, 1)).tolist())
        return levels

    def multiscale(self, shape: tuple[int, ...], name: str) -> dict[str, Any]:
        """Return the attribute that makes a group an image."""
        scale, letters = self._scale(), self.stored(self.letters, "Q")
        origin = [self.origin.get(each, 0) for each in letters]
        datasets = [
            {
                "path": str(level),
                "coordinateTransformations": [
                    {"type": "scale", "scale": (scale * factors).tolist()},
                    {
                        "type": "translation",
                        "translation": (origin + scale * np.subtract(factors, 1) / 2).tolist(),
                    },
                ],
            }
            for level, factors in enumerate(self.factors(shape))
        ]
        axes = list(map(self._axis, self.stored(self.names, None), letters))
        return {"name": name, "type": "mean", "axes": axes, "datasets": datasets}

    def _axis(self, name: str, letter: str) -> dict[str, str]:
        unit = UNITS.get((self.time_unit if letter == "T" else self.unit) or "")
        measured = {"unit": unit} if unit and letter in self.steps else {}
        return {"name": name.lower(), "type": _KINDS.get(name, "other"), **measured}

    def _scale(self) -> Any:
        steps = {"Z": self.steps.get("X", 1.0), **self.steps}
        return np.array([steps.get(each, 1.0) for each in self.stored(self.letters, "Q")], float)


def group_files(version: str, multiscale: dict[str, Any], others: dict[str, Any]) -> dict[str, Any]:
    """Return the content of a group's files, by their names."""
    if version == "0.4":
        attributes = {"multiscales": [{"version": version, **multiscale}], **others}
        return {".zgroup": {"zarr_format": 2}, ".zattrs": attributes}
    own = {name: each for name, each in others.items() if name != "omero"}
    ome = {"version": version, "multiscales": [multiscale]}
    ome |= {"omero": others["omero"]} if "omero" in others else {}
    return {
        "zarr.json": {"zarr_format": 3, "node_type": "group", "attributes": {"ome": ome, **own}}
    }


def create_array(
    path: Path, tiles: Tiles, dtype: Any, version: str, names: Sequence[str] = ()
) -> None:
    """Make an array of NaN, whose chunks each lie in one tile."""
    import zarr
    from numcodecs import Blosc

    chunks = list(tiles.tile)
    for axis in sorted(range(len(chunks)), key=lambda k: k >= len(chunks) - 2):
        longest = 16 if axis < len(chunks) - 2 else 1024
        if math.prod(chunks) > _CHUNK and chunks[axis] > longest:
            sides = range(longest, longest // 4, -1)
            chunks[axis] = next(
                (n for n in sides if not tiles.is_cut(axis) or chunks[axis] % n == 0), chunks[axis]
            )
    layout: dict[str, Any] = {
        "zarr_format": 2,
        "compressors": Blosc("lz4", 1, Blosc.SHUFFLE),
        "chunk_key_encoding": {"name": "v2", "separator": "/"},
    }
    if version != "0.4":
        packing = zarr.codecs.BloscCodec(cname="lz4", clevel=1, shuffle="shuffle")
        layout = {"compressors": packing, "dimension_names": [*map(str.lower, names)] or None}
    zarr.create_array(
        path,
        shape=tiles.shape,
        chunks=chunks,
        dtype=dtype,
        fill_value=np.nan if np.dtype(dtype).kind == "f" else 0,
        overwrite=True,
        **layout,
    )


def shrink(group: Path, level: int, box: Box, steps: list[int]) -> None:
    """Fill a box of one level with means of the level before."""
    import zarr

    finer, coarser = (zarr.open_array(group / str(k), mode="r+") for k in (level - 1, level))
    values = np.asarray(
        finer[
            tuple(slice(part.start * n, part.stop * n) for part, n in zip(box, steps, strict=True))
        ]
    )
    is_whole = values.dtype.kind != "f"
    values = values.astype(np.float64) if is_whole else values
    for axis in np.flatnonzero(np.greater(steps, 1)):
        turned = np.moveaxis(values, axis, 0)
        halved, pairs = turned[::2].copy(order="K"), len(turned) // 2
        halved[:pairs] += turned[1::2]
        halved[:pairs] /= 2
        values = np.moveaxis(halved, 0, axis)
    coarser[box] = np.rint(values) if is_whole else values
