"""Reads ENVI: a text header beside raw data.

Spectral Python refuses headers that lack the byte order, or are not in the system's encoding.
"""

import re
from pathlib import Path

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore._notices import notify
from tvrestore.files._bands import Bands, in_nanometres
from tvrestore.files._image import FileError, ImageFile
from tvrestore.files.formats._map_info import geo_of
from tvrestore.files.formats._text import beside, encoding_of, head_of, read_text

_TYPES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}
_ORDERS = {"bsq": "CYX", "bil": "YCX", "bip": "YXC"}
_DATA_SUFFIXES = ("", ".img", ".dat", ".raw", ".bin", ".sli", ".cube", ".bsq", ".bil", ".bip")
# What may lie beside a header under its name, and is not its data.
_OTHER_KINDS = re.compile(
    r"\.(hdr|sta|enp|aux|ovr|xml|kml|prj|json|txt|[ct]sv|log|pdf|png|jpe?g|bmp|tiff?|mat|npy|zip)"
)


def header_of(path: Path, head: bytes) -> Path | None:
    """Return the header of a file that is ENVI's header or data."""
    if _is_header(head):
        return path
    is_data = not _OTHER_KINDS.fullmatch(path.suffix.lower())
    header = beside(path, [f"{path.name}.hdr", f"{path.stem}.hdr"]) if is_data else None
    return header if header and _is_header(head_of(header)) else None


def _is_header(head: bytes) -> bool:
    text = head.decode(encoding_of(head), "ignore")
    return text.lstrip("\ufeff \t\r\n").upper().startswith("ENVI")


def read_envi(path: Path, head: bytes) -> ImageFile:
    """Map a cube as (band, line, sample), without loading it."""
    fields, data, files = _opened(path, head)
    if fields.keys() & {"data gain values", "data offset values"}:
        notify(
            f"{path} lists gains or offsets for its bands. The stored values are used as they are."
        )
    no_data = _numbers(fields, "data ignore value")
    return ImageFile(
        data,
        "CYX",
        no_data=no_data[0] if no_data else None,
        channel_names=tuple(_items(fields, "band names")),
        bands=_bands(path, fields, len(data)),
        geo=geo_of(path, _items(fields, "map info"), fields.get("coordinate system string", "")),
        members=tuple(files),
    )


def read_spectra(path: Path, head: bytes) -> tuple[Array, list[str], tuple[float, ...]]:
    """Return a spectral library's (band, material) values, its names and its wavelengths."""
    fields, data, _ = _opened(path, head)
    if len(data) != 1:
        raise FileError(f"{path} is a cube, and no spectral library. Name a file of spectra.")
    bands, names = _bands(path, fields, data.shape[2]), _items(fields, "spectra names")
    values = np.array(data[0].T, float) / (bands.scale or 1)
    values[np.isin(values, _numbers(fields, "data ignore value"))] = np.nan
    return values, names if len(names) == data.shape[1] else [], bands.wavelengths


def _opened(path: Path, head: bytes) -> tuple[dict[str, str], Values, list[Path]]:
    header = header_of(path, head)
    assert header
    text = re.sub(r"(?m)^\s*;.*$", "", read_text(header))
    pairs = re.findall(r"(?m)^([^={}\n]+)=[ \t]*(\s*\{[^}]*\}|.*)", text)
    fields = {
        " ".join(key.lower().split()): value.strip().strip("{}").strip() for key, value in pairs
    }

    def whole(name: str, default: int | None = None) -> int:
        if not (value := fields.get(name, str(default))).isdecimal():
            raise FileError(
                f"{header} lacks a whole number for {name!r}. Add the line, or export the cube "
                "again."
            )
        return int(value)

    sizes = {"C": whole("bands"), "Y": whole("lines"), "X": whole("samples")}
    kind = _TYPES.get(whole("data type"))
    order = _ORDERS.get(fields.get("interleave", "bsq" if sizes["C"] == 1 else "").lower())
    if not kind or not order or fields.get("file compression", "0") != "0":
        raise FileError(
            f"{header} must describe uncompressed real numbers, with the interleave bsq, bil or "
            "bip. Export the cube so."
        )
    raw = path if path != header else _data_beside(header)
    if raw is None:
        raise FileError(
            f"{header} has no data file beside it. Keep {header.stem}.img or .raw in the same "
            "folder."
        )
    dtype, offset = np.dtype("<>"[bool(whole("byte order", 0))] + kind), whole("header offset", 0)
    shape = [sizes[axis] for axis in order]
    (before, after), (minor_before, minor_after) = (
        _frame_offsets(header, fields, kind) for kind in ("major", "minor")
    )
    minor = minor_before + shape[2] * dtype.itemsize + minor_after
    major = before + shape[1] * minor + after
    needed = offset + shape[0] * major - after - minor_after
    if raw.stat().st_size < needed or 0 in sizes.values():
        raise FileError(
            f"{raw} has {raw.stat().st_size:,} bytes, and its header describes {needed:,}. Copy "
            "both again."
        )
    first, strides = offset + before + minor_before, (major, minor, dtype.itemsize)
    data: Values = np.ndarray(shape, dtype, np.memmap(raw, np.uint8, "r"), first, strides)
    return fields, data.transpose([order.index(axis) for axis in "CYX"]), [header, raw]


def _data_beside(header: Path) -> Path | None:
    """Return the file that has a usual suffix, or else the largest that has the header's name."""
    own = [each for each in header.parent.iterdir() if each.stem.lower() == header.stem.lower()]
    own = [
        each for each in own if each.is_file() and not _OTHER_KINDS.fullmatch(each.suffix.lower())
    ]
    usual = beside(header, [header.stem + each for each in _DATA_SUFFIXES])
    return usual or max(own, key=lambda each: each.stat().st_size, default=None)


def _frame_offsets(header: Path, fields: dict[str, str], kind: str) -> list[int]:
    """Return the bytes before and after each run of the last axis (minor) or last two (major)."""
    offsets = re.findall(r"[^,\s]+", fields.get(f"{kind} frame offsets", "")) or ["0", "0"]
    if len(offsets) != 2 or not all(map(str.isdecimal, offsets)):
        raise FileError(f"{header} must give its {kind} frame offsets as {{before, after}}.")
    return list(map(int, offsets))


def _bands(path: Path, fields: dict[str, str], count: int) -> Bands:
    lists = {name: _numbers(fields, name) for name in ("wavelength", "bbl")}
    for name, values in lists.items():
        if values and len(values) != count:
            raise FileError(
                f"The header of {path} lists {len(values)} values of {name} for {count} bands. "
                "Correct or delete the list."
            )
    unit = fields.get("wavelength units", "")
    is_length = not re.search("index|wavenumber|hz", unit, re.IGNORECASE)
    scale = _numbers(fields, "reflectance scale factor")
    return Bands(
        in_nanometres(lists["wavelength"], unit) if is_length else (),
        tuple(map(bool, lists["bbl"])),
        scale[0] if scale else None,
    )


def _items(fields: dict[str, str], name: str) -> list[str]:
    return [item.strip() for item in fields.get(name, "").split(",") if item.strip()]


def _numbers(fields: dict[str, str], name: str) -> list[float]:
    return [float(each) for each in re.findall(r"[^,\s]+", fields.get(name, ""))]
