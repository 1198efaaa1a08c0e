"""The dialects of Zeiss's LSM and of Micro-Manager."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from tvrestore._notices import notify
from tvrestore.files._bands import Bands
from tvrestore.files._image import ImageFile, chosen_series, hex_colour
from tvrestore.files._lengths import converted
from tvrestore.files._optics import Optics, index_of
from tvrestore.files._pixels import taken
from tvrestore.files.tiff._imagej import with_imagej
from tvrestore.files.tiff._ome import ome_images, with_ome
from tvrestore.files.tiff._tags import pixel_steps


def with_lsm(image: ImageFile, metadata: dict[str, Any]) -> ImageFile:
    """Describe a scan, whose objective is named as in "63x/1.4 Oil"."""
    steps = {axis: converted(metadata[f"VoxelSize{axis}"], "m", "µm") for axis in "XYZ"}
    ranges = np.reshape(metadata.get("ChannelWavelength", []), (-1, 2))
    bands = Bands(tuple((1e9 * ranges.mean(axis=1)).tolist()) if ranges.all() else ())
    name = str(metadata.get("ScanInformation", {}).get("Objective", ""))
    na = (re.findall(r"/\s*(\d[.,]\d+)", name) or [""])[0].replace(",", ".")
    channels = metadata.get("ChannelColors") or {}
    return replace(
        image,
        steps={**steps, "T": metadata.get("TimeIntervall", 0)},
        unit="µm",
        channel_names=tuple(channels.get("ColorNames", ())),
        colours=tuple(hex_colour(*each[:3]) for each in channels.get("Colors", ())),
        bands=bands,
        optics=Optics.parsed("confocal", na, index_of(name), bands.wavelengths),
    )


def with_micro_manager(
    path: Path, image: ImageFile, tiff: Any, page: Any, position: int | None
) -> ImageFile:
    """Describe one position of the stage, or all of them along the axis R."""
    elements = ome_images(tiff.ome_metadata) if tiff.ome_metadata else []
    count = image.data.shape[image.axes.index("R")] if "R" in image.axes else 1
    summary = tiff.micromanager_metadata["Summary"]
    stages = summary.get("StagePositions") or summary.get("InitialPositionList") or []
    labels = [str(each.get("label") or each.get("Label") or "") for each in stages]
    names = tuple(labels if len(labels) == count else [""] * count)
    if position is None and count > 1:
        notify(
            f"{path} holds {count} positions, which are read as one image with the place of the "
            "first. --series chooses one, or all in turn."
        )
    index = chosen_series(path, names, position or 0)
    if position is not None and "R" in image.axes:
        data = taken(image.data, image.axes.index("R"), index)
        image = replace(image, data=data, axes=image.axes.replace("R", ""))
    # Its ImageJ part says µm, of a resolution in cm.
    image = with_imagej(image, tiff.imagej_metadata or {}, page)
    steps = {k: each for k, each in image.steps.items() if k in "ZT"}
    if int(page.resolutionunit) == tifffile.RESUNIT.CENTIMETER:
        steps |= {k: converted(each, "cm", "µm") for k, each in pixel_steps(page).items()}
    if elements:
        ome = with_ome(image, tiff.ome_metadata, index if len(elements) == count else 0)
        stated = {k: converted(each, ome.unit, "µm") for k, each in ome.steps.items() if k != "T"}
        steps |= {k: each for k, each in stated.items() if each} | {"T": ome.steps["T"]}
        image = replace(ome, colours=ome.colours or image.colours, is_ome=False)
    labelled = {name: each for name, each in image.imagej.items() if name != "Labels"}
    unit = "µm" if "X" in steps else None
    return replace(image, steps=steps, unit=unit, imagej=labelled, series_names=names)
