"""The light of a point through a microscope (Richards and Wolf 1959), on a grid of voxels."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tvrestore._arrays import Array

_RADII_PER_UNIT = 24  # samples of a profile in wavelength / NA


@dataclass(frozen=True)
class Objective:
    """An aplanatic lens, focused at some depth in a specimen (Török et al. 1995)."""

    na: float
    index: float  # of the immersion medium
    specimen_index: float
    depth: float = 0.0  # of the source, beyond the coverslip
    focus: float = 0.0  # how far the objective has moved past the coverslip

    @property
    def spread(self) -> float:
        """About how far the aberration draws the focus out along the axis."""
        return self.depth * abs(self.index / self.specimen_index - 1)

    def focused(self, wavelength: float) -> Self:
        """Return it where the source is brightest."""
        if not self.spread:
            return replace(self, focus=self.depth)
        unit = self.axial_unit(wavelength)
        reach = 2 * self.spread + unit
        places = np.arange(-reach, reach, unit / 64) + self.depth * self.index / self.specimen_index
        on_axis = self.intensity(wavelength, places, np.zeros(1))
        return replace(self, focus=float(places[on_axis.argmax()]))

    def lateral_unit(self, wavelength: float) -> float:
        """Return the Airy disc's diameter."""
        return 1.22 * wavelength / self.na

    def axial_unit(self, wavelength: float) -> float:
        """Return about the depth at which the light on the axis first vanishes."""
        return wavelength / (self.index - math.sqrt(self.index**2 - self.na**2))

    def radii(self, wavelength: float, farthest: float) -> Array:
        """Return radii that resolve a profile."""
        step = wavelength / self.na / _RADII_PER_UNIT
        return np.arange(math.ceil(farthest / step) + 2, dtype=float) * step

    def intensity(self, wavelength: float, depths: Array, radii: Array) -> Array:
        """Return the intensity of unpolarised light, as (depth, radius)."""
        from scipy.special import j0, j1, roots_legendre

        k, aperture = 2 * math.pi * self.index / wavelength, math.asin(self.na / self.index)
        # The quadrature must follow the phase, which turns faster far from the focus.
        phase = k * aperture * (radii.max() + np.abs(depths).max() * math.sin(aperture))
        phase += 4 * k * self.spread
        nodes, weights = roots_legendre(math.ceil(phase / 2) + 16)
        angles = (nodes + 1) * aperture / 2
        cos, sin = np.cos(angles), np.sin(angles)
        # Within the specimen; beyond the critical angle the wave dies away.
        ratio = self.specimen_index / self.index
        inner_sin = sin / ratio
        inner_cos = np.sqrt(1 - inner_sin**2 + 0j)
        s, p = 2 * cos / (cos + ratio * inner_cos), 2 * cos / (ratio * cos + inner_cos)
        paths = self.depth * ratio * inner_cos - np.outer(depths + self.focus, cos)
        waves = np.exp(1j * k * paths) * (weights * np.sqrt(cos) * sin)
        x = k * np.outer(sin, radii) + 1e-30
        parts = (
            (s + p * inner_cos, j0(x)),
            (math.sqrt(2) * p * inner_sin, j1(x)),
            (s - p * inner_cos, 2 * j1(x) / x - j0(x)),
        )
        return np.asarray(sum(np.abs((waves * factor) @ bessel) ** 2 for factor, bessel in parts))

    def through_pinhole(
        self, wavelength: float, diameter: float, depths: Array, radii: Array
    ) -> Array:
        """Return the share of a point's light that a pinhole collects, up to a factor."""
        rings = self.radii(wavelength, radii.max() + diameter / 2)
        rings = np.arange(0.5, 4 * len(rings)) * rings[1] / 4
        radius = max(diameter / 2, 2 * rings[0] * 4)
        # The arc of each ring about the point that lies within the pinhole.
        cosine = (rings[:, None] ** 2 + radii**2 - radius**2) / (
            2 * rings[:, None] * radii + 1e-300 * radius
        )
        arcs = rings[:, None] * np.arccos(np.clip(cosine, -1, 1))
        return np.asarray(self.intensity(wavelength, depths, rings) @ arcs)


def on_voxels(
    profile: Array, radii: Array, shape: tuple[int, int], spacing: Array, finest: float
) -> Array:
    """Turn (depth, radius) into (depth, row, column), averaged over the area of each pixel."""
    from scipy import sparse

    def quadrant(count: int, step: float) -> Array:
        parts = min(math.ceil(step / finest), 32)
        return (np.arange(count // 2 + 1)[:, None] + (np.arange(parts) + 0.5) / parts - 0.5) * step

    rows, columns = map(quadrant, shape, spacing)
    planes = np.empty((len(profile), len(rows), len(columns)))
    for index, row in enumerate(rows):
        places = np.hypot(row[:, None], columns[:, None, :]).reshape(len(columns), -1) / radii[1]
        below, share = places.astype(int).ravel(), (places % 1).ravel()
        pixels = np.tile(np.repeat(np.arange(len(columns)), places.shape[1]), 2)
        entries = np.r_[1 - share, share], (pixels, np.r_[below, below + 1])
        planes[:, index] = (sparse.coo_array(entries, (len(columns), len(radii))) @ profile.T).T
    down, across = (np.abs(np.arange(count) - count // 2) for count in shape)
    return planes[:, down][:, :, across]
