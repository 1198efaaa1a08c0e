"""Small test images."""

import numpy as np


def blocks(shape, noise=0.1, seed=0):
    """Overlapping half-spaces of different heights, between 0 and 1, with Gaussian noise."""
    places = np.meshgrid(*(np.linspace(0, 1, count) for count in shape), indexing="ij")
    clean = 0.5 * (places[0] > 0.4) + 0.3 * (sum(places) > 0.55 * len(shape)) + 0.2 * places[-1]
    return clean + np.random.default_rng(seed).normal(0, noise, shape)


def rms(a, b=0):
    return float(np.sqrt(np.mean((np.asarray(a, float) - np.asarray(b, float)) ** 2)))


def psnr(image, truth, peak=255):
    return 20 * np.log10(peak / rms(image, truth))


def spoiled(shape, noise, seed=0, blur=lambda clean: clean):
    """Blocks with one kind of noise; the Poisson ones have samples of 0."""
    rng, clean = np.random.default_rng(seed), blur(blocks(shape, noise=0))
    if noise == "poisson":
        return rng.poisson(20 * clean) / 20
    if noise == "impulse":
        return np.where(rng.random(shape) < 0.2, rng.random(shape), clean)
    return clean + rng.normal(0, 0.1, shape)


def holes(shape, seed=0):
    """A mask with scattered holes, and a larger one in a corner."""
    valid = np.random.default_rng(seed).random(shape) > 0.2
    valid[(slice(2),) * len(shape)] = False
    return valid


def lopsided(shape, seed=0):
    """A PSF with no symmetry, whose peak is at its centre."""
    psf = np.random.default_rng(seed).random(shape)
    psf[tuple(np.array(shape) // 2)] = 1.5
    return psf
