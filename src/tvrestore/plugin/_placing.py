"""Where a result layer lies, and how it looks."""

from typing import Any

import numpy as np
from napari.layers import Image
from napari.utils.transforms import CompositeAffine

from tvrestore.frontend._scan import ScanSpec
from tvrestore.plugin._layers import downsampling
from tvrestore.plugin._multiscale import level_data

_SUBSAMPLE = 1 << 18  # samples
_GEOMETRY = ("scale", "translate", "rotate", "shear", "affine", "units", "axis_labels")
_LOOK = ("colormap", "contrast_limits", "gamma", "blending", "opacity", "rendering", "rgb")


def place_of(
    source: Any, level: int, without: int | None = None, corner: Any = 0
) -> dict[str, Any]:
    """Return the options that lay a layer over a level of its source, less any one axis.

    `corner` is the source's sample at which the layer begins.
    """
    state = source.as_layer_data_tuple()[1]
    place = {key: state[key] for key in _GEOMETRY}
    if level or np.any(corner):
        factors = downsampling(source, level)
        to_physical = CompositeAffine(**{key: state[key] for key in _GEOMETRY[:4]})
        place.update(
            scale=source.scale * factors,
            translate=to_physical((factors - 1) / 2 + factors * corner),
        )
    if without is None or without >= source.ndim:
        return place
    kept, shear = np.delete(range(source.ndim), without), _shear_matrix(place)
    matrices = {"rotate": place["rotate"], "shear": shear, "affine": place["affine"]}
    lists = {key: [place[key][axis] for axis in kept] for key in place.keys() - matrices.keys()}
    return lists | {
        key: np.delete(np.delete(each, without, 0), without, 1) for key, each in matrices.items()
    }


def place_of_slices(source: Any, level: int, ndim: int, scan: ScanSpec) -> dict[str, Any]:
    """Return the place of a reconstruction, whose voxels are the detector's pixels at the axis."""
    *_, row, pixel = np.abs(source.scale) * downsampling(source, level)
    unit = source.units[-1]
    if voxel := scan.voxel():
        row = pixel = voxel / scan.binning
        unit = "µm"
    lists = {
        "scale": [scan.binning * each for each in (row, pixel, pixel)],
        "translate": [(scan.rows[0] or 0) * row, 0, 0],
        "units": [unit] * 3,
        "axis_labels": ["z", "y", "x"],
    }
    return {key: values[-ndim:] for key, values in lists.items()}


def with_leading_axis(place: dict[str, Any], label: str) -> dict[str, Any]:
    """Return a place with one more axis, in front."""
    from scipy.linalg import block_diag

    usual = {"scale": 1, "translate": 0, "units": "pixel", "axis_labels": label}
    matrices = {
        "rotate": place.get("rotate"),
        "shear": _shear_matrix(place),
        "affine": place.get("affine"),
    }
    return {key: [first, *place[key]] for key, first in usual.items()} | {
        key: block_diag(1, each) for key, each in matrices.items() if each is not None
    }


def overlay(source: Any, data: Any, place: dict[str, Any], **options: Any) -> Any:
    """Make a layer that looks like its source. A list of arrays is a pyramid."""
    state = source.as_layer_data_tuple()[1]
    look = {key: state[key] for key in _LOOK}
    layer = Image(data, multiscale=isinstance(data, list), **look | place | options)
    layer.contrast_limits_range = source.contrast_limits_range
    layer.contrast_limits = source.contrast_limits
    return layer


def fit_contrast(layer: Any) -> None:
    """Set a grey layer's contrast from a subsample of all of it."""
    data = level_data(layer, -1)
    if not isinstance(data, np.ndarray):
        data = np.asarray(data[tuple(n // 2 for n in data.shape[:-2])][:4096, :4096])
    some = data.flat[:: max(data.size // _SUBSAMPLE, 1) | 1]
    known = some[np.isfinite(some)]
    least, low, high, most = np.quantile(known if known.size else [0], (0, 0.001, 0.9995, 1))
    if least < most:
        layer.contrast_limits_range = (least, most)
        layer.contrast_limits = (low, high) if low < high else (least, most)


def _shear_matrix(place: dict[str, Any]) -> Any:
    if np.ndim(given := place.get("shear", 0)) == 2:
        return given
    shear = np.eye(len(place["scale"]))
    shear[np.triu_indices(len(shear), 1)] = given
    return shear
