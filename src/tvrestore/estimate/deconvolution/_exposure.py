"""Finds a channel's background, and the gain and read noise of its camera."""

import math

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.estimate._crops import Crops, crop_size
from tvrestore.estimate.noise._measuring import measure_noise, patches_of
from tvrestore.problems.deconvolution._problem import Exposure

_BLOCK, _MOST_BLOCKS = 256, 4096  # samples of each, and blocks
_DARKEST, _DARK = 0.005, 0.05  # shares of the blocks
_PLATEAU = 1.7  # deviations of a block's mean; noise alone puts those two shares no farther apart
_TOWARDS_ZERO = 0.5  # the way from the darkest haze to where the noise would vanish
_LEAST_HAZE = 0.05
_MOST_READ_VARIANCE = 200  # in photons
_SHOT_NOISE = 3  # how far down the variance is extrapolated, in multiples of the mean light
_SHIFTS = (0.02, 100)  # the least and the most, in multiples of the mean light
_LEAST_NOISE = 1e-3  # of the mean light; no PSF is known better


def exposure_of(
    data: Values,
    valid: Values | None,
    scales: tuple[float, ...],
    haze: float,
    background: float | None,
) -> Exposure:
    """Measure (1, *stack, *image). `haze` is the share of the PSF that lies far from its axis."""
    dims, shape = len(scales), data.shape[1:]
    size = (*[1] * (dims - 2), *crop_size(shape[-2:], _BLOCK))
    crops = Crops.covering(shape, size, _MOST_BLOCKS)
    blocks = crops.of(data)[0].reshape(-1, *size[-2:]).astype(np.float64)
    if valid is not None and (is_known := crops.of(valid).reshape(blocks.shape).all((1, 2))).any():
        blocks = blocks[is_known]
    lowest, unit = float(blocks.min()), float(np.ptp(blocks)) or 1.0
    blocks = (blocks - lowest) / unit

    patches = patches_of(shape, scales)
    values = ((patches.of(data)[0].astype(np.float64) - lowest) / unit).astype(np.float32)
    noise = measure_noise(values, None if valid is None else patches.of(valid)[0], scales)
    rows, columns = (max(n // 4, 1) for n in noise.spectrum.shape[-2:])
    finest = noise.spectrum[..., -rows:, -columns:]
    slope, offset = _variance_line(blocks) / np.clip(finest.mean(), 0.05, 1)
    means = blocks.mean(axis=(1, 2))
    if background is None:
        zero = -offset / (slope or 1e-30)
        variance = max(slope * means.min() + offset, 0) * max(noise.spectrum.flat[:2].mean(), 1)
        level = _background(means, math.sqrt(variance / blocks[0].size), zero, slope, haze)
        level = max(level, -lowest / unit) if lowest >= 0 else level
    else:
        level = (background - lowest) / unit

    light, dark = max(float(np.maximum(means - level, 0).mean()), 1e-6), slope * level + offset
    # Samples below the shift would be clipped, and so raised.
    shift = max(dark / (slope or 1e-30), level - float(np.quantile(blocks, _DARKEST)))
    shift = float(np.clip(shift, *np.multiply(_SHIFTS, light)))
    gain = float(max(dark + slope * light, (_LEAST_NOISE * light) ** 2)) / (light + shift)
    return Exposure(
        lowest + level * unit if background is None else background,
        shift * unit,
        gain * unit,
        light * unit,
        tuple(noise.correlation_lengths),
    )


def _variance_line(blocks: Values) -> Array:
    """Fit the variance's slope and offset, from a checkerboard that no microscope can pass."""
    if min(blocks.shape[1:]) < 3:
        return np.zeros(2)
    variances = np.square(np.diff(np.diff(blocks, 2, 1), 2, 2)).mean(axis=(1, 2)) / 36
    means = blocks[:, 1:-1, 1:-1].mean(axis=(1, 2))
    columns, usual = np.stack([means, np.ones_like(means)], axis=1), variances.mean()
    line, weights = np.array([0, usual]), np.ones_like(means)
    for _ in range(6 * (usual > 0)):
        line = np.linalg.lstsq(columns * weights[:, None], variances * weights)[0]
        line = line if line[0] > 0 else np.array([0, np.average(variances, weights=weights**2)])
        fitted = np.maximum(columns @ line, 0.02 * usual)
        weights = 1 / np.maximum(fitted, variances / 2)  # so that outliers count little
    return line


def _background(means: Values, deviation: float, zero: float, gain: float, haze: float) -> float:
    """Return the level of empty areas, if there are some.

    Otherwise haze or the specimen covers all. The camera's offset then lies below the darkest
    place, and above the level at which the variance would be 0, by the read noise.
    """
    darkest, dark = np.quantile(means, (_DARKEST, _DARK)).tolist()
    if dark - darkest <= _PLATEAU * deviation:
        return float(np.median(means[means <= darkest + 5 * deviation]))
    most = max(haze, _LEAST_HAZE) * (means.mean() - darkest)
    lowered = darkest - np.clip(_TOWARDS_ZERO * (darkest - zero), 0, most)
    # Pure read noise has a tiny gain, and says nothing about the offset.
    has_shot_noise = darkest - zero < _SHOT_NOISE * (means.mean() - darkest)
    return float(min(lowered, zero + _MOST_READ_VARIANCE * gain) if has_shot_noise else lowered)
