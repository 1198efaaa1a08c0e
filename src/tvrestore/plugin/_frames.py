"""A time-lapse that is restored frame by frame, as it is looked at."""

import itertools
import threading
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from tvrestore._arrays import Values
from tvrestore._notices import collected_notices
from tvrestore.plugin._call import Call
from tvrestore.plugin.preview._windows import solved_on
from tvrestore.solvers.driver._result import Result
from tvrestore.tiling._tiles import Box, along, shape_of, whole, within
from tvrestore.tiling.storage._lazy import LazyArray

_KEPT = 4  # frames


def frame_axes(call: Call) -> list[int]:
    """Return the axes that count frames."""
    return [
        k
        for k in range(call.source.ndim)
        if k not in (*call.space, call.parameters.get("channel_axis"))
    ]


def lazily(call: Call, callback: Any = None) -> Result:
    """Solve the middle frame, and return its result with all frames as the image."""
    import dask.array as da

    shape, axes = call.data.shape, frame_axes(call)
    first = _solved(call, [shape[axis] // 2 for axis in axes], callback)
    settled = call.with_model_of(first).changed(weight=np.asarray(first.weight).tolist())
    frames = _Frames(settled, first.image.dtype)
    # Chunks of one plane, or napari would copy a whole stack for each.
    chunks = [
        count if axis in call.space[-2:] or axis >= call.source.ndim else 1
        for axis, count in enumerate(shape)
    ]
    return replace(
        first,
        image=da.from_array(frames, tuple(chunks), name=False, fancy=False, meta=first.image[:0]),
    )


class _Frames(LazyArray):
    def __init__(self, call: Call, dtype: Any) -> None:
        super().__init__(call.data.shape, dtype)
        self._axes, self._lock = frame_axes(call), threading.Lock()
        self._frame = lru_cache(_KEPT)(lambda *places: _solved(call, places).image)

    def _read(self, box: Box) -> Values:
        values = np.empty(shape_of(box), self.dtype)
        for places in itertools.product(
            *(range(box[axis].start, box[axis].stop) for axis in self._axes)
        ):
            part, frame = (_at(each, self._axes, places) for each in (box, whole(self.shape)))
            with self._lock, collected_notices():
                values[within(part, box)] = self._frame(*places)[within(part, frame)]
        return values


def _at(box: Box, axes: list[int], places: Any) -> Box:
    for axis, place in zip(axes, places, strict=True):
        box = along(box, axis, place, place + 1)
    return box


def _solved(call: Call, places: Any, callback: Any = None) -> Result:
    box = _at(whole(call.data.shape), frame_axes(call), places)
    return solved_on(call, box, np.asarray(call.data[box]), callback, keeps_gaps=True)
