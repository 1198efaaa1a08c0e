"""Reads the scans of laboratory machines: a file of settings beside numbered projections."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore._notices import collected_notices, notify
from tvrestore.files._acquisition import Acquisition, cone_of
from tvrestore.files._folders import FileStack
from tvrestore.files._image import FileError, ImageFile, as_scan, chosen_series, decoding
from tvrestore.files._lengths import converted, length_unit
from tvrestore.files._reading import read_image
from tvrestore.files.formats._text import encoding_of, head_of, read_text
from tvrestore.files.scans._settings import Settings
from tvrestore.operators.tomography._geometry import ConeBeam

SETTINGS_SUFFIXES = (".xtekct", ".xtekhelixct", ".log")

_MOST_VIEWS = 1_000_000
_NEARLY_WHITE = 0.75  # of the stated level; an end of the detector that is darker shows no air


@dataclass(frozen=True, eq=False)
class Setup:
    """What a file of settings says. Lengths are in mm, and angles in degrees."""

    frames: dict[int, Path]  # by their views, from 0
    angles: Values
    lengths: tuple[float, float, float]  # from the source to the axis and the detector; the pixel
    shape: tuple[float, float]  # of a frame; 0 where it is not given
    white: float
    row_from_bottom: float | None = None  # of the orbit


def scanner_files(path: Path) -> list[Path]:
    """Return the files of settings that a path is or holds."""
    found = sorted(path.iterdir()) if path.is_dir() else [path]
    return [
        each
        for each in found
        if each.suffix.lower() in SETTINGS_SUFFIXES
        and each.is_file()
        and not each.name.startswith(".")
        and (each.suffix.lower() != ".log" or _is_skyscan(each))
    ]


def read_scanner(path: Path, files: list[Path], series: int | None) -> ImageFile:
    """Read one of the scans that some files of settings describe."""
    setups: dict[Path, tuple[Path, Setup]] = {}
    for each in files:
        read = _skyscan if each.suffix.lower() == ".log" else _nikon
        if (setup := read(Settings(each))).frames:
            setups.setdefault(min(setup.frames.values()), (each, setup))
    if not setups:
        raise FileError(
            f"{files[0]} has no numbered TIFF files beside it. Put the scan's projections there."
        )
    names = [each.name for each, _ in setups.values()]
    file, setup = list(setups.values())[chosen_series(path, names, series, "scans")]
    return replace(_scan(file, setup), series_names=tuple(names))


def _scan(file: Path, setup: Setup) -> ImageFile:
    views = [k for k in sorted(setup.frames) if k < len(setup.angles)]
    if len(views) < len(setup.angles) - 1:
        notify(f"{file.name} lists {len(setup.angles)} views, and {len(views)} of them are there.")
    stack = FileStack([setup.frames[k] for k in views or sorted(setup.frames)[:1]], read_image)
    stated, own = np.array(setup.shape), np.array(stack.shape[1:])
    # Frames that were binned afterwards have larger pixels.
    factor = round(stated[1] / own[1]) if len(own) == 2 and stated[1] else 1
    if not views or len(own) != 2 or not factor or ((stated // factor != own) & (stated > 0)).any():
        raise FileError(
            f"{file} describes frames of {stated[0]:g} × {stated[1]:g} pixels, but "
            f"{min(setup.frames.values()).name} has {' × '.join(map(str, own))}. Put the original "
            "projections beside it, or move it away and give the beam's distances."
        )
    with decoding(file):
        beam = cone_of(*setup.lengths[:2], setup.lengths[2] * factor, stack.shape)
    if setup.row_from_bottom is not None and isinstance(beam, ConeBeam):
        row = stack.shape[1] * factor - 1 - setup.row_from_bottom
        beam = replace(beam, center_row=(row + 0.5) / factor - 0.5)
    known = Acquisition(setup.angles[views], "degrees", _air_level(stack, setup.white), beam=beam)
    return as_scan(stack, known)


def _air_level(stack: FileStack, white: float) -> float:
    """Measure it, since that of corrected frames is seldom quite at the stated level."""
    ends = max(stack.shape[-1] // 25, 1)
    some = np.stack([stack[k] for k in np.linspace(0, len(stack) - 1, 4).astype(int)])
    air = max(float(np.median(some[..., part])) for part in (slice(ends), slice(-ends, None)))
    return air if air > _NEARLY_WHITE * white else white


def _nikon(settings: Settings) -> Setup:
    """Read an .xtekct. Its angles count against ours, as in the readers of CIL and TIGRE."""
    path, name = settings.path, settings.text("Name") or settings.path.stem
    if path.suffix.lower() == ".xtekhelixct":
        raise _helical(path)
    inner = path.parent / re.split(r"[\\/]", settings.text("InputFolderName").rstrip("\\/"))[-1]
    folder = inner if inner.is_dir() and inner.name != ".." else path.parent
    frames = _numbered(folder, settings.text("InputName") or name, first=1)
    count = _count(settings, "Projections", frames)
    step = settings.number("AngularStep", 360 / count)
    listed = _listed_angles(path, count)
    if listed is None:
        listed = np.linspace(0, step * count, count, endpoint=False)
    # The two kinds of list count in opposite senses.
    turns = (listed - listed[0]) * (-1 if (listed[-1] - listed[0]) * step < 0 else 1)
    pixel = settings.length("DetectorPixelSizeX")
    if abs(settings.length("DetectorPixelSizeY", pixel) / pixel - 1) > 0.01:
        raise FileError(f"{path} has pixels that are not square. Resample the projections.")
    for key in ("ObjectTilt", "DetectorOffsetY"):
        if abs(settings.number(key, 0)) > 0.5:
            notify(f"{path.name} sets {key}, which is not applied. The result may be blurred.")
    to_metric = converted(1, length_unit(settings.text("Units")), "mm")
    lengths = settings.length("SrcToObject"), settings.length("SrcToDetector"), pixel
    return Setup(
        frames,
        -(settings.number("InitialAngle", 0) + turns),
        (to_metric * lengths[0], to_metric * lengths[1], to_metric * pixel),
        (settings.number("DetectorPixelsY", 0), settings.number("DetectorPixelsX", 0)),
        settings.number("WhiteLevel", 0),
    )


def _listed_angles(path: Path, count: int) -> Array | None:
    """Return those that the stage reached, from lines of a view's number and its angle."""
    lists = [
        each
        for each in sorted(path.parent.iterdir())
        if each.name.lower().endswith(("_ctdata.txt", ".ang")) and not each.name.startswith(".")
    ]
    lists.sort(key=lambda each: (not each.name.startswith(path.stem), each.suffix == ".ang"))
    for each in lists[:1]:
        with collected_notices():
            text = read_text(each)
        rows = re.findall(r"(?m)^[ \t]*(\d{1,9})[:; \t]+([-+]?\d{1,9}(?:[.,]\d+)?)(?!\S)", text)
        # The header of _ctdata.txt has a line of two numbers too, which the list overrides.
        by_view = {int(view): float(angle.replace(",", ".")) for view, angle in rows}
        first = 0 if 0 in by_view else 1
        if all(first + k in by_view for k in range(count)):
            return np.unwrap([by_view[first + k] for k in range(count)], period=360)
        notify(f"{each.name} lacks some of the {count} angles, so even steps are assumed.")
    return None


