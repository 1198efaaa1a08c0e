"""The samples in napari's File menu."""

from tvrestore.files._samples import noisy_camera, noisy_cells
from tvrestore.plugin._reader import LayerData, as_layers


def cells() -> list[LayerData]:
    """Return a simulated confocal stack."""
    return as_layers(noisy_cells(), "cells")


def camera() -> list[LayerData]:
    """Return a photograph with Gaussian noise."""
    return as_layers(noisy_camera(), "camera")
