"""NIfTI 1 and 2. Its axes are reversed, so that X comes last as in every other format."""

from pathlib import Path
from typing import Any

import nibabel
import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured

from tvrestore._arrays import Values
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile, chosen_series
from tvrestore.files._lengths import length_unit
from tvrestore.files._pixels import FileArray, squeezed
from tvrestore.tiling._tiles import Box

_TIME_UNITS = {"sec": "s", "msec": "ms", "usec": "µs"}


class _Volume(FileArray):
    def __init__(self, path: Path, proxy: Any) -> None:
        self._proxy, colours = proxy, proxy.dtype.names
        is_scaled = (proxy.slope, proxy.inter) != (1, 0)
        dtype = np.uint8 if colours else np.float32 if is_scaled else proxy.dtype.newbyteorder("=")
        super().__init__(path, (*proxy.shape[::-1], *([len(colours)] if colours else [])), dtype)

    def _decode(self, box: Box) -> Values:
        values = self._proxy[box[: self._proxy.ndim][::-1]].T
        if values.dtype.names:
            values = structured_to_unstructured(values)[..., box[-1]]
        return np.array(values, self.dtype)


def read(path: Path, series: int | None) -> ImageFile:
    """Describe its one image."""
    chosen_series(path, [""], series)
    file = nibabel.load(path.resolve())
    volume, (length, time) = _Volume(path, file.dataobj), file.header.get_xyzt_units()
    letters = ("XYZTC" + 2 * UNKNOWN_AXIS)[: file.ndim]
    steps = dict(zip("XYZT", map(float, file.header.get_zooms()), strict=False))
    is_placed = file.header["sform_code"] or file.header["qform_code"]
    directions = file.affine[:3, :3] / np.linalg.norm(file.affine[:3, :3], axis=0).clip(1e-30)
    return ImageFile(
        *squeezed(volume, letters[::-1] + "S" * (volume.ndim > file.ndim)),
        steps if time in _TIME_UNITS else steps | {"T": 0},
        "mm" if length == "unknown" else length_unit(length),
        _TIME_UNITS.get(time, "s"),
        origin=dict(zip("XYZ", file.affine[:3, 3], strict=True)) if is_placed else {},
        orientation={"space": "RAS", "directions": directions.T.tolist()} if is_placed else {},
    )
