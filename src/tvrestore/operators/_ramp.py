"""A periodic filter that bounds H'H of a scan from above, and so preconditions it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tvrestore.operators._tomography import HostProjector
from tvrestore.operators._transforms import Waves

_POWER_ITERATIONS = 20
_SAFETY = 1.1


def normal_bound(projector: HostProjector, waves: Waves, slices: int) -> NDArray[Any]:
    """Return its gains: the inverse of the ramp filter, levelled off where the views part."""
    side, views = projector.beam.side, len(projector.beam.angles)
    frequencies = np.hypot(np.fft.fftfreq(side)[:, None], np.fft.rfftfreq(side))
    gains = np.maximum(views / np.pi / np.maximum(frequencies, 0.3 / side), side)
    probe, norm = np.random.default_rng(0).normal(size=(slices, side, side)), 1.0
    for _ in range(_POWER_ITERATIONS):
        probe = waves.inverse(waves.forward(projector.adjoint(projector.forward(probe))) / gains)
        probe /= (norm := float(np.linalg.norm(probe)) or 1.0)
    return np.asarray(_SAFETY * norm * gains)
