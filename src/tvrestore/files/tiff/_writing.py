"""Writes TIFF in the dialect that holds the image's axes: ImageJ's, else OME, else plain."""

import re
import warnings
from pathlib import Path
from typing import Any

import tifffile

from tvrestore.files._description import KEY, described
from tvrestore.files._image import ImageFile
from tvrestore.files.tiff._imagej import fits_imagej, imagej_options
from tvrestore.files.tiff._notes import RECORD
from tvrestore.files.tiff._ome import as_ome, fits_ome, ome_metadata, with_objective
from tvrestore.files.tiff._tags import HELD, geo_tags, resolution_in_cm


def write_tiff(path: Path, image: ImageFile, *, must_be_ome: bool) -> None:
    """Write an image with its description and its record."""
    image = as_ome(image) if must_be_ome else image
    if fits_imagej(image) and not (must_be_ome or image.is_ome):
        options = imagej_options(image)
    elif must_be_ome or fits_ome(image):
        options = {"ome": True, "metadata": ome_metadata(image), **resolution_in_cm(image)}
    else:
        options = {"ome": False, "metadata": _plain_metadata(image), **resolution_in_cm(image)}
    if re.search("(YXS|SYX)$", image.axes):
        options["planarconfig"] = "contig" if image.axes.endswith("S") else "separate"
        options["photometric"] = "rgb" if image.is_rgb else "minisblack"
    elif image.data.ndim > 1:
        options["photometric"] = "minisblack"
    with warnings.catch_warnings():
        # Past 4 GB, ImageJ's own files too have one directory for all planes.
        warnings.filterwarnings("ignore", ".*truncating ImageJ file")
        tifffile.imwrite(path, image.data, extratags=geo_tags(image), **options)
    if options.get("ome") and image.optics.na:
        xml = with_objective(tifffile.tiffcomment(path), image.optics)
        tifffile.tiffcomment(path, xml.encode())


def _plain_metadata(image: ImageFile) -> dict[str, Any]:
    calibration = {"steps": dict(image.steps), "unit": image.unit, "time_unit": image.time_unit}
    notes = {RECORD: image.record or {}, KEY: described(image, *HELD, "unit")}
    return {"axes": image.axes, **notes, **calibration}
