"""The Deconvolve widget."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tvrestore._arrays import Values
from tvrestore.files._optics import Optics
from tvrestore.frontend._microscope import optics_used, with_optics
from tvrestore.frontend._psf import PsfSpec
from tvrestore.frontend._tasks import DECONVOLVE
from tvrestore.operators.blur._open import OpenBlur
from tvrestore.plugin._calibration import calibrated
from tvrestore.plugin._call import Call
from tvrestore.plugin.widgets._deblur import DeblurWidget
from tvrestore.plugin.widgets._task_widget import TaskWidget
from tvrestore.problems._model import Model


class DeconvolveWidget(DeblurWidget):
    """Deconvolves a layer of a widefield or confocal microscope."""

    task, operator = DECONVOLVE, OpenBlur(np.ones((1, 1)), (0, 0))

    def chosen_model(self) -> Model:
        """Count no bounds, since it has no control for them."""
        return TaskWidget.chosen_model(self)

    def usual_weight(self, layer: Any) -> float:
        """Return one for a usual camera, whose range holds some thousand photons."""
        return 1e-3 * math.sqrt(np.ptp(layer.contrast_limits))

    def inputs(self, layer: Any) -> dict[str, Any]:
        """Complete the optics from the layer's file."""
        inputs, optics = super().inputs(layer), Optics.of(calibrated(layer).metadata)
        fix = "Type the objective's NA and the emitted wavelength, or choose another kind of PSF."
        psf = with_optics(inputs["psf"], optics, fix, is_voxel_given="spacing" in inputs)
        return inputs | {"psf": psf}

    def fit_to(self, layer: Any) -> None:
        """Show the layer's voxel size and optics."""
        super().fit_to(layer)
        self.psf.show_optics(Optics.of({} if layer is None else calibrated(layer).metadata))

    def made_psf(self, spec: PsfSpec, spacing: list[float]) -> Values:
        """Return that of the first channel."""
        call = self.call()
        return spec.by_channel()[0].made(spacing, [call.data.shape[axis] for axis in call.space])

    def inputs_used(self, calls: Sequence[Call]) -> str:
        """Say where the optics came from."""
        return optics_used(*(call.parameters["psf"] for call in calls))
