"""PSFs from the optics of a microscope."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tvrestore._arrays import Array
from tvrestore._notices import notify
from tvrestore.estimate.psf._optics import Objective, on_voxels
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation._psf_arguments import Sizes, counts_of, require_small, sizes

_PLAUSIBLE_PIXELS = (1e-3, 30)  # in Airy discs; beyond them the units are mixed
_FARTHEST = 1000  # Airy discs from the focus


def widefield(
    na: float,
    wavelength: float,
    spacing: Sizes,
    *,
    refractive_index: float = 1.515,
    shape: Sequence[int] | None = None,
    specimen_index: float | None = None,
    depth: float = 0.0,
) -> Array:
    r"""Return the PSF of a widefield fluorescence microscope.

    It is the vectorial model of Richards and Wolf (1959) for unpolarised light,
    :math:`|I_0|^2 + 2|I_1|^2 + |I_2|^2`, averaged over the area of each pixel. A specimen whose
    index differs from the immersion's adds spherical aberration (Török et al. 1995).

    Parameters
    ----------
    na : float
        The numerical aperture.
    wavelength : float
        Of the emitted light in vacuum, in the unit of `spacing`.
    spacing : float or sequence of float
        The voxel size as (z, y, x); or as (y, x) or one number, for the plane of focus alone.
    refractive_index : float
        Of the immersion medium: 1.515 for oil, 1.33 for water, 1 for air.
    shape : sequence of int, optional
        By default, four Airy discs across in a plane; in a volume, eight times the depth of the
        first dark point on the axis, and wide enough for the cone of light there.
    specimen_index : float, optional
        The refractive index of the specimen, such as 1.36 for live cells; by default the
        immersion's.
    depth : float
        How far the imaged volume lies beyond the coverslip. Planes count into the specimen; for a
        stack that runs the other way, flip the PSF's first axis.

    Returns
    -------
    ndarray
        Of sum 1, with its brightest plane at ``shape // 2``.

    Examples
    --------
    >>> import tvrestore as tv
    >>> tv.psf.widefield(1.4, 0.52, (0.2, 0.065, 0.065), shape=(15, 63, 63)).shape
    (15, 63, 63)
    """
    wavelength = check.number("wavelength", wavelength)
    lens = _objective(na, refractive_index, specimen_index, depth, wavelength)
    reach = 4 * lens.axial_unit(wavelength) + lens.spread
    cone = reach * min(math.tan(math.asin(lens.na / lens.index)), 1.5)
    voxels = _Voxels(lens, wavelength, spacing, shape, reach, cone)
    return voxels.filled(lens.intensity(wavelength, voxels.depths, voxels.radii))


def confocal(
    na: float,
    wavelength: float,
    spacing: Sizes,
    *,
    excitation: float | None = None,
    pinhole: float = 1.0,
    refractive_index: float = 1.515,
    shape: Sequence[int] | None = None,
    specimen_index: float | None = None,
    depth: float = 0.0,
) -> Array:
    r"""Return the PSF of a confocal microscope, :math:`h_\text{ex} (h_\text{em} * \text{pinhole})`.

    Both factors are as in `widefield`.

    Parameters
    ----------
    na, wavelength, spacing, refractive_index, specimen_index, depth
        As in `widefield`.
    excitation : float, optional
        The exciting wavelength; by default 0.94 of the emitted one.
    pinhole : float
        Its diameter in Airy units of the emitted light.
    shape : sequence of int, optional
        By default, four Airy discs across, and four times the depth of the first dark point.

    Returns
    -------
    ndarray
        Of sum 1, with its brightest plane at ``shape // 2``.

    Examples
    --------
    >>> import tvrestore as tv
    >>> tv.psf.confocal(1.4, 0.52, (0.15, 0.05, 0.05), excitation=0.488).shape
    (17, 39, 39)
    """
    wavelength = check.number("wavelength", wavelength)
    lens = _objective(na, refractive_index, specimen_index, depth, wavelength)
    exciting = 0.94 * wavelength if excitation is None else check.number("excitation", excitation)
    if not 0.2 < exciting / wavelength < 5:
        raise ValueError(
            f"excitation is {exciting:g} and wavelength {wavelength:g}. Give both in one unit."
        )
    if (pinhole := check.number("pinhole", pinhole, may_be_zero=True)) > 100:
        raise ValueError(f"pinhole is {pinhole:g}, but is counted in Airy units; 1 is usual.")
    reach = 2 * lens.axial_unit(wavelength) + lens.spread
    voxels = _Voxels(lens, wavelength, spacing, shape, reach, lens.spread / 2)
    places, diameter = (voxels.depths, voxels.radii), pinhole * lens.lateral_unit(wavelength)
    return voxels.filled(
        lens.intensity(exciting, *places) * lens.through_pinhole(wavelength, diameter, *places)
    )


class _Voxels:
    """The grid of a computed PSF."""

    def __init__(
        self,
        lens: Objective,
        wavelength: float,
        spacing: Any,
        shape: Any,
        depth: float,
        cone: float,
    ) -> None:
        dims = np.size(spacing) if np.ndim(spacing) else 2 if shape is None else np.size(shape)
        if dims not in (2, 3):
            raise ValueError(f"spacing must be (z, y, x) or (y, x), but is {spacing!r}.")
        self._spacing, disc = sizes("spacing", spacing, dims), lens.lateral_unit(wavelength)
        pixel = self._spacing[-2:].max()
        if not _PLAUSIBLE_PIXELS[0] < pixel / disc < _PLAUSIBLE_PIXELS[1]:
            raise ValueError(
                f"wavelength is {wavelength:g} and a pixel {pixel:g} wide. Give both in one unit, "
                "such as 0.52 and 0.1 for micrometres."
            )
        if pixel > disc:
            notify(
                f"A pixel ({pixel:g}) is wider than the Airy disc ({disc:.3g}), so there is "
                "little blur to remove across the plane."
            )
        reach = np.array([depth, *[2 * disc + cone * (dims == 3)] * 2])[-dims:]
        counts = 2 * np.ceil(reach / self._spacing) + 1 if shape is None else counts_of(shape, dims)
        require_small(counts, "Pass a smaller shape.")
        self._shape: Any = tuple(map(int, counts))
        extents = (np.array(self._shape) // 2 + 1) * self._spacing
        if extents[-2:].max() > _FARTHEST * disc or extents[0] > _FARTHEST * max(disc, depth):
            raise ValueError(
                f"A PSF of {self._shape} reaches over {_FARTHEST} times its width. Pass a smaller "
                "shape."
            )
        planes = self._shape[0] if dims == 3 else 1
        offsets = np.arange(planes) - planes // 2
        # Without aberration, the two sides of the focus are alike.
        steps, self._order = np.unique(
            offsets if lens.spread else abs(offsets), return_inverse=True
        )
        self.depths = steps * self._spacing[0]
        self.radii, self._finest = lens.radii(wavelength, math.hypot(*extents[-2:])), disc / 16

    def filled(self, profile: Array) -> Array:
        """Return the PSF with this (depth, radius) profile."""
        planes = on_voxels(profile, self.radii, self._shape[-2:], self._spacing[-2:], self._finest)
        psf = planes[self._order].reshape(self._shape)
        return np.asarray(psf / psf.sum())


def _objective(
    na: object, index: object, specimen_index: object, depth: object, wavelength: float
) -> Objective:
    lens = Objective(
        check.number("na", na),
        check.number("refractive_index", index),
        check.number("specimen_index", index if specimen_index is None else specimen_index),
        check.number("depth", depth, may_be_zero=True),
    )
    if specimen_index is not None and not 1 <= lens.specimen_index <= 2:
        raise ValueError(
            f"specimen_index is {lens.specimen_index:g}, but lies between 1 and 2: 1.33 for water, "
            "1.47 for glycerol."
        )
    if lens.spread > _FARTHEST * wavelength / 4:
        raise ValueError(
            f"depth is {lens.depth:g} and wavelength {wavelength:g}. Give both in one unit."
        )
    if lens.na >= lens.index:
        raise ValueError(
            f"na ({lens.na:g}) must be below refractive_index ({lens.index:g}), which is 1.515 for "
            "oil, 1.33 for water and 1 for air."
        )
    return lens.focused(wavelength)
