"""The Deblur widget."""

from dataclasses import replace
from typing import Any

from magicgui.widgets import PushButton, Widget
from napari.layers import Image

from tvrestore._arrays import Values
from tvrestore.frontend._psf import Microns, PsfSpec
from tvrestore.frontend._tasks import DEBLUR
from tvrestore.functionals._bounds import Bounds
from tvrestore.plugin._calibration import calibrated
from tvrestore.plugin._layers import is_nonnegative, voxel_in_microns
from tvrestore.plugin.controls._psf import PsfControls
from tvrestore.plugin.widgets._task_widget import TaskWidget
from tvrestore.problems._model import Model


class DeblurWidget(TaskWidget):
    """Removes a known blur from an image layer."""

    task, outputs = DEBLUR, ("memory", "disk", "lazy")
    _usual_bound = ""

    def controls(self) -> tuple[list[Widget], list[Widget]]:
        """Those of the PSF are always shown."""
        self.psf = PsfControls(
            lambda: self.source.layers_of(Image), may_be_open=self.task is not DEBLUR
        )
        self.show_psf = PushButton(text="Show the PSF", tooltip="Add it as a layer.")
        self.psf.offer_settings()
        self.space.changed.connect(lambda: self.fit_to(self.image.value))
        self.level.changed.connect(lambda: self.fit_to(self.image.value))
        self.psf.voxel.changed.connect(lambda: self._show_voxel(self.image.value))
        self.show_psf.changed.connect(self._add_psf)
        return self.psf.widgets(), [self.show_psf]

    def chosen_model(self) -> Model:
        """Count any upper bound."""
        is_capped = self.model.bounds.second.value.strip()
        return replace(super().chosen_model(), bounds=Bounds(high=1) if is_capped else Bounds())

    def usual_weight(self, layer: Any) -> float:
        """Return a small one, since the blur has smoothed already."""
        return super().usual_weight(layer) / 10

    def inputs(self, layer: Any) -> dict[str, Any]:
        """Return the PSF, and any voxel size that was typed."""
        axes = self.space_axes(layer)
        typed = self.psf.typed_voxel(len(axes))
        voxel = [a or b for a, b in zip(typed, self._voxel(layer, axes), strict=True)]
        if any(typed) and not all(voxel):
            raise ValueError("Type both sizes under Voxel, or neither.")
        psf = self.psf.spec(len(axes)).for_voxel(voxel)
        return {"psf": psf, **({"spacing": voxel} if any(typed) else {})}

    def fit_to(self, layer: Any) -> None:
        """Show the layer's voxel size, and keep the result of positive data positive."""
        self._show_voxel(layer)
        if layer is not None and self.task is DEBLUR:
            low, usual = self.model.bounds.first, "0" * is_nonnegative(layer)
            low.value = usual if low.value == self._usual_bound else low.value
            self._usual_bound = usual

    def other_inputs(self) -> list[Any]:
        """Add any layer of the PSF."""
        return [*super().other_inputs(), self.psf.layer.value]

    def _show_voxel(self, layer: Any) -> None:
        axes = self.space.ticked()
        self.psf.show_voxel(self._voxel(layer, axes) if layer is not None and axes else [None])

    def made_psf(self, spec: PsfSpec, spacing: list[float]) -> Values:
        """Return the PSF that a run would use."""
        return spec.made(spacing)

    def _voxel(self, layer: Any, axes: list[int]) -> Microns:
        level = self.level.value or 0
        return voxel_in_microns(layer, axes, level if level < len(layer.level_shapes) else 0)

    def _add_psf(self) -> None:
        if (source := self.image.value) is None:
            return
        try:
            arguments = self.call().parameters
            spec, spacing = arguments["psf"], arguments["spacing"]
            psf = self.made_psf(spec, spacing)
        except (ValueError, TypeError) as error:
            self.status.say(str(error))
            return
        is_typed = any(self.psf.typed_voxel(psf.ndim))
        unit = "µm" if is_typed else calibrated(source).units[arguments["axes"][-1]]
        with self.source.staying():
            self._viewer.add_image(
                psf,
                name="PSF",
                rgb=False,
                scale=spec.own_spacing(spacing),
                units=[unit] * psf.ndim,
                gamma=0.5,
            )
