"""Makes sure that a new result is what one sees, and flips between it and its source."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tvrestore.plugin._call import ORIGIN


def results_of(viewer: Any, source: Any) -> list[Any]:
    """Return the layers that were made from one."""

    def source_id(layer: Any) -> object:
        origin = layer.metadata.get(ORIGIN, {})
        return origin.get("ids", {}).get(origin.get("layer"))

    return [each for each in viewer.layers if source_id(each) == str(source.unique_id)]


def add_result(viewer: Any, source: Any, layers: Sequence[Any], *, is_unlike: bool) -> None:
    """Add layers, and hide what would be mixed with them. `is_unlike`: they show other things."""
    for earlier in results_of(viewer, source):
        earlier.visible = False
    for layer in layers:
        viewer.add_layer(layer)
    if is_unlike or source.blending in ("additive", "minimum"):
        source.visible = False
    bring_into_view(viewer, layers[-1])


def bring_into_view(viewer: Any, layer: Any) -> None:
    """Move each slider that points past a layer to its middle."""
    dims, (firsts, lasts) = viewer.dims, layer.extent.world
    for own, axis in enumerate(range(dims.ndim - layer.ndim, dims.ndim)):
        first, last, step = firsts[own], lasts[own], layer.extent.step[own]
        if axis not in dims.displayed and not first - step / 2 < dims.point[axis] < last + step / 2:
            dims.set_point(axis, first + (last - first) / step // 2 * step)


def look_at(viewer: Any, layer: Any) -> None:
    """Fill the canvas with a layer that lies elsewhere than its source, at its middle plane."""
    dims, (firsts, lasts) = viewer.dims, layer.extent.world
    for own, axis in enumerate(range(dims.ndim - layer.ndim, dims.ndim)):
        if axis not in dims.displayed:
            dims.set_point(axis, layer.data_to_world(layer.level_shapes[0] // 2)[own])
    viewer.reset_view()
    shown = [axis - dims.ndim for axis in dims.displayed]
    if len(shown) == 2 and min(shown) >= -layer.ndim:
        camera, everything = viewer.scene.camera, np.ptp(viewer.layers.extent.world, axis=0)[shown]
        camera.center = ((firsts + lasts) / 2)[shown]
        camera.zoom *= float(
            np.min(everything / np.maximum((lasts - firsts)[shown], layer.extent.step[shown]))
        )


class Flip:
    """Shows the sources in place of their results, and back."""

    def __init__(self) -> None:
        self._before: list[tuple[Any, bool]] = []

    def show_sources(self, sources: Sequence[Any], results: Sequence[Any]) -> None:
        """Remember what is visible, and swap."""
        self.undo()
        self._before = [(layer, layer.visible) for layer in (*sources, *results)]
        for layer, _ in self._before:
            layer.visible = any(layer is each for each in sources)

    def undo(self) -> None:
        """Show what was visible before."""
        before, self._before = self._before, []
        for layer, was_visible in before:
            layer.visible = was_visible
