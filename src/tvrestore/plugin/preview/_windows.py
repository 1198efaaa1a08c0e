"""The small part of a layer that a preview, a sweep or one frame of a time-lapse is solved on."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from tvrestore._arrays import Values
from tvrestore.files.spectra._library import colour
from tvrestore.frontend._scan import one_row
from tvrestore.plugin._call import Call
from tvrestore.plugin._placing import place_of, place_of_slices
from tvrestore.solvers.driver._result import Result
from tvrestore.solvers.driver._warm_start import WarmStart
from tvrestore.tasks._decompose import decompose
from tvrestore.tasks.ct._projection import fbp, find_center
from tvrestore.tasks.ct._reconstruct import reconstruct
from tvrestore.tiling._tiles import Box, Tiles, along, whole, within

LONGEST_SIDE = 1024
_MARGINS = {"deblur": (24, 8), "deconvolve": (16, 8)}  # within the plane and across it
_USUAL_MARGINS = (8, 3)


def solved_on(
    call: Call, box: Box, data: Any, callback: Any = None, *, keeps_gaps: bool = False
) -> Result:
    """Run a call on the data of a box. Samples with no data are filled in, unless asked."""
    masking = replace(call.masking_within(box), keeps_gaps=keeps_gaps)
    return masking.run(call.task.run, data, **call.parameters, callback=callback)


@dataclass(eq=False)
class Window:
    """A plane of a layer, solved with a margin. It keeps its data and its last solution."""

    shown: Box
    box: Box
    _data: Any = None
    _warm: WarmStart = field(default_factory=WarmStart)

    @classmethod
    def of(cls, call: Call, viewer: Any, *, only_visible: bool) -> Self:
        """Take the plane that the viewer shows."""
        source, shape = call.source, call.data.shape
        factors, offset = source.downsample_factors[call.level], viewer.dims.ndim - source.ndim
        plane = [axis - offset for axis in viewer.dims.displayed]
        if len(plane) != 2 or min(plane) < 0:
            raise ValueError("This needs a plane of the layer in view. Switch the viewer to 2-D.")
        point = np.clip(
            np.round(source.world_to_data(viewer.dims.point)) // factors,
            0,
            np.array(shape[: source.ndim]) - 1,
        )
        corners = source.corner_pixels * source.downsample_factors[source.data_level] // factors
        shown = (*(slice(int(k), int(k) + 1) for k in point), *whole(shape[source.ndim :]))
        for axis in plane:
            first, last = map(int, corners[:, axis])
            first, end = (
                (first, min(last + 1, shape[axis]))
                if only_visible and first < last
                else (0, shape[axis])
            )
            cut = max(end - first - LONGEST_SIDE, 0)
            shown = along(shown, axis, first + cut // 2, end - (cut + 1) // 2)
        near, across = _MARGINS.get(call.name, _USUAL_MARGINS)
        box = Tiles(shape, shape).around(
            shown, {axis: near if axis in plane else across for axis in call.space}
        )
        channel = call.parameters.get("channel_axis")
        return cls(shown, box if channel is None else along(box, channel, 0, shape[channel]))

    def key(self, call: Call) -> Any:
        """Return what is equal for windows with the same data."""
        return call.source.unique_id, id(call.source.data), call.level, self.shown, self.box

    def solve(self, call: Call, callback: Any = None) -> Result:
        """Run a call on it."""
        if self._data is None:
            self._data = np.asarray(call.data[self.box])
        with self._warm.in_use():
            return solved_on(call, self.box, self._data, callback)

    def picture(self, call: Call, result: Any) -> Values:
        """Return what is shown of a result. Abundances become colours."""
        inner = within(self.shown, self.box)
        if call.name != "unmix":
            return np.asarray(getattr(result, "geometry", result.image)[inner])
        from matplotlib.colors import to_rgb

        axis = call.parameters["channel_axis"]
        maps = np.expand_dims(result.image[:, *inner[:axis], *inner[axis + 1 :]], axis + 1)
        peaks = np.quantile(maps.reshape(len(maps), -1), 0.999, axis=1)
        tints = [np.divide(to_rgb(colour(k)), peak or 1) for k, peak in enumerate(peaks)]
        colours = np.tensordot(maps, tints, (0, 0)).clip(0, 1)
        return np.asarray(colours[..., 0, :] if call.source.rgb else colours, np.float32)

    def place(self, call: Call) -> dict[str, Any]:
        """Return where the picture lies."""
        return place_of(
            call.source, call.level, corner=[part.start for part in self.shown[: call.source.ndim]]
        )


@dataclass(eq=False)
class RowWindow:
    """The same for the slice that one row of a scan gives."""

    row: int
    _prepared: tuple[Any, dict[str, Any]] | None = None
    _warm: WarmStart = field(default_factory=WarmStart)

    def key(self, call: Call) -> Any:
        """Return what is equal for windows with the same data."""
        return (
            call.source.unique_id,
            call.level,
            self.row,
            call.scan.described(),
            call.masking.described(),
        )

    def quick_look(self, call: Call, callback: Any = None) -> tuple[Values, float]:
        """Return filtered back-projection, and the centre that it used."""
        sinogram, arguments = self._rays(call)
        if (center := call.parameters["center"]) == "auto":
            geometry = {name: each for name, each in arguments.items() if name != "mask"}
            center = round(find_center(sinogram, **geometry), 2)
        image = fbp(sinogram, center=center, size=call.parameters.get("size"), **arguments)
        return image.reshape(image.shape[-2:]), center

    def solve(self, call: Call, callback: Any = None) -> Result:
        """Run a call on it."""
        sinogram, arguments = self._rays(call)
        task: Any = reconstruct if call.name == "reconstruct" else decompose
        parameters = {name: value for name, value in call.parameters.items() if name != "scan"}
        with self._warm.in_use():
            result: Result = task(sinogram, **arguments, **parameters, callback=callback)
        return result

    def picture(self, call: Call, result: Any) -> Values:
        """Return what is shown of a result."""
        return np.asarray(
            getattr(result, "geometry", result.image).reshape(result.image.shape[-2:])
        )

    def place(self, call: Call) -> dict[str, Any]:
        """Return where the picture lies."""
        return place_of_slices(call.source, call.level, 2, call.scan)

    def _rays(self, call: Call) -> tuple[Any, dict[str, Any]]:
        if not self._prepared:
            self._prepared = call.masking.run(
                lambda data, mask=None: one_row(call.scan, data, mask, self.row), call.data
            )
        return self._prepared
