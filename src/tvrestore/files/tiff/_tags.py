"""What any TIFF may say in its tags: a resolution, GeoTIFF's place, and GDAL's no-data value."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore.files._image import ImageFile
from tvrestore.files._lengths import converted, is_known

HELD = ("geo", "no_data")

_NO_DATA = 42113
_GEO = {  # each tag's number and type
    "ModelPixelScale": (33550, "d"),
    "ModelTiepoint": (33922, "d"),
    "ModelTransformation": (34264, "d"),
    "GeoKeyDirectory": (34735, "H"),
    "GeoDoubleParams": (34736, "d"),
    "GeoAsciiParams": (34737, "s"),
    "RPCCoefficient": (50844, "d"),
}


def pixel_steps(page: Any) -> dict[str, float]:
    """Return the pixel size, in the resolution's unit."""
    return {axis: 1 / each for axis, each in zip("XY", page.resolution, strict=True) if each > 0}


def with_resolution(image: ImageFile, page: Any) -> ImageFile:
    """Take the pixel size of a file that has no dialect."""
    unit = {2: "in", 3: "cm"}.get(int(page.resolutionunit))
    # These resolutions are what programs write when they know none.
    if unit is None or page.resolution[0] in (0, 1, 72, 96):
        return replace(image, steps=pixel_steps(page) if len(set(page.resolution)) > 1 else {})
    return replace(image, steps=pixel_steps(page), unit=unit)


def resolution_in_cm(image: ImageFile) -> dict[str, Any]:
    """Return the options from which programs that know no dialect take the pixel size."""
    if not is_known(image.unit) or not image.steps.keys() >= {"X", "Y"}:
        return {}
    resolution = [1 / converted(image.steps[axis], image.unit, "cm") for axis in "XY"]
    fits = max(resolution) < 2**32
    return {"resolution": resolution, "resolutionunit": "CENTIMETER"} if fits else {}


def with_geo_tags(image: ImageFile, page: Any) -> ImageFile:
    """Take the place and the no-data value."""
    with suppress(TypeError, ValueError):
        image = replace(image, no_data=float(page.tags.valueof(_NO_DATA)))
    found = {name: page.tags.valueof(code) for name, (code, _) in _GEO.items() if code in page.tags}
    geo = {k: v if isinstance(v, str) else tuple(np.ravel(v).tolist()) for k, v in found.items()}
    return replace(image, geo=geo)


def geo_tags(image: ImageFile) -> list[tuple[int, str, int, Any, bool]]:
    """Return the same as tifffile's extra tags."""
    tags: list[tuple[int, str, Any]] = []
    if image.no_data is not None:
        tags.append((_NO_DATA, "s", f"{image.no_data:.17g}".encode()))
    for name, (code, kind) in _GEO.items():
        if value := image.geo.get(name):
            numbers = int if kind == "H" else float
            tags.append((code, kind, value.encode() if kind == "s" else [*map(numbers, value)]))
    return [(code, kind, len(value) * (kind != "s"), value, True) for code, kind, value in tags]
