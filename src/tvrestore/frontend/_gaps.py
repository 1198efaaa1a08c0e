"""The parts of an image that its file marks as having no data."""

from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from tvrestore._arrays import Values
from tvrestore.tiling._tiles import Box, along, shape_of, within
from tvrestore.tiling.storage._lazy import LazyArray
from tvrestore.tiling.storage._sources import Block, unmapped

_REACH = 3  # pixels; the copies in a wider band would pass for data with little noise
_LEAST_SHARE = 0.02  # of a plane; smaller gaps are masked, which is exact and then quick enough
_SAMPLED = 1024  # samples along each side of the plane that is looked at


class Gaps(LazyArray):
    """Where a result has no data. With an axis of bands, that is where all of them lack it."""

    def __init__(self, data: Any, value: float, bands: int | None) -> None:
        self.data, self.value, self._bands = unmapped(data), value, bands
        super().__init__(data.shape if bands is None else (1, *np.delete(data.shape, bands)), bool)

    def _read(self, box: Box) -> Values:
        if (axis := self._bands) is None:
            return is_no_data(Block(self.data, box).load(), self.value)
        gaps = np.ones(shape_of(box), bool)
        for band in range(self.data.shape[axis]):
            if gaps.any():
                plane = (*box[1 : axis + 1], slice(band, band + 1), *box[axis + 1 :])
                gaps &= is_no_data(Block(self.data, plane).load(), self.value).reshape(gaps.shape)
        return gaps


class Continued(LazyArray):
    """An image that goes on into its gaps: with the nearest values, and then with a constant.

    Filling a wide gap by TV takes a hundred times as long as denoising, and would be thrown away.
    """

    def __init__(self, gaps: Gaps, axes: list[int], levels: Values) -> None:
        self._gaps, self._axes, self._levels = gaps, axes, levels
        super().__init__(gaps.shape, gaps.data.dtype)

    @classmethod
    def of(cls, gaps: Gaps, parameters: Mapping[str, Any]) -> Self | None:
        """Return it if the middle plane has wide gaps. Each channel has its own constant."""
        if not all(-gaps.ndim <= axis < gaps.ndim for axis in parameters["axes"]):
            return None
        axes = sorted(axis % gaps.ndim for axis in parameters["axes"])[-2:]
        index = [slice(n // 2, n // 2 + 1) for n in gaps.shape]
        if parameters["channel_axis"] in range(-gaps.ndim, gaps.ndim):
            index[parameters["channel_axis"]] = slice(None)
        for axis in axes:
            index[axis] = slice(None, None, gaps.shape[axis] // _SAMPLED + 1)
        plane = np.array(gaps.data[tuple(index)])
        is_gap = is_no_data(plane, gaps.value)
        rest = _spread(plane, is_gap.copy(), axes)
        if rest.mean() < _LEAST_SHARE:
            return None
        rim = np.ma.masked_array(plane, rest | ~is_gap)
        medians = np.ma.median(rim, tuple(axes), keepdims=True)  # type: ignore[no-untyped-call]
        return cls(gaps, axes, np.ma.filled(medians, 0).astype(plane.dtype))

    def _read(self, box: Box) -> Values:
        wide = box
        for axis in self._axes:
            stop = min(box[axis].stop + _REACH, self.shape[axis])
            wide = along(wide, axis, max(box[axis].start - _REACH, 0), stop)
        values = np.array(Block(self._gaps.data, wide).load())
        rest = _spread(values, is_no_data(values, self._gaps.value), self._axes)
        np.copyto(values, np.broadcast_to(self._levels, self.shape)[wide], where=rest)
        return values[within(box, wide)]


def _spread(values: Values, is_gap: Values, axes: list[int]) -> Values:
    """Copy values into the gaps beside them, in place. Return what is still a gap."""
    sides = slice(1, None), slice(None, -1)
    for axis in axes * _REACH:
        own, gap = np.moveaxis(values, axis, 0), np.moveaxis(is_gap, axis, 0)
        for target, source in (sides, sides[::-1]):
            is_reached = gap[target] & ~gap[source]
            own[target][is_reached] = own[source][is_reached]
            gap[target] &= ~is_reached
    return is_gap


def is_no_data(data: Values, value: float) -> Values:
    """Tell where samples have a value, which may be NaN."""
    with np.errstate(over="ignore"):
        return np.asarray(np.isnan(data) if np.isnan(value) else data == value)
