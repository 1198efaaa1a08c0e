"""Measures the noise of one channel, in small patches."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Array
from tvrestore.estimate._crops import Crops, crop_size
from tvrestore.estimate.noise._blocks import block_variances, counting_noise, spiky_deviation
from tvrestore.estimate.noise._noise import Noise, Samples, white_deviation
from tvrestore.estimate.noise._spectrum import Spectra, cosine_transform
from tvrestore.estimate.screening._block import Planes
from tvrestore.estimate.screening._values import is_padding

_PATCH_SAMPLES = {1: 64, 2: 256, 3: 256}
_MOST_PATCHES = 1024
_LEAST_PATCHES = 12  # of any average
_MOST_BANDS = 10  # of intensity
_QUIET_IN_BAND = 0.4  # the share of a band's patches that measure its variance
_QUIETEST = 0.15  # and of all patches, that measure the spectrum
_MOST_SATURATED = 0.2
_LEAST_KNOWN = 0.9
_LEAST_CORRELATION = 0.25  # between planes; a specimen's fine texture can cause less
_COARSE = 0.55  # a deviation, in steps between values, below which rounding leaves flat stretches
_NEARLY_WHITE = 0.5  # a correlation length
_BLOCK_SLACK = 1.2  # blocks miss the tails of a photomultiplier's noise
_SLACK = 1.5  # how far clipping or a camera's curve may take a variance from the line


def patches_of(shape: tuple[int, ...], scales: tuple[float, ...]) -> Crops:
    """Place the patches that `measure_noise` takes in (*stack, *image).

    In a volume they are two planes deep. Planes may have little in common, and then no deeper
    patch is flat.
    """
    dims = len(scales)
    sides, most = list(shape[-dims:]), _MOST_PATCHES
    if dims == 3:
        depth = min(range(dims), key=lambda axis: (sides[axis] >= 8, scales[axis], sides[axis]))
        del sides[depth]
    size = list(crop_size(tuple(sides), _PATCH_SAMPLES[dims]))
    if dims == 3:
        size.insert(depth, min(shape[depth - dims], 2))
        most //= size[depth]
    is_small = math.prod(shape) < math.prod(size) * most / 2
    return Crops.covering(shape, tuple(size), most, overlap=2 if is_small else 1)


def measure_noise(
    patches: Samples, valid: NDArray[np.bool_] | None, scales: tuple[float, ...]
) -> Noise:
    """Measure patches whose values are of the order of 1."""
    if len(scales) < 3:
        return _in_planes(patches, valid, scales)
    depth = int(np.argmin(patches.shape[1:]))
    pairs = np.moveaxis(patches, depth + 1, 1)
    planes = (-1, *pairs.shape[2:])
    known = None if valid is None else np.moveaxis(valid, depth + 1, 1).reshape(planes)
    noise = _in_planes(pairs.reshape(planes), known, scales[:depth] + scales[depth + 1 :])
    across = _across_planes(pairs, noise)
    return replace(noise, spectrum=np.moveaxis(np.multiply.outer(across, noise.spectrum), 0, depth))


def _across_planes(pairs: Samples, noise: Noise) -> Array:
    """Return the spectrum along the third axis, from how alike the noise of two planes is."""
    if pairs.shape[1] < 2 or noise.spectrum.shape != pairs.shape[2:] or noise.floor is not None:
        return np.ones(1)
    first, second = cosine_transform(pairs[:, 0]), cosine_transform(pairs[:, 1])
    expected = noise.spectrum.ravel()[1:] * noise.variance(pairs.mean(axis=(1, 2, 3)))[:, None]
    excess = (first**2 + second**2) / (2 * expected + 1e-30)
    quiet = (excess.mean(axis=1) <= np.median(excess.mean(axis=1))) & (excess.max(axis=1) > 0)
    if quiet.sum() < _LEAST_PATCHES:
        return np.ones(1)
    usual = np.median(excess[quiet], axis=0)
    agreement = np.sign(first * second)[quiet][:, usual <= np.median(usual)].mean()
    if (correlation := math.sin(math.pi / 2 * agreement)) < _LEAST_CORRELATION:
        return np.ones(1)
    lags = np.arange(1, 8)
    waves = np.cos(np.outer((np.arange(8) + 0.5) * math.pi / 8, lags))
    spectrum = np.maximum(1 + 2 * waves @ min(correlation, 0.9) ** lags**2, 0)
    return np.asarray(spectrum / spectrum.mean())


def _in_planes(
    patches: Samples, valid: NDArray[np.bool_] | None, scales: tuple[float, ...]
) -> Noise:
    size = patches.shape[1:]
    flat = patches.reshape(len(patches), -1)
    means = flat.mean(axis=1)
    known = np.ones(len(flat)) if valid is None else valid.reshape(flat.shape).mean(axis=1)
    whole = patches if valid is None else patches[known == 1]
    if counts := counting_noise(whole):
        return counts
    stack = Planes(patches.reshape(len(patches), -1, size[-1]))
    if is_padding(stack, lowest := float(stack.ends[0]), may_be_interpolated=True):
        is_clear = (flat > lowest).all(axis=1)
        if is_clear.sum() >= _LEAST_PATCHES:
            rest = _in_planes(patches[is_clear], None if valid is None else valid[is_clear], scales)
            return replace(rest, padding=lowest)
    # Flat and saturated patches have no noise, and say nothing about the rest.
    is_usable = (np.ptp(flat, axis=1) > 0) & ((flat == flat.max()).mean(axis=1) < _MOST_SATURATED)
    is_usable &= known >= _LEAST_KNOWN
    if is_usable.sum() < _LEAST_PATCHES or flat.shape[1] < 16:
        return Noise.white(_rough_variance(patches, valid), len(size))
    if _is_drawn(patches[is_usable]):
        return Noise.white(0.0, len(size))

    # Whole numbers give equal means, whose order must not depend on the rounding of their units.
    tie_breaks = np.linspace(0, 1e-3 * np.ptp(means), is_usable.sum())
    order = np.flatnonzero(is_usable)[np.argsort(means[is_usable] + tie_breaks)]
    cosines = cosine_transform((flat[order] - means[order, None]).reshape(-1, *size))
    cosines /= np.sqrt(known[order, None])
    quantum = _least_step(flat)
    noise = _from_spectra(cosines, means[order], Spectra(size, scales), quantum**2 / 12)
    if (whole := patches[is_usable & (known == 1)]).size and min(size) >= 4:
        noise = _at_most(noise, *block_variances(whole, noise))
    if deviation := spiky_deviation(whole):
        return replace(noise, deviation=deviation, is_spiky=True)
    deviation = math.sqrt(np.average(noise.variance(means), weights=known))
    is_coarse = deviation < _COARSE * quantum and noise.correlation_length < _NEARLY_WHITE
    return replace(noise, deviation=deviation, quantum=quantum * is_coarse)


def _from_spectra(cosines: Samples, means: Samples, spectra: Spectra, rounding: float) -> Noise:
    """Find one shape of spectrum for all bands of intensity, and then each band's variance."""
    bands, power = _bands(np.sort(means)), np.square(cosines)
    quiet = [spectra.quietest(power[band], _count(_QUIET_IN_BAND, len(band))) for band in bands]
    by_band = np.array([spectrum for spectrum, _ in quiet])
    intensities = np.array(
        [
            means[band[chosen]].mean(dtype=float)
            for band, (_, chosen) in zip(bands, quiet, strict=True)
        ]
    )
    levels = np.median(by_band / (np.median(by_band, axis=0) + 1e-30), axis=1) + 1e-30
    levels = np.minimum(levels, _near_line(intensities, levels)[0])
    by_patch = np.repeat(levels, [len(band) for band in bands]).astype(np.float32)[:, None]
    cosines = np.asarray(cosines / np.sqrt(by_patch))
    levelled = np.square(cosines)
    flattest, chosen = spectra.quietest(levelled, _count(_QUIETEST, len(power)))
    usual = spectra.quietest(levelled, _count(0.5, len(power)))[0]
    shape = spectra.noise_in(
        flattest, usual, cosines[chosen], rounding * float(np.mean(1 / by_patch[chosen]))
    )
    variances = np.array([spectra.amount_of(shape, spectrum) for spectrum in by_band])
    return Noise(intensities, *_near_line(intensities, variances), spectra.whole(shape))


