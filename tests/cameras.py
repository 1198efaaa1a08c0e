"""Kinds of noise, for tests and benchmarks. Images run from 0 to 255."""

from scipy.ndimage import gaussian_filter

import tvrestore as tv
from scenes import psnr


def correlated_unit(shape, rng, width=0.8):
    noise = gaussian_filter(rng.normal(size=shape), (0, width, width)[-len(shape) :], mode="wrap")
    return noise / noise.std()


CAMERAS = {
    "white": lambda clean, rng: rng.normal(clean, 15),
    "shot": lambda clean, rng: 4.0 * rng.poisson(clean / 4) + rng.normal(0, 2, clean.shape),
    "correlated": lambda clean, rng: clean + 15 * correlated_unit(clean.shape, rng),
    "clipped to 8 bits": lambda clean, rng: rng.normal(clean, 30).round().clip(0, 255),
}


def loss_of_auto(noisy, clean, **options):
    """Return the PSNR of "auto", and the dB that it is below that of the best weight."""
    result = tv.denoise(noisy, **options)
    own = best = psnr(result, clean)
    for step in (1.2, 1 / 1.2):
        weight = result.weight * step
        while (trial := psnr(tv.denoise(noisy, weight, tol=1e-3, **options), clean)) > best + 1e-3:
            best, weight = trial, weight * step
    return own, best - own
