"""Small scans."""

import numpy as np
from scipy import ndimage, sparse
from skimage.transform import radon

import tvrestore as tv


def discs(side, blur=0):
    y, x = np.ogrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    image = 0.5 * (np.hypot(x, y - 0.05) < 0.7) + 0.4 * (np.hypot(x - 0.25, y + 0.2) < 0.25)
    return ndimage.gaussian_filter(image, blur)


def scanned(image, angles, shift=0):
    """By scikit-image, with the axis `shift` to the right of the usual place."""
    return ndimage.shift(radon(image * (image > 1e-4), angles).T, (0, shift), order=1)


def matrix_of(shape, angles, center=None):
    points = np.eye(np.prod(shape)).reshape(-1, *shape)
    stacked = tv.project(points.reshape(-1, *shape[-2:]), angles, center=center)
    return sparse.csr_array(
        np.moveaxis(stacked.reshape(len(angles), len(points), -1), 1, 2).reshape(-1, len(points))
    )


def counts_of(integrals, flat=10_000, dark=100):
    return np.round(dark + (flat - dark) * np.exp(-integrals)).astype(np.uint16)