def _skyscan(settings: Settings) -> Setup:
    """Read a log. Its optical axis counts from the bottom, as in TIGRE's reader."""
    if re.search("spiral|heli", settings.text("Scanning Trajectory").lower()):
        raise _helical(settings.path)
    frames = _numbered(settings.path.parent, settings.text("Filename Prefix"), first=0)
    step = settings.length("Rotation Step (deg)")
    step *= -1 if settings.text("Rotation Direction").upper() == "CW" else 1
    to_axis = settings.length("Object to Source (mm)")
    to_detector = settings.length("Camera to Source (mm)", to_axis)
    pixel = settings.length("Image Pixel Size (um)") / 1e3 * to_detector / to_axis
    has_row = bool(settings.text("Optical Axis (line)"))
    return Setup(
        frames,
        step * np.arange(_count(settings, "Number Of Files", frames)),
        (to_axis, to_detector, pixel),
        (settings.number("Number Of Rows", 0), settings.number("Number Of Columns", 0)),
        settings.number("Reference Intensity", 0),
        settings.number("Optical Axis (line)") if has_row else None,
    )


def _is_skyscan(path: Path) -> bool:
    head = head_of(path, 20_000)
    return "object to source" in head.decode(encoding_of(head), "replace").lower()


def _count(settings: Settings, name: str, frames: dict[int, Path]) -> int:
    count = settings.length(name, max(frames, default=0) + 1)
    if not 1 <= count <= _MOST_VIEWS:
        raise FileError(
            f"{settings.path} gives {name} as {count:g}; it must be from 1 to {_MOST_VIEWS:,}."
        )
    return round(count)


def _numbered(folder: Path, prefix: str, first: int) -> dict[int, Path]:
    """Return the TIFF files with a prefix; if they were renamed, those of the longest series."""
    files = [
        each
        for each in sorted(folder.iterdir())
        if each.suffix.lower() in (".tif", ".tiff") and not each.name.startswith(".")
    ]
    stems = Counter(each.stem.rstrip("0123456789") for each in files)
    for start in (prefix, *(stem for stem, _ in stems.most_common(1))):
        pattern = re.compile(rf"{re.escape(start)}[-_ ]?(\d{{1,12}})", re.IGNORECASE)
        if found := {int(m[1]): each for each in files if (m := pattern.fullmatch(each.stem))}:
            start_at = min(first, *found) if min(found) < len(found) + 2 else min(found)
            return {number - start_at: each for number, each in found.items()}
    return {}


def _helical(path: Path) -> FileError:
    return FileError(
        f"{path} describes a helical scan. Only a circular orbit can be reconstructed."
    )
