"""Reads scans from HDF5: Data Exchange, and NeXus as NXtomo and Diamond lay it out."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import hdf5plugin  # noqa: F401  (it registers the filters of beamlines, such as Bitshuffle)
import numpy as np

from tvrestore._arrays import Values
from tvrestore._notices import notify
from tvrestore.files._acquisition import Acquisition, cone_of, notify_divergent
from tvrestore.files._image import FileError, ImageFile, as_scan, chosen_series, decoding
from tvrestore.files._lengths import converted, is_known, length_unit
from tvrestore.files.scans._angles import unit_named_in
from tvrestore.tiling.storage._lazy import LazyArray

_PROJECTION, _FLAT, _DARK, _INVALID = range(4)  # NXtomo's image keys
_LEAST_STRAY = 0.25  # pixels
_DEEPEST = 8  # virtual datasets within each other


class Frames(LazyArray):
    """Some frames of a dataset, with its axes put in the order (frame, row, detector)."""

    def __init__(self, dataset: Any, chosen: Values | None = None) -> None:
        self._name, self._order = dataset.name, _axis_order(dataset)
        count, *frame = (dataset.shape[axis] for axis in self._order)
        self._frames = np.arange(count) if chosen is None else np.flatnonzero(chosen)
        self._path = Path(dataset.file.filename).resolve()  # which a link may lead to
        super().__init__((len(self._frames), *frame), dataset.dtype)

    def _read(self, box: tuple[slice, ...]) -> Values:
        frames = self._frames[box[0]]
        with decoding(self._path), h5py.File(self._path) as file:
            pieces = []
            for run in np.split(frames, np.flatnonzero(np.diff(frames) > 1) + 1):
                index = (slice(run[0], run[-1] + 1), *box[1:])
                stored = tuple(index[k] for k in np.argsort(self._order))
                pieces.append(file[self._name][stored].transpose(self._order))
        return np.concatenate(pieces) if len(pieces) > 1 else pieces[0]


def holds_scan(path: Path) -> bool:
    """Tell whether a file is one that `read_hdf5_scan` knows."""
    try:
        with h5py.File(path) as file:
            return bool(_scans(file))
    except OSError:
        return False


def read_hdf5_scan(path: Path, series: int | None) -> ImageFile:
    """Read one scan's description. Its frames stay in the file."""
    with decoding(path), h5py.File(path) as file:
        if not (scans := _scans(file)):
            raise FileError(
                f"{path} has neither Data Exchange's exchange/data nor an NXtomo entry. If it "
                "links to other files, put them beside it; otherwise export the projections as "
                "TIFF."
            )
        read, group = scans[chosen_series(path, [""] * len(scans), series, "scans")]
        scan: ImageFile = read(path, group)
    return replace(scan, series_names=("",) * len(scans))


def _scans(file: Any) -> list[tuple[Any, Any]]:
    groups = {name: each for name in file if isinstance(each := file.get(name), h5py.Group)}
    entries = [
        each for group in groups.values() for each in (group, *_members(group, "NXsubentry"))
    ]
    return [
        *(
            (_data_exchange, group)
            for name, group in groups.items()
            if re.fullmatch(r"exchange(_?\d+)?", name) and group.get("data") is not None
        ),
        *((_nxtomo, entry) for entry in entries if _detector(entry) is not None),
    ]


