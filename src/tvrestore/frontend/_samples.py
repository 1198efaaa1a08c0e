"""Sample images. They are generated, or come with scikit-image, so nothing is downloaded."""

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Array
from tvrestore.files._acquisition import Acquisition
from tvrestore.files._bands import Bands
from tvrestore.files._image import ImageFile, as_scan
from tvrestore.operators.tomography._geometry import ConeBeam
from tvrestore.tasks.psf._microscopes import widefield

_VOXEL = {"Z": 0.6, "Y": 0.2, "X": 0.2}


def clean_cells(shape: tuple[int, int, int] = (24, 256, 256)) -> Array:
    """Simulate stained nuclei with nucleoli, in photons for each voxel."""
    from scipy.ndimage import gaussian_filter

    rng = np.random.default_rng(7)
    voxel = np.array(list(_VOXEL.values()))
    extent = np.multiply(shape, voxel)
    grid = np.ix_(*(np.arange(count) * step for count, step in zip(shape, voxel, strict=True)))
    photons = np.full(shape, 2.0)

    def paint(centre: Array, radii: Array, level: float) -> None:
        distance = sum(
            ((axis - at) / r) ** 2 for axis, at, r in zip(grid, centre, radii, strict=True)
        )
        photons[np.asarray(distance) < 1] = level

    for row, column in np.ndindex(4, 4):
        place = np.array([0.5, (row + 0.5) / 4, (column + 0.5) / 4]) + rng.uniform(-0.04, 0.04, 3)
        centre, radii, level = place * extent, rng.uniform(3.5, 5.5, 3), rng.uniform(10, 24)
        paint(centre, radii, level)
        for _ in range(4):
            paint(
                centre + rng.uniform(-0.45, 0.45, 3) * radii, rng.uniform(0.6, 1.2, 3), 1.9 * level
            )
    return np.asarray(gaussian_filter(photons, (0.6, 0.9, 0.9)))


def noisy_cells() -> ImageFile:
    """Image the nuclei with a camera: shot noise, a gain, an offset and read noise."""
    rng = np.random.default_rng(8)
    counts = rng.normal(100 + 8 * rng.poisson(clean_cells()), 10)
    return ImageFile(counts.round().astype(np.uint16), "ZYX", _VOXEL, "µm")


def blurred_cells() -> tuple[ImageFile, ImageFile]:
    """Image the nuclei through a widefield microscope, and return its PSF too."""
    from scipy.signal import fftconvolve

    psf = widefield(0.75, 0.52, list(_VOXEL.values()), refractive_index=1, shape=(23, 63, 63))
    scene = np.pad(clean_cells()[:, :128, :128], [(n // 2, n // 2) for n in psf.shape], "symmetric")
    counts = np.random.default_rng(10).poisson(40 * fftconvolve(scene, psf, "valid"))
    return ImageFile(counts.astype(np.uint16), "ZYX", _VOXEL, "µm"), ImageFile(
        psf.astype(np.float32), "ZYX", _VOXEL, "µm"
    )


def dyed_cells() -> tuple[ImageFile, NDArray[np.uint8]]:
    """Image three dyes with overlapping spectra, and label where each is nearly pure."""
    from scipy.ndimage import gaussian_filter

    rng, cells = np.random.default_rng(11), clean_cells()[12]
    nuclei, outside = np.clip(cells / 20 - 0.1, 0, None), cells < 3
    fibres = np.exp(-((gaussian_filter(rng.normal(size=cells.shape), 7) / 0.006) ** 2)) * outside
    spots = np.minimum(30 * gaussian_filter(1.0 * (rng.random(cells.shape) < 0.003), 2), 1.5)
    maps, wavelengths = np.stack([nuclei, fibres, spots]), np.arange(440.0, 680, 10)
    spectra = np.exp(-(((wavelengths[:, None] - (490, 525, 560)) / (45, 35, 40)) ** 2))
    counts = rng.poisson(12 * np.tensordot(spectra, maps, 1)).astype(np.uint8)
    is_pure = (maps > 0.6) & (maps > 0.97 * maps.sum(axis=0))
    labels = (is_pure.argmax(axis=0) + 1) * is_pure.any(axis=0)
    steps, bands = {axis: _VOXEL[axis] for axis in "YX"}, Bands(tuple(wavelengths.tolist()))
    return ImageFile(counts, "CYX", steps, "µm", bands=bands), labels.astype(np.uint8)


def phantom_scan() -> ImageFile:
    """Scan a head phantom in 60 views, with an axis off centre and an uneven detector."""
    from skimage.data import shepp_logan_phantom
    from skimage.transform import radon, resize

    rng, angles = np.random.default_rng(12), np.arange(0.0, 180, 3)
    heads = [np.pad(resize(shepp_logan_phantom(), (160 - 2 * k,) * 2), 16 + k) for k in range(4)]
    integrals = np.stack([np.roll(radon(0.04 * head, angles).T, 4, axis=1) for head in heads], 1)
    beam = rng.normal(20_000, 1000, integrals.shape[1:])
    counts, flat, dark = (
        rng.poisson(100 + beam * share).astype(np.uint16)
        for share in (np.exp(-integrals), np.ones((10, 1, 1)), np.zeros((10, 1, 1)))
    )
    return ImageFile(
        counts,
        "AYX",
        {"Y": 50.0, "X": 50.0},
        "µm",
        acquisition=Acquisition(angles, "degrees", flat, dark),
    )


def cone_scan() -> ImageFile:
    """Scan a ball with pores and grains in a cone beam of ±14°, with an axis off centre."""
    rng, angles, beam = (
        np.random.default_rng(13),
        np.arange(0.0, 360, 5),
        ConeBeam(96, 384, 2, 47.5),
    )
    balls = [(np.zeros(3), 38.0, 0.02)]
    while len(balls) < 24:
        place, radius = rng.uniform(-30, 30, 3), rng.uniform(2.5, 8)
        is_apart = all(np.linalg.norm(place - other) > radius + r for other, r, _ in balls[1:])
        if is_apart and np.linalg.norm(place) + radius < 36:
            balls.append((place, radius, rng.choice([-0.02, 0.03])))
    rows, columns = np.indices((96, 96))
    distance = beam.source_to_detector / beam.pixel
    rays = np.stack([columns - 49.3, np.full(rows.shape, distance), rows - 47.5], axis=-1)
    rays /= np.linalg.norm(rays, axis=-1, keepdims=True)
    integrals, turns = np.zeros((len(angles), 96, 96)), np.exp(-1j * np.radians(angles))
    for (x, y, z), radius, value in balls:
        turned = (x + 1j * y) * turns
        from_source = np.stack([turned.real, turned.imag + distance, np.full(len(turns), z)])
        squares = np.square(from_source).sum(axis=0) - np.square(rays @ from_source)
        integrals += 2 * value * np.sqrt(np.maximum(radius**2 - np.moveaxis(squares, -1, 0), 0))
    counts = 20 * rng.poisson(2500 * np.exp(-integrals))
    return as_scan(counts.astype(np.uint16), Acquisition(angles, "degrees", 50_000.0, beam=beam))


def noisy_camera() -> ImageFile:
    """Add Gaussian noise of deviation 20 to scikit-image's photograph."""
    from skimage.data import camera

    return ImageFile(np.random.default_rng(9).normal(camera(), 20).astype(np.float32), "YX")
