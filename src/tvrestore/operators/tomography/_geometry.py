"""A fan or a cone beam as users state it."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from tvrestore._numbers import positive_number, real_number
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._divergent import Cone, Fan, binned_row


@dataclass(frozen=True)
class Geometry:
    """A point source on a circular orbit, and a flat detector that faces it."""

    source_to_axis: float
    source_to_detector: float
    pixel: float = 1.0

    def __post_init__(self) -> None:
        kind = type(self).__name__
        for name in ("source_to_axis", "source_to_detector", "pixel"):
            object.__setattr__(self, name, positive_number(f"{kind}: {name}", getattr(self, name)))
        if self.source_to_detector < self.source_to_axis:
            raise ValueError(
                f"{kind}: source_to_detector is {self.source_to_detector:g}, less than "
                f"source_to_axis, {self.source_to_axis:g}. Measure both from the source."
            )

    @property
    def voxel(self) -> float:
        """The width of a voxel, in the unit of the other lengths."""
        return self.pixel * self.source_to_axis / self.source_to_detector

    def _described(self) -> dict[str, Any]:
        """Return it in JSON's types."""
        lengths = {name: value for name, value in vars(self).items() if value is not None}
        return {"kind": "cone" if isinstance(self, ConeBeam) else "fan", **lengths}

    def _binned(self, factor: int, rows: int) -> Self:
        """Return it for a detector of so many rows, once its pixels are merged."""
        return replace(self, pixel=self.pixel * factor)

    def _posed(self, parallel: Beam, rows: int) -> Fan:
        """Return a scan with diverging rays in place of parallel ones."""
        distance = self.source_to_detector / self.pixel
        return Fan(parallel.angles, parallel.bins, parallel.center, parallel.side, distance)


@dataclass(frozen=True)
class FanBeam(Geometry):
    r"""Rays that spread from a point within each slice, onto a straight detector.

    With :math:`x` to the right of and :math:`y` above the pixel ``n // 2``, in voxels, a point
    falls on the column

    .. math:: c + m \, (x \cos\theta + y \sin\theta), \qquad
        m = D / (D - x \sin\theta + y \cos\theta),

    where :math:`D` is `source_to_axis` in voxels. Each row of a stack is a fan of its own.

    Parameters
    ----------
    source_to_axis, source_to_detector : float
        The distances from the source, in any one unit.
    pixel : float
        The width of the detector's pixels, in that unit.

    Attributes
    ----------
    voxel : float
        ``pixel * source_to_axis / source_to_detector``.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> beam, angles = tv.FanBeam(100, 400, pixel=2), np.arange(0, 360, 2)
    >>> rays = tv.project(np.pad(np.ones((12, 12)), 10), angles, beam=beam)
    >>> beam.voxel, float(tv.fbp(rays, angles, beam=beam)[16, 16].round(1))
    (0.5, 1.0)
    """

    __module__ = "tvrestore"


@dataclass(frozen=True)
class ConeBeam(Geometry):
    r"""Rays that spread from a point onto a flat panel, as in a laboratory's scanner.

    Columns are as in `FanBeam`. A point :math:`z` slices after the slice ``rows // 2`` falls on the
    row

    .. math:: r + m z.

    A volume has as many slices as the detector has rows. A single row is taken for a fan.

    Parameters
    ----------
    source_to_axis, source_to_detector, pixel
        As in `FanBeam`. Pixels are square.
    center_row : float, optional
        :math:`r`, where the plane of the source's orbit meets the detector; by default
        ``rows // 2``.

    Attributes
    ----------
    voxel : float
        As in `FanBeam`.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> beam, angles = tv.ConeBeam(50, 200, pixel=2), np.arange(0, 360, 4)
    >>> rays = tv.project(np.pad(np.ones((8, 8, 8)), 8), angles, beam=beam)
    >>> rays.shape, float(tv.fbp(rays, angles, beam=beam)[12, 12, 12].round(1))
    ((90, 24, 24), 1.0)
    """

    __module__ = "tvrestore"

    center_row: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.center_row is not None:
            object.__setattr__(self, "center_row", real_number("center_row", self.center_row))
            if not math.isfinite(self.center_row):
                raise ValueError(f"center_row is {self.center_row}. Pass a row's number, or None.")

    def _row(self, rows: int) -> float:
        return rows // 2 if self.center_row is None else self.center_row

    def _binned(self, factor: int, rows: int) -> Self:
        row = binned_row(self._row(rows), rows, factor) if factor > 1 else self.center_row
        return replace(super()._binned(factor, rows), center_row=row)

    def _posed(self, parallel: Beam, rows: int) -> Fan:
        fan, row = super()._posed(parallel, rows), self._row(rows)
        if rows == 1 and abs(row) <= 0.5:
            return fan
        if not -0.5 * rows <= row <= 1.5 * rows:
            raise ValueError(
                f"center_row is {row:g}, far off a detector of {rows} rows, which would see none "
                "of the volume. Count it from the first row that is passed, in binned rows."
            )
        slices = range(-(rows // 2), rows - rows // 2)
        return Cone(fan.angles, fan.bins, fan.center, fan.side, fan.distance, rows, row, slices)
