"""``tvrestore decompose``."""

from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore.cli._batch import Batch
from tvrestore.cli._options import FileFlags, MaskFlags, Paths
from tvrestore.cli._paths import plan, refuse_png
from tvrestore.cli._scan_options import ScanFlags, as_slices, plan_scans
from tvrestore.cli._signature import Arguments, with_flags
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile
from tvrestore.files._reading import read_image
from tvrestore.files.scans._reading import HDF5_SUFFIXES, read_scan
from tvrestore.frontend._tasks import DECOMPOSE
from tvrestore.tasks._decompose import DecompositionResult

_PARTS = ("geometry", "texture", "sum")


@with_flags(DECOMPOSE)
def decompose(
    paths: Paths, arguments: Arguments, scan: ScanFlags, masks: MaskFlags, files: FileFlags
) -> None:
    """Split an image, or a scan, into three channels: geometry, texture and their sum."""
    is_scan = bool(scan.angles) or paths[0].suffix.lower() in HDF5_SUFFIXES
    is_set = scan.flat or scan.dark or scan.rows or scan.sinograms or arguments["center"] != "auto"
    if is_set and not is_scan:
        raise ValueError(
            "Without --angles the input is an ordinary image. Pass them, or drop the options of "
            "a scan."
        )
    report, mask = files.report, masks.mask
    jobs = plan_scans(paths, report, scan, mask) if is_scan else plan(paths, report, mask)
    preparer = scan.preparer()

    def prepare(image: ImageFile) -> tuple[ImageFile, Arguments]:
        if not is_scan:
            return image, {**arguments, "channel_axis": image.channel_axis}
        image, spec = preparer(image)
        return image, {"scan": spec, **arguments}

    def outcome(image: ImageFile, _: object, result: DecompositionResult) -> ImageFile:
        image = as_slices(image, result.image) if is_scan else image
        parts = np.stack([result.geometry, result.texture, result.image])
        if image.channel_axis is not None:
            return replace(image, data=parts, axes=UNKNOWN_AXIS + image.axes, imagej={}, windows=())
        return replace(image.with_channels(parts, "C" + image.axes, _PARTS), is_ome=True)

    def drawing(name: str, image: ImageFile, _: object, result: DecompositionResult) -> Any:
        from tvrestore.cli._report import pictures

        parts = (
            each.mean(axis=-1) if image.axes.endswith("S") else each
            for each in (result.geometry, result.texture, result.image)
        )
        return pictures(name, dict(zip(_PARTS, parts, strict=True)), result)

    refuse_png(jobs, "the three parts")
    if any(job.is_tiled for job in jobs):
        raise ValueError("A decomposition is not made in tiles. Write a TIFF or NPY.")
    read = read_scan if is_scan else read_image
    Batch(DECOMPOSE, prepare, masks.masking(), files, None, None, outcome, drawing, read).run(jobs)
