"""SciPy's fast transforms over the last axes of a stack, as two bases."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from tvrestore._arrays import Values

_SLAB = 1 << 15  # samples
_THREADED = 1 << 17  # samples; for fewer, waking a thread costs more than it saves


@dataclass(frozen=True)
class DCT:
    """The cosine basis, in which symmetric filters are diagonal if the boundary reflects."""

    shape: tuple[int, ...]

    def forward(self, values: Values, *, overwrite: bool = False) -> Values:
        """Return the coefficients."""
        from scipy.fft import dctn

        return np.asarray(dctn(values, overwrite_x=overwrite, **self._options(values)))

    def inverse(self, spectrum: Values) -> Values:
        """Return the samples. This destroys `spectrum`."""
        from scipy.fft import idctn

        return np.asarray(idctn(spectrum, overwrite_x=True, **self._options(spectrum)))

    def laplacians(self, scales: tuple[float, ...]) -> list[Values]:
        """Return the eigenvalues of minus the second difference along each axis, to broadcast."""
        angles = np.ix_(*self._angles())
        return [np.square(2 * s * np.sin(w / 2)) for s, w in zip(scales, angles, strict=True)]

    def frequencies(self) -> Values:
        """Return the size of each frequency along the last two axes, in cycles for each sample."""
        return np.asarray(
            np.hypot(*np.ix_(*(np.minimum(w, 2 * math.pi - w) for w in self._angles()[-2:])))
            / (2 * math.pi)
        )

    def _angles(self) -> list[Values]:
        return [math.pi * np.arange(count) / count for count in self.shape]

    def _options(self, values: Values) -> dict[str, Any]:
        return {"axes": range(-len(self.shape), 0), "workers": workers(values)}


class FFT(DCT):
    """The Fourier basis, in which all filters are diagonal if the boundary is periodic."""

    def forward(self, values: Values, *, overwrite: bool = False) -> Values:
        """Return the coefficients; half of them along the last axis."""
        from scipy.fft import rfftn

        return np.asarray(rfftn(values, **self._options(values)))

    def inverse(self, spectrum: Values) -> Values:
        """Return the samples. This destroys `spectrum`."""
        from scipy.fft import irfftn

        return np.asarray(irfftn(spectrum, self.shape, overwrite_x=True, **self._options(spectrum)))

    def _angles(self) -> list[Values]:
        *outer, last = (2 * each for each in super()._angles())
        return [*outer, last[: len(last) // 2 + 1]]


def convolved_rows(a: Values, b: Values) -> Values:
    """Return the full convolution along the last axis, without the slow import of scipy.signal."""
    from scipy.fft import irfft, next_fast_len, rfft

    period = next_fast_len(length := a.shape[-1] + b.shape[-1] - 1, real=True)
    return np.asarray(irfft(rfft(a, period) * rfft(b, period), period)[..., :length])


def workers(values: Values) -> int:
    """Return the threads for a transform, as SciPy counts them."""
    return -1 if values.size > _THREADED else 1


def slabs(spectrum: Values, eigenvalues: list[Values]) -> Iterator[tuple[Any, list[Values]]]:
    """Yield the index and the eigenvalues of pieces of a spectrum that fit the cache."""
    first, *others = eigenvalues
    step = max(_SLAB * len(first) // spectrum.size, 1)
    for start in range(0, len(first), step):
        rows = slice(start, start + step)
        yield (..., rows, *[slice(None)] * len(others)), [first[rows], *others]


def put(out: Values, values: Values) -> None:
    """Store what a transform returned, unless it worked in place."""
    if not np.may_share_memory(out, values):
        out[...] = values
