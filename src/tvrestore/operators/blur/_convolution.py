"""A convolution: its kernel, its boundary, and what follows from them on the host."""

import functools
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

from tvrestore._arrays import Array, Values
from tvrestore.operators._operator import LinearOperator, Structure

BOUNDARIES = ("reflect", "zero", "periodic", "open")

_FREQUENCIES = 32  # along each axis of the coarse spectrum


@dataclass(frozen=True, eq=False)
class Convolution(LinearOperator):
    """Convolution with a kernel whose sizes are odd, and whose centre is its middle."""

    structure = Structure.CONVOLUTION

    kernel: Array
    boundary: str  # not "open", which is a larger frame with a masked margin

    @classmethod
    def of(cls, psf: Array, boundary: str) -> Self:
        """Take a PSF whose centre is at ``shape // 2``, less the zeros around it."""
        kernel = np.pad(psf, [(0, 1 - size % 2) for size in psf.shape])
        for axis, size in enumerate(kernel.shape):
            reach = np.abs(np.flatnonzero(_profile(kernel != 0, axis)) - size // 2).max(initial=0)
            kernel = kernel.take(range(size // 2 - reach, size // 2 + reach + 1), axis)
        return cls(kernel, boundary)

    @property
    def reach(self) -> tuple[int, ...]:
        """How far it spreads a sample along each axis."""
        return tuple(size // 2 for size in self.kernel.shape)

    @cached_property
    def profiles(self) -> list[Array]:
        """The kernel along each axis, summed over the others."""
        return [_profile(self.kernel, axis) for axis in range(self.kernel.ndim)]

    def factors(self, real: DTypeLike) -> list[Array] | None:
        """Return a kernel for each axis, if their product is this one to the last digit."""
        first, *others = self.profiles
        factors = [first, *(each / (self.kernel.sum() or 1) for each in others)]
        product = functools.reduce(np.multiply.outer, factors)
        return factors if self._equals(product, real) else None

    def is_symmetric(self, real: DTypeLike) -> bool:
        """Tell whether mirroring along any axis leaves it as it is, to the last digit."""
        return all(self._equals(np.flip(self.kernel, k), real) for k in range(self.kernel.ndim))

    def symmetrised(self) -> tuple[Self, float]:
        """Return the part that is even along every axis, and its share of the squared size."""
        size, is_odd, part = self._parities[0]
        share = 0 if any(is_odd) else size**2 / float(np.square(self.kernel).sum())
        return type(self)(part, self.boundary), share

    def taps(
        self, axis: int, length: int, places: NDArray[np.intp]
    ) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.intp]]:
        """Return the target, source and index in the kernel of each tap that reaches `places`."""
        used = np.flatnonzero(_profile(self.kernel != 0, axis))
        targets, indices = (each.ravel() for each in np.meshgrid(places, used, indexing="ij"))
        sources = self.source_of(targets + self.reach[axis] - indices, length)
        inside = sources >= 0
        return targets[inside], sources[inside], indices[inside]

    def source_of(self, places: NDArray[np.intp], length: int) -> NDArray[np.intp]:
        """Return the sample that the boundary puts at each place along an axis, or -1."""
        if self.boundary == "periodic":
            return places % length
        if self.boundary == "reflect":
            return np.asarray(np.minimum(places % (2 * length), (-1 - places) % (2 * length)))
        return np.where((places >= 0) & (places < length), places, -1)

    def matrix(self, shape: tuple[int, ...]) -> Any:
        """Return one image's blur as a sparse matrix."""
        from scipy import sparse

        taps = [self.taps(axis, length, np.arange(length)) for axis, length in enumerate(shape)]
        targets, sources, indices = (np.ix_(*each) for each in zip(*taps, strict=True))
        places = tuple(np.ravel_multi_index(each, shape).ravel() for each in (targets, sources))
        matrix = sparse.csr_array((self.kernel[indices].ravel(), places), (math.prod(shape),) * 2)
        matrix.eliminate_zeros()
        return matrix

    def fourier_symbol(self, shape: tuple[int, ...], real: DTypeLike) -> Values:
        """Return the real FFT of the kernel, wrapped on a frame."""
        from scipy.fft import rfftn

        wrapped = functools.reduce(_wrapped, enumerate(shape), self.kernel.astype(real))
        return np.asarray(rfftn(wrapped, workers=-1))

    def cosine_symbol(self, shape: tuple[int, ...], real: DTypeLike) -> Values:
        """Return the eigenvalues, in the cosine basis, of a symmetric blur that reflects."""
        return _response(self.kernel.astype(real), (False,) * len(shape), shape, shape)

    def envelope(
        self, shape: tuple[int, ...], real: DTypeLike, counts: tuple[int, ...] | None = None
    ) -> Values:
        """Bound the squared gain at the first `counts` frequencies ``pi k / n``.

        The kernel is a sum of parts that are even or odd along each axis. Each maps cosines to
        orthogonal waves, so the Cauchy-Schwarz inequality bounds H'H by a diagonal in their basis.
        """
        total = np.zeros(counts or shape, real)
        whole = sum(size for size, _, _ in self._parities)
        for size, is_odd, part in self._parities:
            response = _response(part.astype(real), is_odd, shape, total.shape)
            total += np.square(response, out=response) * float(whole / size)
        return total

    def coarse_spectrum(self) -> Array:
        """Return the envelope on a small frame, up to the highest frequency."""
        dims = self.kernel.ndim
        return self.envelope((_FREQUENCIES,) * dims, float, (_FREQUENCIES + 1,) * dims)

    @cached_property
    def _parities(self) -> list[tuple[float, tuple[bool, ...], Array]]:
        def parts() -> Iterator[tuple[float, tuple[bool, ...], Array]]:
            for is_odd in itertools.product((False, True), repeat=self.kernel.ndim):
                part = self.kernel
                for axis, odd in enumerate(is_odd):
                    part = (part + (-1) ** odd * np.flip(part, axis)) / 2
                yield float(np.linalg.norm(part)), is_odd, part

        return [each for each in parts() if each[0] > 1e-7 * np.linalg.norm(self.kernel)]

    def _equals(self, other: Array, real: DTypeLike) -> bool:
        allowed = 4 * float(np.finfo(np.dtype(real)).eps)
        return bool(np.abs(self.kernel - other).sum() <= allowed)


def _profile(values: Values, axis: int) -> Values:
    return np.asarray(values.sum(axis=tuple(set(range(values.ndim)) - {axis})))


def _wrapped(kernel: Values, along: tuple[int, int]) -> Values:
    """Wind a kernel on a ring along one axis, with its centre first."""
    axis, length = along
    front = np.moveaxis(kernel, axis, 0)
    ring = np.zeros((length, *front.shape[1:]), kernel.dtype)
    places = (np.arange(len(front)) - len(front) // 2) % length
    for first in range(0, len(front), length):
        ring[places[first : first + length]] += front[first : first + length]
    return np.moveaxis(ring, 0, axis)


def _response(
    part: Values, is_odd: tuple[bool, ...], shape: tuple[int, ...], counts: tuple[int, ...]
) -> Values:
    from scipy.fft import rfft

    for axis, length in enumerate(shape):
        waves = rfft(_wrapped(part, (axis, 2 * length)), axis=axis, workers=-1)
        part = (waves.imag if is_odd[axis] else waves.real).take(range(counts[axis]), axis)
    return part
