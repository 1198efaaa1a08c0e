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
