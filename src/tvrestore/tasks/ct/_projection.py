"""Projection, its adjoint, filtered back-projection, and the centre of rotation."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tvrestore._arrays import Array, Values
from tvrestore.device._choice import choose_device
from tvrestore.operators.tomography._fbp import filtered_back_projection
from tvrestore.operators.tomography._geometry import ConeBeam, FanBeam
from tvrestore.operators.tomography._host import applied
from tvrestore.problems._problem import output_dtype
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation import _scan as scan

Center = float | Literal["auto"] | None


def project(
    image: ArrayLike,
    angles: ArrayLike,
    *,
    center: float | None = None,
    angle_unit: str | None = None,
    device: str | None = None,
    beam: FanBeam | ConeBeam | None = None,
) -> Values:
    r"""Return the line integrals of a square slice, or of a stack of them.

    For a parallel beam they are

    .. math:: p(\theta, t) = \int u(x, y) \delta(c + x \cos\theta + y \sin\theta - t) dx dy,

    with :math:`x` to the right of and :math:`y` above the pixel ``n // 2``. That is the transpose
    of ``skimage.transform.radon``. Rays are interpolated linearly, and averaged over each bin.
    Fans and cones follow the distance-driven model of De Man and Basu (2004).

    Parameters
    ----------
    image : array_like
        (n, n) or (row, n, n). The detector is n wide.
    angles : array_like
        Of each view, in degrees.
    center : float, optional
        :math:`c`, where the axis falls on the detector; by default ``n // 2``.
    angle_unit : {"degrees", "radians"}, optional
        Without it, angles that look like radians are refused.
    device : str, optional
        As in `denoise`.
    beam : FanBeam or ConeBeam, optional
        By default the rays are parallel.

    Returns
    -------
    ndarray
        (angle, detector) or (angle, row, detector).

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> tv.project(np.diag([1, 2, 3]), [0, 90]).round(3)
    array([[1., 2., 3.],
           [3., 2., 1.]], dtype=float32)
    """
    array = check.real_array("image", image)
    if array.ndim not in (2, 3) or array.shape[-1] != array.shape[-2]:
        raise ValueError(
            f"image must be (n, n) or (row, n, n), but has shape {array.shape}. Pad it to a square."
        )
    side, real = scan.side_of(None, array.shape[-1]), output_dtype(array.dtype)
    radians = scan.radians(angles, angle_unit, None)
    posed = scan.beam_of(
        beam, radians, (len(radians), *array.shape[:-1]), _fixed(center, side), side
    )
    scan.require_memory(math.prod(array.shape[:-1]) * len(radians), real)
    rays = applied(posed, _finite("image", array), choose_device(device), real, is_adjoint=False)
    return np.moveaxis(rays, -2, 0)


def backproject(
    sinogram: ArrayLike,
    angles: ArrayLike,
    *,
    center: float | None = None,
    size: int | None = None,
    angle_unit: str | None = None,
    device: str | None = None,
    beam: FanBeam | ConeBeam | None = None,
) -> Values:
    r"""Apply the exact adjoint of `project`.

    .. math:: \langle Hu, p \rangle = \langle u, H^T p \rangle

    Parameters
    ----------
    sinogram : array_like
        (angle, detector) or (angle, row, detector).
    angles, center, angle_unit, device, beam
        As in `project`.
    size : int, optional
        The side of a slice; by default the detector's width.

    Returns
    -------
    ndarray
        (size, size) or (row, size, size).

    Examples
    --------
    >>> import tvrestore as tv
    >>> tv.backproject([[1, 0]], [0]).round(3)
    array([[1., 0.],
           [1., 0.]], dtype=float32)
    """
    array, radians, side = _checked(sinogram, angles, angle_unit, size)
    posed = scan.beam_of(beam, radians, array.shape, _fixed(center, array.shape[-1]), side)
    values = np.moveaxis(_finite("sinogram", array), 0, -2)
    return applied(posed, values, choose_device(device), output_dtype(array.dtype), is_adjoint=True)


def fbp(
    sinogram: ArrayLike,
    angles: ArrayLike,
    *,
    center: Center = None,
    size: int | None = None,
    angle_unit: str | None = None,
    mask: ArrayLike | None = None,
    device: str | None = None,
    beam: FanBeam | ConeBeam | None = None,
) -> Values:
    r"""Reconstruct at once by filtered back-projection.

    .. math:: u = \int H_\theta^T (|\omega| \, p_\theta) \, d\theta

    Each view counts for the angle that it covers. Masked rays are interpolated, and an object that
    is wider than the detector is taken to fade beyond it.

    For a cone this is the method of Feldkamp et al. (1984), which is exact only in the plane of
    the orbit. A short scan, of 180° and the fan's angle, and an offset detector get smooth weights
    for the rays that are seen twice.

    Parameters
    ----------
    sinogram, angles, size, angle_unit, device, beam
        As in `backproject`.
    center : float or "auto", optional
        As in `project`; "auto" finds it.
    mask : array_like, optional
        As in `reconstruct`.

    Returns
    -------
    ndarray
        (size, size) or (row, size, size).

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> square, angles = np.pad(np.ones((12, 12)), 10), np.arange(180)
    >>> float(tv.fbp(tv.project(square, angles), angles)[16, 16].round(1))
    1.0
    """
    array, radians, side = _checked(sinogram, angles, angle_unit, size)
    place, processor = scan.given_center(center, array.shape[-1]), choose_device(device)
    posed = scan.beam_of(beam, radians, array.shape, place, side)
    rays = scan.Rays.of(array, scan.ray_mask(mask, array.shape))
    posed = rays.centered(posed) if place is None else posed
    return filtered_back_projection(posed, rays.data, processor, rays.data.dtype)


def find_center(
    sinogram: ArrayLike,
    angles: ArrayLike,
    *,
    angle_unit: str | None = None,
    beam: FanBeam | ConeBeam | None = None,
) -> float:
    r"""Find where the axis of rotation falls on the detector.

    Opposite views are mirror images, :math:`p(\theta + 180°, t) = p(\theta, 2c - t)`. With few
    views or a limited angle it uses the object's centre of mass, which needs all of the object in
    view. If neither works it warns, and returns ``n // 2``. A fan's rays, and a cone's near the
    plane of the orbit, are first sorted into parallel views.

    Parameters
    ----------
    sinogram, angles, angle_unit, beam
        As in `backproject`.

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> square, angles = np.pad(np.ones((12, 12)), (8, 12)), np.arange(180)
    >>> round(tv.find_center(tv.project(square, angles, center=17.5), angles), 1)
    17.5
    """
    array = scan.sinogram_array(sinogram)
    radians = scan.radians(angles, angle_unit, array.shape)
    posed = scan.beam_of(beam, radians, array.shape, None, 1)
    return scan.Rays.of(array).centered(posed).center


def _checked(sinogram: Any, angles: Any, unit: object, size: object) -> tuple[Any, Array, int]:
    array = scan.sinogram_array(sinogram)
    side = scan.side_of(size, array.shape[-1])
    scan.require_memory(
        math.prod(array.shape[1:-1]) * side**2 + 3 * math.prod(array.shape),
        output_dtype(array.dtype),
    )
    return array, scan.radians(angles, unit, array.shape), side


def _fixed(center: object, bins: int) -> float:
    if (place := scan.given_center(center, bins)) is None:
        raise ValueError(
            'center cannot be "auto" here. Pass a number, such as that of find_center.'
        )
    return place


def _finite(name: str, array: Any) -> Values:
    if not np.isfinite(values := np.asarray(array)).all():
        raise ValueError(
            f"{name} holds NaN or inf, which would spread. Replace them, as with numpy.nan_to_num."
        )
    return values
