"""Small scans."""

import itertools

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


def matrix_in(beam, shape, angles, center):
    """Likewise for a fan or a cone."""
    points = np.eye(np.prod(shape)).reshape(-1, *shape)
    columns = [tv.project(each, angles, center=center, beam=beam).ravel() for each in points]
    return sparse.csr_array(np.transpose(columns))


def through_balls(balls, angles, shape, distance, center, parts=(0,)):
    """Return a cone's exact line integrals of balls, each (x, y, z, radius, value)."""
    turns, rays = np.radians(angles)[:, None, None], 0
    for (x, y, z, radius, value), right, down in itertools.product(balls, parts, parts):
        v, u = np.indices(shape) + np.reshape([down - center[0], right - center[1]], (2, 1, 1))
        across = x * np.cos(turns) + y * np.sin(turns)
        depth = distance - x * np.sin(turns) + y * np.cos(turns)
        along = (across * u + depth * distance + z * v) ** 2 / (u**2 + v**2 + distance**2)
        squares = radius**2 - (across**2 + depth**2 + z**2 - along)
        rays = rays + 2 * value * np.sqrt(np.maximum(squares, 0)) / len(parts) ** 2
    return rays


def filled(balls, side):
    slices, rows, columns = np.indices((side,) * 3) - side // 2
    return sum(
        value * np.clip(r + 0.5 - np.hypot(np.hypot(columns - x, rows + y), slices - z), 0, 1)
        for x, y, z, r, value in balls
    )


def counts_of(integrals, flat=10_000, dark=100):
    return np.round(dark + (flat - dark) * np.exp(-integrals)).astype(np.uint16)


def chords(circles, angles, bins, center):
    """Return the exact line integrals of discs, each (x, y, radius, value)."""
    turns, rays = np.radians(angles)[:, None], 0
    for (x, y, radius, value), part in itertools.product(circles, (-1 / 3, 0, 1 / 3)):
        distances = np.arange(bins) + part - center - x * np.cos(turns) - y * np.sin(turns)
        rays = rays + 2 / 3 * value * np.sqrt(np.maximum(radius**2 - distances**2, 0))
    return rays


def drawn(circles, side):
    rows, columns = np.indices((side, side)) - side // 2
    return sum(
        value * np.clip(radius + 0.5 - np.hypot(columns - x, rows + y), 0, 1)
        for x, y, radius, value in circles
    )