def _data_exchange(path: Path, group: Any) -> ImageFile:
    data = _frames(path, group["data"])
    for name in {"data_white", "data_dark"} & set(group):
        if group.get(name) is None:
            raise FileError(f"{path} links its {name} to a file that is missing. Copy that too.")
        _require_sources(path, group[name])
    # The APS's tomoscan keeps what it has no frames or list for among its settings.
    settings = _datasets_in(group.parent.get("process/acquisition"))
    flat, dark = (
        Frames(each)
        if (each := group.get(name)) is not None and each.size
        else _number(settings.get(f"{kind}_field_value", 0)) or None
        for name, kind in (("data_white", "flat"), ("data_dark", "dark"))
    )
    start, step = (settings.get(f"rotation_{k}", settings.get(k)) for k in ("start", "step"))
    if (theta := group.get("theta")) is None and step is not None and _number(step):
        first = 0.0 if start is None else _number(start)
        angles = Acquisition(first + _number(step) * np.arange(len(data)), "degrees")
    elif theta is None:
        notify(
            f"{path} has no angles. As Data Exchange says, they are taken to run evenly from "
            "0 to 180°."
        )
        angles = Acquisition(np.linspace(0, 180, len(data)), "degrees")
    else:
        angles = Acquisition(np.ravel(theta), unit_named_in(_text(theta.attrs.get("units"))))
    known = replace(angles, flat=flat, dark=dark)
    instrument = group.parent.get("measurement/instrument", {})
    for name in ("objective/resolution", "detection_system/objective/resolution"):
        if name in instrument and _number(instrument[name]) > 0:
            return _described(data, known, instrument[name], "µm")
    return _described(data, known, instrument.get("detector/actual_pixel_size_x"), "m")


def _nxtomo(path: Path, entry: Any) -> ImageFile:
    detector = _detector(entry)
    dataset, keys = detector["data"], np.ravel(detector["image_key"])
    if (control := detector.get("image_key_control")) is not None:  # ESRF marks views for alignment
        keys = np.where(np.ravel(control) < 0, _INVALID, keys)
    places = [*_members(entry, "NXsample", "sample"), *_members(entry, "NXdata", "data")]
    theta = next((each["rotation_angle"] for each in places if "rotation_angle" in each), None)
    theta = _scanned_angle(entry, len(keys)) if theta is None else theta
    if len(keys) != len(dataset) or (theta is not None and theta.size != len(keys)):
        raise FileError(
            f"{path} has {len(dataset)} frames, but not as many image keys and angles. Was the "
            "scan cut short? Export it again."
        )
    flat, dark = (Frames(dataset, keys == key) if key in keys else None for key in (_FLAT, _DARK))
    known = Acquisition(flat=flat, dark=dark)
    if theta is not None:
        known = replace(
            known,
            angles=np.ravel(theta)[keys == _PROJECTION],
            angle_unit=unit_named_in(_text(theta.attrs.get("units"))),
        )
    # The sample's is the size at the object, and the detector's that of its chip.
    holders = [*_members(entry, "NXsample", "sample"), detector]
    pixel = next((each["x_pixel_size"] for each in holders if "x_pixel_size" in each), None)
    frames = _frames(path, dataset, keys == _PROJECTION)
    if beam := _divergent_beam(entry, detector, pixel, frames.shape):
        return as_scan(frames, replace(known, beam=beam))
    return _described(frames, known, pixel, None)


def _divergent_beam(entry: Any, detector: Any, pixel: Any, shape: tuple[int, ...]) -> Any:
    """Return the beam if the source is near enough to matter. Distances count from the sample."""
    sources = [
        each
        for instrument in _members(entry, "NXinstrument", "instrument")
        for each in _members(instrument, "NXsource", "source")
    ]
    to_axis = next((abs(_millimetres(each.get("distance"))) for each in sources), 0.0)
    beyond, size = abs(_millimetres(detector.get("distance"))), _millimetres(pixel)
    if not (to_axis > 0 and size > 0):
        return None
    if pixel != detector.get("x_pixel_size"):  # It is the size at the sample.
        size *= 1 + beyond / to_axis
    elif "distance" not in detector:
        notify_divergent(Path(entry.file.filename).name)
        return None
    strays = (shape[-1] / 2) ** 2 * size / (to_axis + beyond)  # pixels, from a parallel ray
    return cone_of(to_axis, to_axis + beyond, size, shape) if strays > _LEAST_STRAY else None


def _millimetres(dataset: Any) -> float:
    """Return a length; 0 if it or its unit is not known."""
    unit = None if dataset is None else length_unit(_text(dataset.attrs.get("units")))
    return float(np.nan_to_num(converted(_number(dataset), unit, "mm"))) if is_known(unit) else 0.0


