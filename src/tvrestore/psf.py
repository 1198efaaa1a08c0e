"""Point-spread functions for `tvrestore.deblur`: computed, measured on beads, or resampled."""

from tvrestore.tasks._psf_makers import from_beads, gaussian, resample
from tvrestore.tasks._psf_microscopes import confocal, widefield

__all__ = ["confocal", "from_beads", "gaussian", "resample", "widefield"]
