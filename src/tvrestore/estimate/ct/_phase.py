"""Paganin's phase retrieval."""

import math
from dataclasses import dataclass, fields

import numpy as np

from tvrestore._arrays import Values
from tvrestore._numbers import positive_number
from tvrestore.operators._transforms import DCT

_HC = 1.239842e-3  # in keV µm


@dataclass(frozen=True)
class Paganin:
    r"""The phase retrieval of Paganin et al. (2002), for an object of one material.

    The transmission of each projection is divided, at the frequency :math:`\nu`, by

    .. math:: 1 + \pi \lambda D \, (\delta / \beta) \, |\nu|^2.

    That removes the fringes at edges, and much of the noise.

    Parameters
    ----------
    delta_beta : float
        :math:`\delta / \beta`, often some hundreds. Larger is smoother.
    energy : float
        Of the photons, in keV.
    distance : float
        :math:`D`, from the object to the detector, in mm.
    pixel : float
        The size of a pixel at the object, before any binning, in µm.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> phase = tv.Paganin(delta_beta=200, energy=20, distance=50, pixel=1.6)
    >>> tv.line_integrals(np.full((3, 4, 8), 50), flat=100, paganin=phase).data[0, 0, :2].round(2)
    array([0.69, 0.69], dtype=float32)
    """

    __module__ = "tvrestore"

    delta_beta: float
    energy: float
    distance: float
    pixel: float

    def __post_init__(self) -> None:
        for each in fields(self):
            positive_number(f"Paganin: {each.name}", getattr(self, each.name))

    @property
    def _length(self) -> float:
        """Over which its kernel falls by about e, in pixels."""
        area = _HC / self.energy * 1e3 * self.distance * self.delta_beta / (4 * math.pi)
        return math.sqrt(area) / self.pixel

    def _retrieve(self, frames: Values, binning: int) -> None:
        """Filter (view, row, bin) in place. Each frame is mirrored at its edges."""
        basis = DCT(frames.shape[1:])
        rows, columns = (np.pi * np.arange(n) / n * self._length / binning for n in basis.shape)
        gains = (1 / (1 + rows[:, None] ** 2 + columns**2)).astype(frames.dtype)
        for some in np.array_split(frames, frames.size // 2**22 + 1):
            if some.size:
                some[...] = basis.inverse(basis.forward(some) * gains)
