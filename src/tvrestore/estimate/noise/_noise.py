"""A model of the noise of one channel: how strong it is at each intensity, and how correlated."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Array

Samples = NDArray[np.float32]


@dataclass(frozen=True, eq=False)
class Noise:
    """Variances at a few intensities, the line through them, and the spectrum of a patch."""

    intensities: Array
    variances: Array
    gain: float
    offset: float
    spectrum: Array  # of mean 1
    deviation: float = 0.0  # the RMS over the image
    floor: float | None = None  # if the data are photons of the size `gain`: the value of none
    padding: float | None = None  # the value of areas that were filled, and have no noise
    is_spiky: bool = False  # white, far from Gaussian, and all that differs between neighbours
    quantum: float = 0.0  # the step between values, where the noise is too weak to blur it

    @classmethod
    def white(cls, variance: float, dims: int) -> Self:
        """Return noise that is the same everywhere."""
        flat = np.ones((1,) * dims)
        return cls(np.zeros(1), np.array([variance]), 0.0, variance, flat, math.sqrt(variance))

    @property
    def correlation_lengths(self) -> list[float]:
        """Along each axis, the sum of the correlations with the samples to one side."""
        lowest = (np.take(self.spectrum, 0, axis).mean() for axis in range(self.spectrum.ndim))
        return [max(float(each) - 1, 0) / 2 for each in lowest]

    @property
    def correlation_length(self) -> float:
        """The longest of them."""
        return max(self.correlation_lengths)

    def with_spectrum(self, spectrum: Array) -> Self:
        """Return the noise with another spectrum, whose mean scales the variance."""
        share = float(spectrum.mean())
        return replace(
            self,
            variances=share * self.variances,
            gain=share * self.gain,
            offset=share * self.offset,
            spectrum=spectrum / share,
            deviation=self.deviation * math.sqrt(share),
        )

    def variance(self, intensity: Any) -> Any:
        """Interpolate the variances, and follow the gain beyond the brightest."""
        beyond = self.gain * np.maximum(intensity - self.intensities[-1], 0)
        return np.interp(intensity, self.intensities, self.variances) + beyond

    def probe(self, data: Samples, step: float, rng: np.random.Generator) -> Samples:
        """Draw noise with this covariance for a stack of images, to be added times `step`.

        Photons are taken away at random instead, and the rest scaled up. That is exact for counts,
        however few, where a small step along a Gaussian is not. For other spiky noise, some
        samples take the value of one nearby, which is another draw of the same noise. Coarsely
        rounded data have flat stretches, which hide a small step; so some samples move a whole one.
        """
        from scipy.fft import idctn

        if self.floor is not None:
            light, kept = np.maximum(data - self.floor, 0), 1 / (1 + step**2)
            photons = np.maximum(np.rint(light / self.gain), 1).astype(np.int64)
            change = rng.binomial(photons, kept) / (kept * photons) - 1
            return np.asarray(light * change / step, np.float32)
        if self.is_spiky and data.shape[-1] >= 6:
            # Not the next one: two equal spikes side by side would hold each other up.
            neighbours = np.concatenate([data[..., 3:], data[..., -4::-1][..., :3]], axis=-1)
            return np.asarray((neighbours - data) * (rng.random(data.shape) < step**2 / 2) / step)
        if self.quantum:
            return self._whole_steps(data, step, rng)
        sides = zip(data.shape[1:], self.spectrum.shape, strict=True)
        nearest = [np.minimum(np.rint(np.arange(n) * m / n).astype(int), m - 1) for n, m in sides]
        # A patch cuts long correlations short, and so has too little at the lowest frequencies.
        lost = np.prod(1 + np.divide(self.correlation_lengths, self.spectrum.shape) / 2)
        sizes = np.sqrt(lost * self.spectrum[np.ix_(*nearest)]).astype(np.float32)
        signs = rng.integers(0, 2, data.shape, np.int8) * 2 - 1
        unit = idctn(signs * sizes, axes=range(1, data.ndim), norm="ortho")
        unit *= True if self.padding is None else data != np.float32(self.padding)
        return np.asarray(unit * np.sqrt(self.variance(self._intensity(data))), np.float32)

    def _whole_steps(self, data: Samples, step: float, rng: np.random.Generator) -> Samples:
        """Move towards the value on the other side of the local mean, which is the likely one."""
        intensity = self._intensity(data)
        ahead = (intensity - data) / self.quantum
        # Whole numbers whose mean lies between two of them have at least this variance.
        variances = np.maximum(self.variance(intensity) / self.quantum**2, ahead % 1 * (-ahead % 1))
        signs = np.sign(ahead + rng.choice([-1e-2, 1e-2], data.shape))
        moves = signs * (rng.random(data.shape) < variances * step**2)
        return np.asarray(moves * (self.quantum / step), np.float32)

    def _intensity(self, data: Samples) -> Samples:
        from scipy.ndimage import uniform_filter

        sides = [3 if side > 2 else 1 for side in self.spectrum.shape]
        return np.asarray(uniform_filter(data, (1, *sides)))


def white_deviation(bend: Any) -> Any:
    """Return that of white Gaussian noise whose second differences have this median size."""
    return bend / 0.6745 / 6**0.5
