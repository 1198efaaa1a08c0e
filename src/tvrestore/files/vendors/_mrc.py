"""MRC: the maps, tomograms and tilt series of electron microscopy."""

import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import mrcfile
import numpy as np

from tvrestore._notices import notify
from tvrestore.files._acquisition import Acquisition
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile, chosen_series, require_memory
from tvrestore.files._pixels import squeezed
from tvrestore.files.formats._text import head_of
from tvrestore.files.scans._angles import read_angles, tilt_file

_IMOD = 1146047817  # its stamp in the header, which is followed by its flags
_VOLUMES = (".map", ".rec")
_MOST_SLANT = 2  # degrees


def read(path: Path, series: int | None) -> ImageFile:
    """Describe its one image. With a file of as many angles beside it, that is a tilt series."""
    chosen_series(path, [""], series)
    header, data = _opened(path)
    if data.dtype == np.int8 and _is_unsigned(header):
        data = data.view(np.uint8)
    # A map may store its axes in any order.
    stored = [int(header[name]) - 1 for name in ("maps", "mapr", "mapc")]
    stored = stored if sorted(stored) == [0, 1, 2] else [2, 1, 0]
    data = data.reshape(-1, *(data.shape if data.ndim > 2 else (1, *data.shape))[-3:])
    data = data.transpose(0, *(1 + stored.index(axis) for axis in (2, 1, 0)))
    steps = {
        k: float(header.cella[k.lower()]) / (int(header[f"m{k.lower()}"]) or np.inf) for k in "XYZ"
    }
    steps = steps if steps["X"] not in (0, 1) else {}
    names = ("nzstart", "nystart", "nxstart")
    first = {"XYZ"[axis]: int(header[name]) for axis, name in zip(stored, names, strict=True)}
    origin = {k: float(header.origin[k.lower()]) or first[k] * size for k, size in steps.items()}
    is_volume = header.ispg != 0 or any(each in _VOLUMES for each in path.suffixes)
    data, axes = squeezed(data, f"{UNKNOWN_AXIS}{'Z' if is_volume else UNKNOWN_AXIS}YX")
    image = ImageFile(data, axes, steps, "Å" if steps else None, origin=origin)
    tilts = tilt_file(path) if data.ndim == 3 else None
    if tilts is None or len(angles := read_angles(tilts)[0]) != len(data):
        return image
    _notify_slant(path, header)
    return replace(image, axes="AYX", acquisition=Acquisition(angles, "degrees"))


def _opened(path: Path) -> tuple[Any, Any]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Old files lack marks that do not matter.
        with mrcfile.open(path, permissive=True, header_only=True) as file:
            header = file.header
        shape = mrcfile.utils.data_shape_from_header(header)
        dtype = mrcfile.utils.data_dtype_from_header(header)
        if not head_of(path).startswith((b"\x1f\x8b\x08", b"BZh")):
            return header, np.memmap(path, dtype, "r", header.nbytes + int(header.nsymbt), shape)
        require_memory(path, shape, dtype)
        return header, mrcfile.read(path)


def _is_unsigned(header: Any) -> bool:
    stamp, flags = np.frombuffer(header.tobytes(), header.dtype["nx"], 2, 152)
    return bool(stamp == _IMOD and not flags & 1)


def _notify_slant(path: Path, header: Any) -> None:
    """SerialEM notes the axis's angle from the vertical, and IMOD that it has aligned a stack."""
    labels = b" ".join(header.label).decode("latin-1")
    found = re.search(r"Tilt ?axis ?angle = *(-?\d+\.?\d*)", labels, re.IGNORECASE)
    slant = abs((float(found[1]) + 90) % 180 - 90) if found else 0
    if slant > _MOST_SLANT and "transformed" not in labels:
        notify(
            f"{path} has its tilt axis {slant:.0f}° from the vertical. Align the series before "
            "reconstructing it, for example in IMOD."
        )
