"""The tasks for scripted napari sessions: each takes a layer and gives layers, as its widget does.

Axes, voxel size, wavelengths, angles and flat fields come from the layer, and a result lies exactly
over its source. Nothing is added to a viewer.
"""

from tvrestore.plugin._scripting import deblur, decompose, deconvolve, denoise, reconstruct, unmix

__all__ = ["deblur", "decompose", "deconvolve", "denoise", "reconstruct", "unmix"]
