"""DICOM: a file of one frame or many, or a folder of them."""

import itertools
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np
import pydicom
from pydicom import uid

from tvrestore._notices import notify
from tvrestore.files._image import UNKNOWN_AXIS, FileError, ImageFile, chosen_series, decoding
from tvrestore.files._optics import positive
from tvrestore.files._pixels import Frames
from tvrestore.files.formats._text import head_of
from tvrestore.files.vendors._formats import DICOM, format_of
from tvrestore.tiling._tiles import Index

_BELOW_AIR = -1500  # HU; some scanners pad with such a value, and do not say so
_DECODERS = {  # for which pydicom would need a library under the GPL
    uid.JPEGExtended12Bit: imagecodecs.jpeg8_decode,
    uid.JPEGLossless: imagecodecs.jpeg8_decode,
    uid.JPEGLosslessSV1: imagecodecs.jpeg8_decode,
    uid.JPEGLSLossless: imagecodecs.jpegls_decode,
    uid.JPEGLSNearLossless: imagecodecs.jpegls_decode,
}


@dataclass(frozen=True)
class _Slice:
    path: Path
    frame: int
    number: int  # of its file in the series
    position: tuple[float, ...]  # empty if it has none
    slope: float
    intercept: float
    padding: tuple[float, ...]  # the ends of a range of stored values

    @property
    def is_plain(self) -> bool:
        return (self.slope, self.intercept, self.padding) == (1, 0, ())


class _Slices(Frames):
    """Values in the modality's unit, with NaN for padding."""

    def __init__(self, path: Path, slices: list[_Slice], counts: Index, is_ct: bool) -> None:
        self._slices, self._counts, self._is_ct = slices, counts, is_ct
        first = _stored(_dataset(slices[0].path), slices[0].frame)
        is_plain = all(each.is_plain for each in slices) and not is_ct
        dtype = first.dtype.newbyteorder("=") if is_plain else np.float32
        super().__init__(path, (*counts, *first.shape), dtype, len(counts))

    def _frames(self, indices: list[Index]) -> Iterator[Any]:
        wanted = (self._slices[np.ravel_multi_index(k, self._counts) if k else 0] for k in indices)
        for path, slices in itertools.groupby(wanted, lambda each: each.path):
            with decoding(path):
                dataset = _dataset(path)
                yield from (self._values(each, _stored(dataset, each.frame)) for each in slices)

    def _values(self, own: _Slice, stored: Any) -> Any:
        if self.dtype.kind != "f":
            return stored
        values = stored * own.slope + own.intercept
        if own.padding:
            values[(stored >= min(own.padding)) & (stored <= max(own.padding))] = np.nan
        elif self._is_ct and values.flat[0] < _BELOW_AIR and values.flat[0] == values.flat[-1]:
            values[values == values.flat[0]] = np.nan
        return values


def read(path: Path, series: int | None) -> ImageFile:
    """Describe a file, or one series of a folder, with its slices in their order in space."""
    with warnings.catch_warnings():
        # pydicom remarks on every value that bends the standard.
        warnings.filterwarnings("ignore", module=f"pydicom|{__name__}")
        groups = _series_in(path)
        names = tuple(str(each[0][1].get("SeriesDescription", "")) for each in groups)
        files = groups[chosen_series(path, names, series, "series")]
        head = files[0][1]
        cosines = _numbers(_tag(head, 0, "ImageOrientationPatient"))
        across = np.reshape(cosines if len(cosines) == 6 else [1, 0, 0, 0, 1, 0], (2, 3))
        normal = np.cross(*across)
        slices = [each for file in files for each in _slices_of(*file)]
        slices, sizes, step = _in_order(path, slices, normal)
        pixel = _numbers(_tag(head, 0, "PixelSpacing") or head.get("ImagerPixelSpacing"))
        is_ct = head.get("Modality") == "CT"
        data = _Slices(path, slices, tuple(sizes.values()), is_ct)
        interval = (positive(head.get("FrameTime")) or 0) / 1e3
        axes = "".join(sizes).replace(UNKNOWN_AXIS, "T" if interval else UNKNOWN_AXIS)
        level, width = (_numbers(_tag(head, 0, f"Window{k}"))[:1] for k in ("Center", "Width"))
        directions = [*across.tolist(), normal.tolist()]
        return ImageFile(
            data,
            axes + "YXS"[: data.ndim - len(sizes)],
            dict(zip("YX", pixel, strict=False)) | {"Z": step if pixel else 0, "T": interval},
            "mm" if pixel else None,
            no_data=np.nan if is_ct or slices[0].padding else None,
            origin=dict(zip("XYZ", slices[0].position, strict=False)),
            orientation={"space": "LPS", "directions": directions} if cosines else {},
            windows=((level[0] - width[0] / 2, level[0] + width[0] / 2),)
            if level and width
            else (),
            value_unit="HU" if is_ct else None,
            series_names=names,
            members=tuple(file for file, _ in files) if path.is_dir() else (),
        )


