"""Controls that choose the layer, its channels, resolution, axes, region and mask."""

import html
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from magicgui.widgets import CheckBox, ComboBox
from napari.layers import Image, Labels, Shapes

from tvrestore.plugin._call import ORIGIN
from tvrestore.plugin._layers import channels_beside, downsampling
from tvrestore.plugin._multiscale import level_data
from tvrestore.plugin._wording import shortened
from tvrestore.plugin.controls._basic import AxesChoice
from tvrestore.plugin.preview._preview import PREVIEW


class SourceControls:
    """Choosing a layer loads nothing."""

    def __init__(self, viewer: Any) -> None:
        self._viewer = viewer
        self._is_staying = False
        self._offered: tuple[object, ...] | None = None
        self._ticks: dict[object, list[bool]] = {}  # of the layers that were offered before
        self._followed: tuple[object, object] | None = None  # from which layer to which, by id
        self.image = ComboBox(label="Image", choices=lambda _: self.layers_of(Image))
        self.all_channels = CheckBox(
            text="All channels",
            tooltip="Run each channel of this image, with its own weight and PSF.",
        )
        self.region = ComboBox(
            label="Region",
            choices=lambda _: [("all of it", None), *self.layers_of(Shapes)],
            tooltip="A Shapes layer. Only the box around its selected or last shape is restored, "
            "through all planes.",
        )
        self.level = ComboBox(
            label="Resolution",
            choices=self._levels,
            tooltip="The level of a multiscale image to use.",
        )
        self.space = AxesChoice(
            label="Smooth along",
            tooltip="Tick the axes that are space. Each position along the others, such as time, "
            "is a separate image. The voxel size comes from the layer's scale.",
        )
        self.mask = ComboBox(
            label="Mask",
            choices=lambda _: [("none", None), *self.layers_of(Labels)],
            tooltip="A Labels layer. NaN and inf are filled in without one.",
        )
        self.fill_labelled = ComboBox(
            label="Fill in", choices=[("what is labelled", True), ("what is not labelled", False)]
        )
        if viewer and (active := viewer.layers.selection.active) in self.image.choices:
            self.image.value = active

    def layers_of(self, kind: type[Any]) -> list[tuple[str, Any]]:
        """Return the viewer's layers of one kind, as choices."""
        layers = self._viewer.layers if self._viewer else []
        own = [each for each in layers if isinstance(each, kind) and PREVIEW not in each.metadata]
        ends = [shortened(each.name) for each in own]
        return [
            (end if ends.count(end) == 1 else each.name, each)
            for end, each in zip(ends, own, strict=True)
        ]

    def channels(self) -> list[Any]:
        """Return the layers that are channels of the chosen image."""
        layer = self.image.value
        return (
            [] if layer is None else channels_beside(layer, [e for _, e in self.layers_of(Image)])
        )

    def chosen_region(self, layer: Any, level: int) -> list[list[int]] | None:
        """Return the first and the end along each axis of a layer's level."""
        if (shapes := self.region.value) is None:
            return None
        if not shapes.nshapes:
            raise ValueError(f"Draw a rectangle in {shapes.name}, or set Region to all of it.")
        shape = shapes.data[max(shapes.selected_data, default=-1)]
        world = [np.r_[np.zeros(layer.ndim), shapes.data_to_world(each)] for each in shape]
        corners = np.array([layer.world_to_data(each[-layer.ndim :]) for each in world])
        corners = (corners + 0.5) / downsampling(layer, level)
        sides = zip(
            corners.min(axis=0), corners.max(axis=0), layer.level_shapes[level], strict=False
        )
        return [
            np.clip(np.round([low, high]), 0, n).astype(int).tolist() if high > low else [0, int(n)]
            for low, high, n in sides
        ]

    @contextmanager
    def staying(self) -> Iterator[None]:
        """Keep the chosen image while the widget adds layers, which napari selects."""
        self._is_staying = True
        try:
            yield
        finally:
            self._is_staying = False

    def follow_selection(self, task: str, others: Sequence[Any]) -> None:
        """Choose the selected layer, unless it is this task's own result or another input."""
        layer = self._viewer.layers.selection.active
        if self._is_staying or not isinstance(layer, Image) or layer in others:
            return
        is_result = ORIGIN in layer.metadata and layer.metadata["tvrestore"]["task"] == task
        self.image.reset_choices()
        before = getattr(self.image.value, "unique_id", None)
        if not is_result and layer in self.image.choices and layer.unique_id != before:
            self.image.value, self._followed = layer, (before, layer.unique_id)

    def step_back_from(self, others: Sequence[Any]) -> None:
        """Undo that, once the layer turns out to have been opened as a PSF or a flat field."""
        layer: Any = self.image.value
        if self._followed and layer is not None and layer in others:
            (before, after), self._followed = self._followed, None
            earlier = [each for _, each in self.layers_of(Image) if each.unique_id == before]
            if earlier and layer.unique_id == after:
                self.image.value = earlier[0]

    def offer_more(self, *, channels: bool, region: bool) -> None:
        """Offer all channels and a region, where the task and the viewer have any."""
        count = len(self.channels()) * channels
        self.all_channels.enabled = self.all_channels.visible = count > 1
        self.all_channels.text = f"All {count} channels"
        self.region.visible = region and len(self.region.choices) > 1
        self.image.tooltip = html.escape(getattr(self.image.value, "name", ""))

    def offer(self) -> bool:
        """Fit the controls to the chosen layer, and tell whether that is another than before."""
        layer = self.image.value
        identity = () if layer is None else (layer.unique_id, level_data(layer).shape)
        if identity == self._offered:
            return False
        self._ticks[self._offered], self._offered = [box.value for box in self.space], identity
        self.space.offer(layer, self._ticks.get(identity))
        self.level.reset_choices()
        self.level.value = 0
        self.level.visible = layer is not None and layer.multiscale
        return True

    def _levels(self, _: object) -> list[tuple[str, int]]:
        layer = self.image.value
        shapes = layer.level_shapes if layer is not None and layer.multiscale else [()]
        names = ["full", *(f"level {level}" for level in range(1, len(shapes)))]
        return [
            (f"{name}: {' × '.join(map(str, shape))}", level)
            for level, (name, shape) in enumerate(zip(names, shapes, strict=True))
        ]
