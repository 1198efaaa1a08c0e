"""Simulated fluorescence stacks, cut out of a larger specimen, and the usual way to deconvolve."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

import tvrestore as tv

PARTS = ("nuclei", "filaments", "spots", "membranes")


@dataclass
class Stack:
    """The truth is in the camera's units, without its offset."""

    name: str
    data: np.ndarray
    truth: np.ndarray
    psf: np.ndarray
    spacing: tuple
    offset: float
    gain: float
    read_noise: float  # in photons

    def snr(self, image):
        error = np.square(image - self.truth, dtype=float).sum()
        return 10 * np.log10(np.square(self.truth, dtype=float).sum() / error)


def texture(rng, shape, spacing, width):
    field = ndimage.gaussian_filter(rng.standard_normal(shape, np.float32), width / spacing)
    return field / field.std()


def ellipsoids(rng, shape, spacing, count):
    """Yield the box of each, and the distance from its surface there, in µm."""
    for _ in range(count):
        centre, radii = rng.random(3) * shape, rng.uniform(1.5, 4.5, 3) * (0.7, 1, 1)
        ends = np.clip([centre - (radii + 1) / spacing, centre + (radii + 1) / spacing], 0, shape)
        box = tuple(map(slice, *ends.astype(int)))
        steps = zip(np.ogrid[box], centre, spacing / radii, strict=True)
        yield box, (np.sqrt(sum(((x - c) * s) ** 2 for x, c, s in steps)) - 1) * radii.mean()


def drawn(part, rng, shape, spacing):
    """Draw one kind of structure, at a density that is usual in cells."""
    image, volume = np.zeros(shape, np.float32), np.prod(shape * spacing)
    count = int(volume * rng.uniform(0.5, 1.5) / 1000) + 2
    if part in ("nuclei", "membranes"):
        for box, distance in ellipsoids(rng, shape, spacing, count):
            own = distance < 0 if part == "nuclei" else np.exp(-((distance / spacing[0]) ** 2))
            image[box] = np.maximum(image[box], rng.uniform(0.5, 1) * own)
        grain = texture(rng, shape, spacing, rng.uniform(0.15, 0.5))
        return image * np.exp(rng.uniform(0.15, 0.5) * grain)
    if part == "spots":
        places = rng.random((3, 30 * count)) * shape[:, None]
    else:
        turns = np.cumsum(rng.normal(0, 0.02, (3, 4 * count, 500)), axis=2)
        headings = (rng.normal(0, 1, (3, 4 * count, 1)) + turns) * [[[0.3]], [[1]], [[1]]]
        paths = np.cumsum(0.04 * headings / np.linalg.norm(headings, axis=0), axis=2)
        starts = rng.random((3, 4 * count, 1)) * shape[:, None, None]
        places = (starts + paths / spacing[:, None, None]).reshape(3, -1)
    places = places[:, ((places >= 0) & (places < shape[:, None])).all(axis=0)].astype(int)
    np.add.at(image, tuple(places), rng.uniform(0.3, 1, places.shape[1]))
    return ndimage.gaussian_filter(image, rng.uniform(0.5, 1.3) * np.array([0.7, 1, 1]))


def simulated(seed, shape, modality=None, photons=None):
    """Draw the optics, the specimen and the camera. `photons` are those of the brightest voxels."""
    rng = np.random.default_rng(seed)
    modality = modality or ("widefield", "confocal")[seed % 2]
    photons = float(np.exp(rng.uniform(np.log(30), np.log(5000)))) if photons is None else photons
    na, index = [(1.4, 1.515), (1.2, 1.33), (0.8, 1.0)][rng.integers(3)]
    wavelength = rng.uniform(0.45, 0.68)
    fineness = rng.uniform(0.7, 1.4) * (1 if modality == "widefield" else 0.7)
    depth = wavelength / (index - np.sqrt(index**2 - na**2))
    spacing = np.array([0.45 * depth, *[0.25 * wavelength / na] * 2]) * fineness
    size = (min(2 * shape[0] - 1, 79), 101, 101) if modality == "widefield" else None
    psf = getattr(tv.psf, modality)(na, wavelength, spacing, refractive_index=index, shape=size)
    psf = psf.astype(np.float32)

    whole = np.add(shape, psf.shape) - 1
    inner = tuple(slice(m // 2, m // 2 + n) for m, n in zip(psf.shape, shape, strict=True))
    parts = [each for each in PARTS if rng.random() < 0.6] or PARTS[:3]
    specimen, balance = np.zeros(whole, np.float32), rng.random()
    for part in parts:
        image = drawn(part, rng, whole, spacing)
        # From parts that are equally bright, to parts that have equal energy.
        size = image.max() ** (1 - balance) * np.sqrt(np.mean(image**2)) ** balance
        specimen += image * np.float32(rng.uniform(0.3, 1) / size)
    specimen += rng.choice([0, 0, 0.05]) * specimen.mean()
    with fft.set_workers(-1):
        light = np.maximum(signal.fftconvolve(specimen, psf, "valid"), 0)
    factor = photons / np.quantile(light[::2, ::2, ::2], 0.999)
    gain, offset, read_noise = rng.uniform(0.5, 4), rng.uniform(80, 500), rng.uniform(0.5, 3)
    electrons = rng.poisson(light * factor) + read_noise * rng.standard_normal(shape, np.float32)
    data = np.clip(np.rint(gain * electrons + offset), 0, 65535).astype(np.uint16)
    truth = specimen[inner] * np.float32(factor * gain)
    name = f"{modality}, {photons:.0f} photons, {'+'.join(parts)}"
    return Stack(name, data, truth, psf, tuple(spacing), offset, gain, read_noise)


def richardson_lucy(data, psf, offset):
    """Yield its iterates, with Nesterov's momentum and the open border of Bertero and Boccacci."""
    shape = [
        fft.next_fast_len(n + m // 2, True) for n, m in zip(data.shape, psf.shape, strict=True)
    ]
    frame = tuple(map(slice, data.shape))
    padded = np.zeros(shape, np.float32)
    np.add.at(
        padded,
        np.ix_(*[(np.arange(m) - m // 2) % n for m, n in zip(psf.shape, shape, strict=True)]),
        psf / psf.sum(),
    )
    symbol = fft.rfftn(padded, workers=-1)
    conjugate, padded = symbol.conj(), np.zeros_like(padded)

    def filtered(image, by):
        return fft.irfftn(fft.rfftn(image, workers=-1) * by, shape, workers=-1)

    padded[frame] = 1
    seen = filtered(padded, conjugate)
    scaling = np.where(seen > 1e-3, 1 / np.maximum(seen, 1e-3), 0).astype(np.float32)
    image = np.full(shape, max(data.mean() - offset, 1e-3), np.float32)
    ahead, tiny, count = image, np.float32(1e-6 * image.max()), 0
    while True:
        padded[frame] = data / np.maximum(filtered(ahead, symbol)[frame] + np.float32(offset), tiny)
        before, image = image, np.maximum(ahead * filtered(padded, conjugate) * scaling, tiny)
        count += 1
        ahead = np.maximum(image + (count - 1) / (count + 2) * (image - before), tiny)
        yield image[frame]