def _at_most(noise: Noise, intensities: Array, variances: Array) -> Noise:
    """Lower a measure that edges have raised to that of blocks."""
    own, most = noise.variance(intensities), _BLOCK_SLACK * variances
    if (own <= _BLOCK_SLACK * most).all():
        return noise
    lowered = np.minimum(own, most)
    spread = intensities - intensities.mean()
    gain = float(np.clip(spread @ lowered / (spread @ spread or 1), 0, noise.gain))
    offset = float(np.mean(lowered - gain * intensities))
    return Noise(intensities, lowered, gain, offset, noise.spectrum)


def _least_step(flat: Samples) -> float:
    """Return that between values."""
    steps = np.diff(np.unique(flat[:: max(len(flat) // 16, 1)]))
    return float(steps.min()) if steps.size else 0.0


def _is_drawn(patches: Samples) -> bool:
    """Tell whether patches are mostly flat and few have a lone peak, as in a noiseless phantom."""
    steps = np.sign(np.diff(patches[:: max(len(patches) // 64, 1)]))
    peaks = steps[..., 1:] * steps[..., :-1] < 0
    is_plain = ~peaks.reshape(len(peaks), -1).any(axis=1)
    return bool(peaks.size and is_plain.mean() > 0.5 and np.abs(steps).mean() < 0.25)


def _count(share: float, patches: int) -> int:
    return max(round(share * patches), _LEAST_PATCHES)


def _bands(means: Samples) -> list[NDArray[np.intp]]:
    """Cut sorted means into bands, halfway between equal in number and equal in width."""
    total, least = len(means), 2 * _LEAST_PATCHES
    position = np.linspace(0, 1, total) + (means - means[0]) / (np.ptp(means) or 1)
    ends = [total]
    for end in np.searchsorted(position, np.linspace(2, 0, _MOST_BANDS + 1)[1:-1]):
        if (end := min(int(end), ends[-1] - least)) >= least:
            ends.append(end)
    return np.split(np.arange(total), ends[:0:-1])


def _near_line(intensities: Array, variances: Array) -> tuple[Array, float, float]:
    """Return the variances kept near a line, and its gain and offset."""
    gain, offset = _line_under(intensities, variances)
    line = np.maximum(gain * intensities + offset, 0)
    highest = np.maximum(line * _SLACK, variances.min())
    return np.clip(variances, line / _SLACK, highest), gain, offset


def _line_under(intensities: Array, variances: Array) -> tuple[float, float]:
    """Fit a line that does not fall. Texture only adds to a variance, so high ones count less."""
    if not variances.max() > 0:
        return 0.0, 0.0
    centre = float(intensities.mean())
    spread = float(np.ptp(intensities)) or 1.0
    columns = np.stack([(intensities - centre) / spread, np.ones_like(intensities)], axis=1)
    floor = 0.5 * float(np.median(variances)) + 1e-6 * variances.max()
    fitted, trust = variances, np.ones_like(variances)
    for _ in range(8):
        weights = trust / np.maximum(fitted, floor)
        slope, level = np.linalg.lstsq(columns * weights[:, None], variances * weights)[0]
        if slope < 0:
            slope, level = 0.0, np.average(variances, weights=weights**2)
        fitted = columns @ (slope, level)
        excess = np.maximum(variances / np.maximum(fitted, floor) - 1, 0)
        trust = 1 / np.hypot(1, excess / 0.2)
    return float(slope / spread), float(level - slope / spread * centre)


def _rough_variance(patches: Samples, valid: NDArray[np.bool_] | None) -> float:
    """Take white noise's variance from the median second difference of the valid samples."""
    values = patches.ravel() if valid is None else patches[valid]
    sizes = np.abs(np.diff(values, 2))
    return float(white_deviation(np.median(sizes))) ** 2 if sizes.size else 0.0
