"""A time-lapse that is restored frame by frame, as it is looked at."""

import itertools
import threading
import weakref
from collections import OrderedDict
from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

import numpy as np

from tvrestore._arrays import Values
from tvrestore._notices import collected_notices
from tvrestore.plugin._call import Call
from tvrestore.plugin._job import BackgroundJob, LatestJob, Outcome
from tvrestore.plugin._layers import downsampling
from tvrestore.plugin.preview._windows import solved_on
from tvrestore.solvers.driver._result import Result
from tvrestore.tiling._tiles import Box, Index, along, shape_of, whole, within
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
    shape, axes = call.data.shape, frame_axes(call)
    first = _solved(call, middle := tuple(shape[axis] // 2 for axis in axes), callback)
    settled = call.with_model_of(first).changed(weight=np.asarray(first.weight).tolist())
    frames = _Frames(settled, first.image.dtype)
    frames.kept[middle] = first.image
    return replace(first, image=cast(Values, frames))


def go_to_first(viewer: Any, call: Call) -> None:
    """Move the sliders to the frame that `lazily` has solved."""
    middle = (np.array(call.data.shape[: call.source.ndim]) // 2 + call.corner) * downsampling(
        call.source, call.level
    )
    world, offset = call.source.data_to_world(middle), viewer.dims.ndim - call.source.ndim
    for axis in frame_axes(call):
        viewer.dims.set_point(axis + offset, world[axis])


def follow(viewer: Any, layer: Any, source: Any) -> None:
    """Restore each frame of such a layer in the background. Its source is shown meanwhile."""
    layer.data.follower, layer.visible = _Follower(viewer, layer, source), True


class _Follower:
    """napari hears of a move before any plugin does, and reads the layer at once.

    So that one read gets the source's samples, and the layer is hidden before they are drawn.
    """

    def __init__(self, viewer: Any, layer: Any, source: Any) -> None:
        self._dims, self._layer, self._source = viewer.dims, layer, source
        self._viewer, self._frames = weakref.ref(viewer), layer.data
        self._jobs, self._seen = LatestJob(), self._places()
        self._source_was_visible: bool | None = None  # while it stands in
        viewer.dims.events.point.connect(self._on_move)

    def has_yet_to_hear(self) -> bool:
        return (
            threading.current_thread() is threading.main_thread() and self._places() != self._seen
        )

    def _places(self) -> Index:
        if len(self._dims.point) < self._layer.ndim:
            return self._seen
        point, frames = np.round(self._layer.world_to_data(self._dims.point)), self._frames
        return tuple(int(np.clip(point[k], 0, frames.shape[k] - 1)) for k in frames.axes)

    def _on_move(self) -> None:
        places = self._seen = self._places()
        viewer, is_waiting = self._viewer(), self._source_was_visible is not None
        if not viewer or self._layer not in viewer.layers:
            return
        if places in self._frames.kept:
            self._jobs.ask(None)
            self._show()
        elif self._layer.visible or is_waiting:
            if not is_waiting:
                self._source_was_visible = self._source.visible
                self._layer.visible, self._source.visible = False, True
            viewer.status = f"Restoring this frame of {self._source.name}…"
            self._jobs.ask(BackgroundJob(lambda callback: self._frames.frame(places)), self._on_end)

    def _on_end(self, outcome: Outcome) -> None:
        if viewer := self._viewer():
            viewer.status = outcome.text() if outcome.result is None else ""
        if outcome.result is not None:
            self._show()

    def _show(self) -> None:
        if self._source_was_visible is not None:
            self._layer.visible, self._source.visible = True, self._source_was_visible
            self._source_was_visible = None


class _Frames(LazyArray):
    def __init__(self, call: Call, dtype: Any) -> None:
        super().__init__(call.data.shape, dtype)
        self._call, self.axes, self._lock = call, frame_axes(call), threading.Lock()
        self.kept: OrderedDict[Index, Values] = OrderedDict()
        self.follower: _Follower | None = None

    def frame(self, places: Index) -> Values:
        if (known := self.kept.get(places)) is not None:
            with suppress(KeyError):  # Another thread may have dropped it.
                self.kept.move_to_end(places)
            return known
        with self._lock, collected_notices():
            image = self.kept[places] = _solved(self._call, places).image
            if len(self.kept) > _KEPT:
                self.kept.popitem(last=False)
            return image

    def _read(self, box: Box) -> Values:
        values = np.empty(shape_of(box), self.dtype)
        for places in itertools.product(
            *(range(box[axis].start, box[axis].stop) for axis in self.axes)
        ):
            part, frame = (_at(each, self.axes, places) for each in (box, whole(self.shape)))
            if places not in self.kept and self.follower and self.follower.has_yet_to_hear():
                values[within(part, box)] = self._call.data[part]
                continue
            values[within(part, box)] = self.frame(places)[within(part, frame)]
        return values


def _at(box: Box, axes: list[int], places: Any) -> Box:
    for axis, place in zip(axes, places, strict=True):
        box = along(box, axis, place, place + 1)
    return box


def _solved(call: Call, places: Any, callback: Any = None) -> Result:
    box = _at(whole(call.data.shape), frame_axes(call), places)
    return solved_on(call, box, np.asarray(call.data[box]), callback, keeps_gaps=True)
