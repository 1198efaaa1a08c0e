"""``tvrestore unmix``."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from tvrestore.cli._axes import AxesFlags
from tvrestore.cli._batch import Batch
from tvrestore.cli._options import OUTPUT, FileFlags, MaskFlags, Paths, Scheduler, option
from tvrestore.cli._paths import plan, refuse_png, require_distinct
from tvrestore.cli._signature import Arguments, with_flags
from tvrestore.cli._terminal import plain_warnings
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile
from tvrestore.files._reading import CUBE_SUFFIXES, read_image
from tvrestore.files._writing import require_writable, write_image
from tvrestore.files.spectra._library import Library, colour
from tvrestore.files.spectra._reading import read_libraries
from tvrestore.frontend._spectra import SpectraSpec
from tvrestore.frontend._tasks import UNMIX
from tvrestore.tasks._unmix import UnmixingResult

Spectra = Annotated[
    Path | None,
    option(
        "FILE", "The materials' spectra: a table in rows or columns, MAT, NPY or an ENVI library."
    ),
]
Regions = Annotated[
    Path | None,
    option("FILE", "In their place: an image that numbers a pure region of each material."),
]
Residual = Annotated[Path | None, option("FILE", "Also write each pixel's RMS residual.", OUTPUT)]


@with_flags(UNMIX)
def unmix(
    paths: Paths,
    parameters: Arguments,
    masks: MaskFlags,
    axes: AxesFlags,
    files: FileFlags,
    spectra: Spectra = None,
    regions: Regions = None,
    scheduler: Scheduler = None,
    residual: Residual = None,
) -> None:
    """Split lambda stacks or hyperspectral cubes into a map of each material."""
    if not (source := spectra or regions) or (spectra and regions):
        raise ValueError(
            "Say what the materials look like, with either --spectra FILE or --regions FILE."
        )
    with plain_warnings():
        readings = read_libraries(spectra) if spectra else None
        labels = read_image(regions).data if regions else None
    report, mask, overwrite = files.report, masks.mask, files.overwrite
    jobs = plan(paths, report, mask, source, suffixes=CUBE_SUFFIXES)
    if residual:
        if len(jobs) > 1 or files.has_all_series:
            raise ValueError("--residual names one file. Unmix one cube at a time to get it.")
        outputs = [path for path in (jobs[0].target, report, residual) if path]
        require_distinct([jobs[0].source, mask, source], outputs)
        require_writable(residual, (".tif", ".tiff", ".npy"), overwrite=overwrite)

    def prepare(image: ImageFile) -> tuple[ImageFile, dict[str, Any]]:
        axis = _band_axis(image, readings) if axes.channel_axis is None else axes.channel_axis
        image, geometry = replace(axes, channel_axis=axis).settle(image)
        spec = SpectraSpec(source.name, image.bands, readings, labels)
        return image, {"spectra": spec, **parameters, **geometry}

    def outcome(
        image: ImageFile, arguments: dict[str, Any], result: UnmixingResult | None
    ) -> ImageFile:
        letters = "".join(np.delete(list(image.axes), arguments["channel_axis"]))
        library = arguments["spectra"].library
        if residual and result:
            misfit = image.with_channels(np.asarray(result.rms_residual), letters)
            write_image(residual, misfit, overwrite=overwrite)
        names = tuple(
            re.sub(r"[\x00-\x1f]", " ", name) for name in (library.names if library else ())
        )
        maps = image.with_channels(result.image if result else None, "C" + letters, names)
        return replace(maps, is_ome=True, colours=tuple(map(colour, range(len(names)))))

    def drawing(name: str, _: ImageFile, arguments: dict[str, Any], result: UnmixingResult) -> Any:
        from tvrestore.cli._report import maps

        return maps(name, arguments["spectra"].library, result)

    refuse_png(jobs, "abundances")
    masking = masks.masking(is_piecewise=True)
    Batch(UNMIX, prepare, masking, files, scheduler, None, outcome, drawing).run(jobs)


def _band_axis(image: ImageFile, readings: list[Library] | None) -> int:
    """Return the file's axis of channels, or else the one that has the spectra's length."""
    if image.channel_axis is not None:
        return image.channel_axis
    # An array without names may have its bands anywhere; a stack has them across its pictures.
    is_unnamed = not image.steps and set(image.axes) <= {UNKNOWN_AXIS, "Y", "X"}
    possible = [axis for axis, letter in enumerate(image.axes) if is_unnamed or letter not in "YX"]
    fitting = [
        axis
        for axis in possible
        if any(each.fits(image.data.shape[axis], image.bands) for each in readings or ())
    ]
    found = fitting or [axis for axis in possible if image.axes[axis] not in "YX" and not readings]
    if len(found) != 1:
        lengths = f", and the spectra have {len(readings[0].values)}" if readings else ""
        raise ValueError(
            f"The file does not say which axis of {image.data.shape} holds the bands{lengths}. "
            "Pass --channel-axis, and spectra at those bands."
        )
    return found[0]
