"""Small fluorescence stacks, cut out of a larger specimen."""

from functools import cache
from types import SimpleNamespace

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal import fftconvolve

import tvrestore as tv

VOXEL, OFFSET, GAIN = (0.2, 0.08, 0.08), 150, 2


@cache
def stack(modality="confocal", shape=(10, 40, 44), photons=300, wavelength=0.52):
    rng, size = np.random.default_rng(0), (15, 41, 41) if modality == "widefield" else (7, 11, 11)
    psf = getattr(tv.psf, modality)(1.4, wavelength, VOXEL, shape=size)
    whole = np.add(shape, size) - 1
    solid = gaussian_filter(rng.standard_normal(whole), (2, 4, 4))
    specimen = (solid > 1.2 * solid.std()) + 40 * gaussian_filter(
        1.0 * (rng.random(whole) < 8e-4), 0.8
    )
    light = np.maximum(fftconvolve(specimen, psf, "valid"), 0)
    factor = photons / light.max()
    data = GAIN * rng.normal(rng.poisson(factor * light), 1.5) + OFFSET
    truth = specimen[tuple(slice(m // 2, m // 2 + n) for m, n in zip(size, shape, strict=True))]
    return SimpleNamespace(
        data=data.round().astype(np.uint16), psf=psf, truth=GAIN * factor * truth
    )


def snr(image, truth):
    return 10 * np.log10(np.sum(truth**2) / np.sum((image - truth) ** 2))
