"""The samples in napari's File menu."""

from tvrestore.frontend._samples import (
    blurred_cells,
    cone_scan,
    dyed_cells,
    noisy_camera,
    noisy_cells,
    phantom_scan,
)
from tvrestore.plugin._reader import LayerData, as_layers


def cells() -> list[LayerData]:
    """Return a simulated confocal stack."""
    return as_layers(noisy_cells(), "cells")


def widefield() -> list[LayerData]:
    """Return a simulated widefield stack, over its PSF."""
    image, psf = blurred_cells()
    ((data, options, kind),) = as_layers(psf, "widefield PSF")
    return [(data, {**options, "visible": False}, kind), *as_layers(image, "widefield cells")]


def dyes() -> list[LayerData]:
    """Return a simulated lambda stack, under the labels of its pure regions."""
    image, labels = dyed_cells()
    (stack,) = as_layers(image, "three dyes")
    place = {key: stack[1][key][1:] for key in ("scale", "units", "axis_labels")}
    return [stack, (labels, {"name": "pure regions", "opacity": 0.3, **place}, "labels")]


def camera() -> list[LayerData]:
    """Return a photograph with Gaussian noise."""
    return as_layers(noisy_camera(), "camera")


def scan() -> list[LayerData]:
    """Return the raw projections of a simulated scan."""
    return as_layers(phantom_scan(), "phantom scan")


def cone() -> list[LayerData]:
    """Return the projections of a simulated laboratory scan."""
    return as_layers(cone_scan(), "cone-beam scan")