def _series_in(path: Path) -> list[list[tuple[Path, Any]]]:
    """Return the files and headers of each series, the longest first: a scout is seldom meant."""
    groups: dict[object, list[tuple[Path, Any]]] = {}
    for file in sorted(path.iterdir()) if path.is_dir() else [path]:
        is_shown = file == path or (file.is_file() and not file.name.startswith("."))
        if is_shown and format_of(file, head_of(file, 132)) is DICOM:
            with decoding(file):
                head = _dataset(file, stop_before_pixels=True)
                turn = tuple(np.round(_numbers(head.get("ImageOrientationPatient")), 2))
            if "Rows" in head:
                key = head.get("SeriesInstanceUID"), head.Rows, head.get("Columns"), turn
                groups.setdefault(key, []).append((file.resolve(), head))
    if not groups:
        raise FileError(f"{path} is DICOM with no image. Name the folder that holds the slices.")
    return sorted(groups.values(), key=len, reverse=True)


def _slices_of(path: Path, head: Any) -> Iterator[_Slice]:
    count = int(head.get("NumberOfFrames") or 1)
    if count > path.stat().st_size:
        raise ValueError(f"it claims {count} frames")
    padding = _numbers(head.get("PixelPaddingValue")) + _numbers(head.get("PixelPaddingRangeLimit"))
    if head.get("PixelRepresentation"):  # The value may be stored as unsigned even so.
        padding = tuple(each - 2**16 * (each >= 2**15) for each in padding)
    for frame in range(count):
        slope, intercept = (_tag(head, frame, f"Rescale{k}") for k in ("Slope", "Intercept"))
        position = _numbers(_tag(head, frame, "ImagePositionPatient"))
        line = float(slope or 1), float(intercept or 0)
        yield _Slice(path, frame, int(head.get("InstanceNumber") or 0), position, *line, padding)


def _in_order(
    path: Path, slices: list[_Slice], normal: Any
) -> tuple[list[_Slice], dict[str, int], float]:
    """Return the slices, the sizes of the axes that count them, and the distance between two."""
    slices = sorted(slices, key=lambda each: (each.number, each.frame))
    depths = np.round([np.dot(each.position or (0, 0, 0), normal) for each in slices], 5)
    places, counts = np.unique(depths, return_counts=True)
    if len(places) == 1:
        return slices, {UNKNOWN_AXIS: len(slices)} if len(slices) > 1 else {}, 0
    if counts.min() != counts.max():
        raise FileError(
            f"{path} has {counts.max()} slices at {places[counts.argmax()]:g} mm and "
            f"{counts.min()} at {places[counts.argmin()]:g} mm. Move the copies out, or add "
            "the rest."
        )
    gaps = np.diff(places)
    if not (is_even := np.ptp(gaps) <= 0.05 * np.median(gaps)):
        notify(
            f"The slices of {path} lie {gaps.min():g} to {gaps.max():g} mm apart, and are taken "
            "as evenly spaced. Check that none is missing."
        )
    order = np.argsort(depths, kind="stable").reshape(len(places), -1).T
    sizes = {"T": len(order), "Z": len(places)} if len(order) > 1 else {"Z": len(places)}
    return (
        [slices[k] for k in order.flat],
        sizes,
        float(gaps.mean() if is_even else np.median(gaps)),
    )


def _tag(head: Any, frame: int, name: str) -> Any:
    """Look a value up where an enhanced file has it: in a frame's own groups, or in the shared."""
    own = head.get("PerFrameFunctionalGroupsSequence", [])[frame : frame + 1]
    groups = [*own, *head.get("SharedFunctionalGroupsSequence", [])]
    items = (item for group in groups for each in group if each.VR == "SQ" for item in each.value)
    return next((item.get(name) for item in items if name in item), head.get(name))


def _numbers(value: Any) -> tuple[float, ...]:
    if isinstance(value, bytes):
        return (int.from_bytes(value[:2], "little"),)
    return () if value is None or value == "" else tuple(map(float, np.ravel(value)))


def _dataset(path: Path, **options: Any) -> Any:
    dataset = pydicom.dcmread(path, force=True, **options)
    if "TransferSyntaxUID" not in dataset.file_meta:  # An old file has no preamble.
        is_implicit, is_little = dataset.original_encoding
        explicit = uid.ExplicitVRLittleEndian if is_little else uid.ExplicitVRBigEndian
        dataset.file_meta.TransferSyntaxUID = (
            uid.ImplicitVRLittleEndian if is_implicit else explicit
        )
    return dataset


def _stored(dataset: Any, frame: int) -> Any:
    if decode := _DECODERS.get(dataset.file_meta.TransferSyntaxUID):
        count = int(dataset.get("NumberOfFrames") or 1)
        values = decode(pydicom.encaps.get_frame(dataset.PixelData, frame, number_of_frames=count))
        if dataset.PixelRepresentation:
            spare = 8 * values.itemsize - dataset.BitsStored
            values = (values.view(f"i{values.itemsize}") << spare) >> spare
        return values
    values = pydicom.pixels.pixel_array(dataset, index=frame)
    is_indexed = dataset.PhotometricInterpretation == "PALETTE COLOR"
    return pydicom.pixels.apply_color_lut(values, dataset) if is_indexed else values