def _scanned_angle(entry: Any, count: int) -> Any:
    """Find the motor that Diamond's scans turn, with what it reached before what it was set to."""
    found = {
        name: each
        for group in _members(entry, "NXdata")
        for name in group
        if re.search("theta|rot|angle|omega", name.lower())
        and getattr(each := group.get(name), "shape", None) == (count,)
    }
    return found[min(found, key=lambda name: name.endswith("_set"))] if found else None


def _require_sources(path: Path, dataset: Any, depth: int = 0) -> None:
    """Follow a virtual dataset to its ends. HDF5 would fill in zeros for what is missing."""
    own = Path(dataset.file.filename)
    sources = dataset.virtual_sources() if dataset.is_virtual and depth < _DEEPEST else ()
    for name, inner in dict.fromkeys((each.file_name, each.dset_name) for each in sources):
        places = [own] if name == "." else [own.parent / name, own.parent / Path(name).name]
        # HDF5 also looks beside the file, for one whose full path has gone.
        if not (found := next(filter(Path.exists, places[: 1 + Path(name).is_absolute()]), None)):
            raise FileError(f"{path} keeps its frames in {name}, which is missing. Copy that too.")
        with h5py.File(found) as file:
            if (source := file.get(inner)) is None:
                raise FileError(
                    f"{path} keeps its frames in {inner} of {found.name}, which is missing or "
                    "links to a missing file. Copy all files of the scan."
                )
            _require_sources(path, source, depth + 1)


def _frames(path: Path, dataset: Any, chosen: Values | None = None) -> Frames:
    _require_sources(path, dataset)
    if dataset.ndim not in (2, 3) or not (frames := Frames(dataset, chosen)).size:
        raise FileError(
            f"{path} has no projections in {dataset.name}, of shape {dataset.shape}. Choose a "
            "file that has."
        )
    return frames


def _described(
    data: Any, acquisition: Acquisition, pixel: Any, usual_unit: str | None
) -> ImageFile:
    image = as_scan(data, acquisition)
    unit = None if pixel is None else length_unit(_text(pixel.attrs.get("units"))) or usual_unit
    if not is_known(unit) or not (size := converted(_number(pixel), unit, "µm")) > 0:
        return image
    return replace(image, steps=dict.fromkeys(image.axes[1:], size), unit="µm")


def _detector(entry: Any) -> Any:
    detectors = [
        each
        for instrument in _members(entry, "NXinstrument", "instrument")
        for each in _members(instrument, "NXdetector", "detector")
    ]
    candidates = [*detectors, *_members(entry, "NXdata", "data")]
    return next(
        (each for each in candidates if each.get("data") is not None and "image_key" in each), None
    )


def _members(group: Any, kind: str, usual_name: str = "") -> list[Any]:
    groups = {name: each for name in group if isinstance(each := group.get(name), h5py.Group)}
    return [
        each
        for name, each in groups.items()
        if name == usual_name or _text(each.attrs.get("NX_class")) == kind
    ]


def _axis_order(dataset: Any) -> list[int]:
    """Follow Data Exchange's attribute, such as y:theta:x."""
    names = [name.strip()[:5] for name in _text(dataset.attrs.get("axes")).lower().split(":")]
    is_named = sorted(names) == ["theta", "x", "y"] and dataset.ndim == 3
    return (
        [names.index(name) for name in ("theta", "y", "x")]
        if is_named
        else list(range(dataset.ndim))
    )


def _datasets_in(group: Any) -> dict[str, Any]:
    """Return those at any depth that hold one number, by their own names."""
    names: list[str] = []
    if group is not None:
        group.visit(names.append)
    members = {name.rpartition("/")[2]: group[name] for name in names}
    return {
        name: each
        for name, each in members.items()
        if isinstance(each, h5py.Dataset) and each.size == 1 and each.dtype.kind in "uif"
    }


def _number(dataset: Any) -> float:
    return float(np.ravel(dataset)[0])


def _text(value: Any) -> str:
    parts = np.ravel("" if value is None else value)
    return ":".join(
        each.decode(errors="replace") if isinstance(each, bytes) else str(each) for each in parts
    )
