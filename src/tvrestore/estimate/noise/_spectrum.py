"""Tells noise from signal in the cosine spectrum of small patches.

Noise that is correlated over a short range levels off at low frequencies, where a signal goes on
rising. So a spectrum is fitted with a constant and a plateau for the noise, and with powers of the
frequency for the signal. A spectrum is flat here, and lacks its first coefficient, the mean.
"""

import functools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Array
from tvrestore.estimate.noise._nonnegative import nonnegative_fit

# A plateau's width along an axis is that of the Gaussian blur that would cause it, in samples.
_WIDTHS = (0.0, 0.25, 0.35, 0.45, 0.55, 0.67, 0.8, 0.95, 1.1, 1.3, 1.5, 1.75)
_STEEPNESSES = (1, 2)  # a Gaussian's, and one like that of interpolated or demosaiced pixels
_POWERS = (2, 3, 5)
_RINGS = ((0.1, 0.2), (0.2, 0.32), (0.32, 0.5))  # of frequency
_TEXTURE_UNEVENNESS = 0.35  # the least that is taken to be typical of a signal
_KNEE = 0.4  # frequencies above it matter less to a weight, and to the fit
_FLOOR = 0.02  # of the usual power: less than this need not be fitted closely
_ONE_AXIS = 0.5  # the ratio of a plateau's widths
_OPTICAL_WIDTH = 1.1  # from which a plateau over white noise is a specimen
_LEAST_SHARE = 0.82  # of the power in the band that is nearest to pure noise
_HIGHEST_RISE = 1.5  # of noise below the first ring, where shading is as even as noise

# Belief in a plateau falls from 1 to 0 across each of these ranges.
_MISFIT_RATIOS = (0.4, 0.7)  # beside the fit without it
_TEXTURE_SHARES = (0.45, 0.8)
_WHITE_SHARES = (0.35, 0.65)  # a plateau under white noise is more often a blurred specimen
_SKEWNESSES = (0.25, 0.5)  # light is never negative, so a specimen is skewed and noise hardly
_UNEVENNESSES = (0.1, 0.25)  # likewise for what rises above it


class _Fit(NamedTuple):
    noise: Array
    total: Array
    misfit: float


def cosine_transform(patches: NDArray[np.float32]) -> NDArray[np.float32]:
    """Return the coefficients of each patch, flat and without the first."""
    for _ in patches.shape[1:]:
        rows = patches.reshape(-1, side := patches.shape[-1]) @ _cosines(side)
        patches = np.moveaxis(rows.reshape(patches.shape), -1, 1)
    return patches.reshape(len(patches), -1)[:, 1:]


