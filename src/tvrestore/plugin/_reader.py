"""Opens image files and scans as layers that have the file's axes, voxel size and colours."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore._notices import collected_notices, notify
from tvrestore.files._folders import files_in, require_one_series
from tvrestore.files._image import FileError, ImageFile, decoding
from tvrestore.files._reading import read_image
from tvrestore.files.formats._envi import header_of
from tvrestore.files.formats._mat import holds_sinogram
from tvrestore.files.formats._text import head_of
from tvrestore.files.scans._reading import HDF5_SUFFIXES, read_scan
from tvrestore.files.scans._scanners import SETTINGS_SUFFIXES, scanner_files
from tvrestore.files.vendors._formats import format_of, is_dicom_folder
from tvrestore.files.zarr._reading import is_plate, is_zarr
from tvrestore.plugin._calibration import PART, fingerprint, geometry_of, metadata_of

LayerData = tuple[Any, dict[str, Any], str]
Reader = Callable[[str], list[LayerData]]

_MOST_LAYERS, _MOST_LOADED = 64, 2e9  # past which no more scenes are opened; the second in bytes
# Other formats use these names too.
_SHARED_SUFFIXES = (".hdr", ".img", ".raw", ".dat", ".bil", ".bip", ".bsq", ".map", ".zip")
_COLOURS = ("green", "magenta", "cyan", "yellow", "red", "blue")


def get_reader(path: str | list[str]) -> Reader | None:
    """Offer to read one file or folder; napari's own reader stacks a list of files."""
    if not isinstance(path, str | Path):
        return None
    suffix = (file := Path(path)).suffix.lower()
    if suffix in HDF5_SUFFIXES:
        from tvrestore.files.scans._hdf5 import holds_scan

        return _read_scan if holds_scan(file) else None
    if is_zarr(file):
        with decoding(file):
            return None if is_plate(file) else _read
    if file.is_dir():
        return _read if is_dicom_folder(file) or _holds_tiffs(file) else None
    if suffix in SETTINGS_SUFFIXES:
        return _read_scan if scanner_files(file) else None
    if suffix == ".mat":
        return _read_mat
    if suffix in _SHARED_SUFFIXES:
        head = head_of(file, 2048)
        is_marked = (vendor := format_of(file, head)) and (
            vendor.is_marked(head) or suffix != ".map"
        )
        return _read if is_marked or header_of(file, head) else None
    return _read


def as_layers(image: ImageFile, name: str) -> list[LayerData]:
    """Describe an image as layers: one for each of a few channels, otherwise one for all."""
    data, axes = image.data, image.axes
    if image.is_rgb:
        data, axes = np.moveaxis(data, axes.index("S"), -1), axes.replace("S", "")
    options: dict[str, Any] = {"name": name, "rgb": image.is_rgb, "metadata": _metadata(image)}
    if image.is_rgb and data.dtype.kind == "f" and (peak := float(np.nanmax(data))) > 1:
        options["contrast_limits"] = (0, max(peak, 255))
    if "C" not in axes or image.channels > len(_COLOURS):
        options["metadata"][PART] = {"fingerprint": fingerprint(data)}
        is_single = image.channels == 1
        look = {} if image.is_rgb else _look(image, data) if is_single else _contrast(image, data)
        return [(data, options | look | _geometry(image, axes), "image")]
    options.update(_geometry(image, axes.replace("C", "")), blending="additive")
    layers = []
    for index, values in enumerate(np.moveaxis(data, axes.index("C"), 0)):
        own = image.of_channel(index)
        label = own.channel_names[0] if own.channel_names else f"channel {index}"
        named: dict[str, Any] = {
            "name": f"{name} {label}",
            "colormap": _COLOURS[index],
            "metadata": _metadata(own),
        }
        named["metadata"][PART] = {"fingerprint": fingerprint(values), "channel": index}
        layers.append((values, options | named | _look(own, values), "image"))
    return layers