@dataclass(frozen=True)
class Spectra:
    """Works on the spectra of patches of one size."""

    size: tuple[int, ...]
    scales: tuple[float, ...]  # as in Grid

    def quietest(self, power: NDArray[np.float32], count: int) -> tuple[Array, NDArray[np.intp]]:
        """Average the `count` patches with the least signal, and return which they are.

        Half of the frequencies choose the patches for the other half, so that the choice does not
        favour patches whose noise happens to be weak.
        """
        is_even = self._indices.sum(axis=0) % 2 == 0
        usual = np.sqrt(power).mean(axis=0, dtype=np.float64) ** 2
        emphasis = 1 / (self._frequencies * (usual / (usual.mean() or 1) + 1e-6))
        spectrum, chosen = np.empty(len(is_even)), []
        for half in (is_even, ~is_even):
            chosen.append(np.argsort(power @ (emphasis * ~half).astype(np.float32))[:count])
            spectrum[half] = power[chosen[-1]].mean(axis=0)[half]
        return spectrum, np.concatenate(chosen)

    def noise_in(
        self, quiet: Array, usual: Array, cosines: NDArray[np.float32], rounding: float
    ) -> Array:
        """Return the noise's part of the quietest patches' spectrum, scaled to a mean of 1.

        `usual` is the spectrum of the quieter half. Noise is the same in all patches and texture is
        not, so the difference between the two shows which of them a plateau is. So do the
        `cosines` of the quietest patches, by how skewed their samples are. `rounding` is the
        variance that whole numbers add.
        """
        plain, plateau, widths = self._fit_plateau(quiet)
        low, middle, high = (self._unevenness(quiet, usual, *ring) for ring in _RINGS)
        texture_share = min(middle, high) / max(low, _TEXTURE_UNEVENNESS)
        belief = np.interp(texture_share, _TEXTURE_SHARES, (1, 0))
        belief *= np.interp(plateau.misfit / (plain.misfit or 1), _MISFIT_RATIOS, (1, 0))
        belief *= np.interp(
            plateau.noise.min() / (plateau.noise.mean() or 1), _WHITE_SHARES, (1, 0)
        )
        if min(widths) > _ONE_AXIS * max(widths):  # No optics blur a specimen along one axis alone.
            belief *= np.interp(abs(self._skewness(cosines, plateau)), _SKEWNESSES, (1, 0))
            # What correlates a detector's noise leaves none of it white, and never reaches far.
            is_blurred = min(widths) >= _OPTICAL_WIDTH and self._has_floor(quiet, plateau, rounding)
            belief *= not (is_blurred or min(widths) == _WIDTHS[-1])
        white, correlated = (
            fit.noise * self._smoothed(np.minimum(quiet / fit.total, 2)) for fit in (plain, plateau)
        )
        # What is even is noise, also where it rises above the plateau.
        evenness = np.interp(max(low, middle), _UNEVENNESSES, (1, 0))
        ceiling = np.minimum(quiet, _HIGHEST_RISE * quiet[self._ring(*_RINGS[0])].mean())
        correlated += (
            evenness * np.maximum(ceiling - correlated, 0) * (self._frequencies < _RINGS[2][1])
        )
        noise = white + belief * (correlated - white)
        return np.asarray(noise / noise.mean()) if noise.max() > 0 else np.ones_like(noise)

    def _fit_plateau(self, spectrum: Array) -> tuple[_Fit, _Fit, tuple[float, ...]]:
        """Return the best fit with white noise alone, the best with a plateau, and its widths."""
        dims, white = len(self.size), np.ones_like(spectrum)
        weights = self._relative_to(spectrum) / np.hypot(1, self._frequencies / _KNEE) ** 2

        @functools.cache
        def fit(steepness: int, *widths: float) -> _Fit:
            factors = map(_axis_plateau, self.size, widths, [steepness] * dims)
            plateau = functools.reduce(np.multiply.outer, factors).ravel()[1:]
            return self._fit(spectrum, [white, plateau], weights)

        def least(trials: Iterable[tuple[Any, ...]]) -> tuple[Any, ...]:
            return min(trials, key=lambda trial: fit(*trial).misfit)

        best = least((s, *[w] * dims) for s in _STEEPNESSES for w in _WIDTHS)
        for at in [*range(1, dims + 1)] * 2:
            best = least(
                (s, *best[1:at], w, *best[at + 1 :]) for s in _STEEPNESSES for w in _WIDTHS
            )
        return self._fit(spectrum, [white], weights), fit(*best), best[1:]

    def _has_floor(self, spectrum: Array, fit: _Fit, rounding: float) -> bool:
        """Tell whether a fit has white noise that shows, and is more than the rounding."""
        highest = spectrum[self._frequencies >= np.quantile(self._frequencies, 0.8)].mean()
        return bool(fit.noise.min() > max(0.1 * highest, 3 * rounding))

    def _skewness(self, cosines: NDArray[np.float32], fit: _Fit) -> float:
        """Return that of what a fit takes for noise in some patches."""
        from scipy.fft import idctn

        shares = (fit.noise / fit.total) ** 2 * (self._frequencies > _RINGS[0][0])
        detail = np.pad(cosines * shares, ((0, 0), (1, 0)))
        samples = idctn(detail.reshape(-1, *self.size), axes=range(1, len(self.size) + 1))
        squares = np.square(samples, dtype=float)
        return float(np.mean(squares * samples) / (squares.mean() ** 1.5 + 1e-300))

    def _unevenness(self, quiet: Array, usual: Array, low: float, high: float) -> float:
        ring = self._ring(low, high)
        return float(usual[ring].sum() / (quiet[ring].sum() or 1) - 1)

    def _ring(self, low: float, high: float) -> NDArray[np.bool_]:
        """Select frequencies; in a patch too small to have them, the lowest that it has."""
        lowest = self._frequencies.min()
        return np.asarray((self._frequencies > low) & (self._frequencies <= max(high, lowest)))

    def amount_of(self, noise: Array, spectrum: Array) -> float:
        """Return the multiple of `noise` that a spectrum holds."""
        fitted = self._fit(spectrum, [noise], self._relative_to(spectrum)).noise.mean()
        # Where a signal drowns the noise, the fit can leave it nothing. Its best band is safer.
        order = np.argsort(self._frequencies, kind="stable")
        bands = (np.cumsum(noise[order]) / noise.sum() * 3.999).astype(int)
        wanted = np.bincount(bands, noise[order])
        most = (np.bincount(bands, spectrum[order])[wanted > 0] / wanted[wanted > 0]).min()
        return float(max(fitted, _LEAST_SHARE * most))

    def whole(self, spectrum: Array) -> Array:
        """Shape a spectrum like a patch. The first coefficient is taken from its neighbours."""
        first = spectrum[self._indices.sum(axis=0) == 1].mean()
        return np.concatenate([[first], spectrum]).reshape(self.size)

    def _fit(self, spectrum: Array, noises: list[Array], weights: Array) -> _Fit:
        parts = np.concatenate([noises, self._signals])
        columns = parts * weights
        norms = np.linalg.norm(columns, axis=1)
        amounts, misfit = nonnegative_fit(columns / norms[:, None], spectrum * weights)
        shares = (amounts / norms)[:, None] * parts
        return _Fit(shares[: len(noises)].sum(axis=0), shares.sum(axis=0) + 1e-300, misfit)

    def _relative_to(self, spectrum: Array) -> Array:
        """Weigh errors by the neighbourhood's power; a coefficient's own would bias the fit."""
        floor = _FLOOR * float(np.sqrt(spectrum).mean()) ** 2 + 1e-30
        around = np.exp(self._smoothed(np.log(spectrum + floor)))
        return 1 / np.maximum(around, spectrum / 2)  # Edges along an axis make spikes.

    def _smoothed(self, values: Array) -> Array:
        from scipy.ndimage import uniform_filter

        return np.asarray(uniform_filter(self.whole(values), 3, mode="nearest").ravel()[1:])

    @functools.cached_property
    def _indices(self) -> NDArray[np.intp]:
        return np.indices(self.size).reshape(len(self.size), -1)[:, 1:]

    @functools.cached_property
    def _squares(self) -> Array:
        """The squared frequency along each axis; the highest possible is 1."""
        return np.asarray(np.square(self._indices / np.array(self.size)[:, None]))

    @functools.cached_property
    def _frequencies(self) -> Array:
        return np.asarray(np.sqrt(self._squares.sum(axis=0)))

    @functools.cached_property
    def _signals(self) -> Array:
        squares = self._squares * np.square(self.scales)[:, None]
        radius = squares.sum(axis=0)
        return np.array([(radius / radius.min()) ** (-p / 2) for p in _POWERS])


@functools.cache
def _cosines(side: int) -> NDArray[np.float32]:
    from scipy.fft import dct

    return np.asarray(dct(np.eye(side), norm="ortho"), np.float32)


@functools.cache
def _axis_plateau(side: int, width: float, steepness: int) -> Array:
    """Return the spectrum in a short signal, into which a little of each frequency leaks."""
    frequencies = np.pi * (np.arange(4 * side) + 0.5) / (4 * side)
    responses = np.abs(_cosines(side).T @ np.exp(1j * np.outer(np.arange(side), frequencies))) ** 2
    # Sampling folds the next period of the spectrum back onto this one.
    power = sum(
        np.exp(-((width * w) ** (2 * steepness))) for w in (frequencies, 2 * np.pi - frequencies)
    )
    return np.asarray((responses * power).mean(axis=1))