def _read(path: str) -> list[LayerData]:
    """Open a file's scenes too, hidden, so that any of them can be run."""
    file = Path(path)
    with collected_notices() as notices:
        first = read_image(file, is_lazy=True)
    if (count := len(first.series_names)) < 2:
        for notice in notices:
            notify(notice)
        return _levels(first, file.stem)
    layers: list[LayerData] = []
    for index, title in enumerate(first.series_names):
        loaded = sum(data.nbytes for data, _, _ in layers if isinstance(data, np.ndarray))
        if len(layers) >= _MOST_LAYERS or loaded > _MOST_LOADED:
            notify(
                f"{file.name} holds {count} images, and the first {index} are opened. In the "
                "console, tvrestore.imread(path, series) opens any other."
            )
            break
        image = read_image(file, index, is_lazy=True)
        for data, options, kind in _levels(image, f"{file.stem} {title or index}"):
            options["metadata"][PART]["series"] = index
            layers.append((data, options | {"visible": not index}, kind))
    # The first is put on top, where napari selects it.
    return sorted(layers, key=lambda layer: layer[1]["visible"])


def _levels(image: ImageFile, name: str) -> list[LayerData]:
    if isinstance(image.data, np.ndarray):
        return as_layers(image, name)
    import dask.array as da

    planes = tuple(1 if letter not in "YXS" else -1 for letter in image.axes)
    arrays = (
        da.from_array(each, getattr(each, "chunks", planes), name=False, fancy=False)
        for each in (image.data, *image.coarser)
    )
    levels = [as_layers(replace(image, data=each), name) for each in arrays]
    if len(levels) == 1:
        return levels[0]
    return [([each[0] for each in same], same[0][1], "image") for same in zip(*levels, strict=True)]


def _read_scan(path: str) -> list[LayerData]:
    return as_layers(read_scan(Path(path)), Path(path).stem)


def _read_mat(path: str) -> list[LayerData]:
    with decoding(Path(path)):
        is_scan = holds_sinogram(Path(path))
    return _read_scan(path) if is_scan else _read(path)


def _holds_tiffs(folder: Path) -> bool:
    """Tell whether a folder is one series of them. napari's own reader takes any other."""
    with suppress(FileError):
        require_one_series(files_in(folder, (".tif", ".tiff")), "")
        return True
    return False


def _metadata(image: ImageFile) -> dict[str, Any]:
    record = {"tvrestore": image.record} if image.record else {}
    return metadata_of(image, *["origin"] * _is_placed(image)) | record


def _is_placed(image: ImageFile) -> bool:
    """Scenes would be specks far apart, so they are all shown in one place."""
    return len(image.series_names) < 2


def _geometry(image: ImageFile, axes: str) -> dict[str, Any]:
    place = [image.origin.get(axis, 0) * _is_placed(image) for axis in axes]
    return geometry_of(image, axes) | {"translate": place}


def _look(image: ImageFile, data: Any) -> dict[str, Any]:
    """Return that of one channel."""
    is_tinted = image.colours and (image.colours[0] != "#ffffff" or "C" in image.axes)
    look = {"colormap": image.colours[0]} if is_tinted else {}
    is_lazy = image.windows and not isinstance(data, np.ndarray)
    return look | ({"contrast_limits": image.windows[0]} if is_lazy else _contrast(image, data))


def _contrast(image: ImageFile, data: Any) -> dict[str, Any]:
    """Set it where napari's own would show nothing: for a few counts, or beside a no-data value."""
    if not isinstance(data, np.ndarray) or (image.no_data is None and data.dtype != np.uint8):
        return {}
    known = data if image.no_data is None else data[(data != image.no_data) & np.isfinite(data)]
    low, high = (float(known.min()), float(known.max())) if known.size else (0, 0)
    return {"contrast_limits": (low, high)} if low < high else {}
