"""The options that describe a scan, and the files of a command that reads one."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from tvrestore._numbers import positive_number
from tvrestore.cli._options import flag, option
from tvrestore.cli._paths import FileJob, is_folder, plan, refuse_png, require_distinct
from tvrestore.files._image import ImageFile
from tvrestore.files._reading import FRAME_SUFFIXES, SUFFIXES
from tvrestore.files.scans._angles import FORMS
from tvrestore.files.scans._reading import HDF5_SUFFIXES, read_frames
from tvrestore.files.scans._scanners import SETTINGS_SUFFIXES
from tvrestore.frontend._psf import in_microns
from tvrestore.frontend._scan import VALUES, ScanSpec, beam_settings, phase_of

SCAN, BEAM = "Scan", "Beam"


@dataclass(frozen=True)
class ScanFlags:
    """How a scan becomes a sinogram."""

    angles: Annotated[str | None, option("RANGE|FILE", f"{FORMS}. Default: the file's.", SCAN)] = (
        None
    )
    angle_unit: Annotated[str | None, option("NAME", "degrees or radians.", SCAN)] = None
    flat: Annotated[
        Path | None, option("PATH", "Frames with no object. Default: the file's.", SCAN)
    ] = None
    dark: Annotated[
        Path | None, option("PATH", "Frames with no beam. Default: the file's.", SCAN)
    ] = None
    values: Annotated[str, option("NAME", f"What the scan holds: {', '.join(VALUES)}.", SCAN)] = (
        "auto"
    )
    stripes: Annotated[
        int | None,
        option(
            "PIXELS",
            "The widest stripe to suppress in counts; 0 for none. Default: 1% of the detector.",
            SCAN,
        ),
    ] = None
    rows: Annotated[
        str | None, option("FROM:TO", "Only the slices of these rows, or of one.", SCAN)
    ] = None
    sinograms: Annotated[
        bool, flag("--sinograms", "The stack is (row, angle, detector).", SCAN)
    ] = False
    binning: Annotated[
        int,
        option("N", "Merge so many rows and columns; the centre is then in binned pixels.", SCAN),
    ] = 1
    paganin: Annotated[
        float | None,
        option("DELTA/BETA", "Retrieve the phase. It needs --energy and --distance.", SCAN),
    ] = None
    energy: Annotated[float | None, option("KEV", "Of the photons.", SCAN)] = None
    distance: Annotated[float | None, option("MM", "From the object to the detector.", SCAN)] = None
    pixel_size: Annotated[
        float | None, option("UM", "At the object, before binning. Default: the file's.", SCAN)
    ] = None

    def preparer(self) -> Callable[[ImageFile], tuple[ImageFile, ScanSpec]]:
        """Parse them, and return what applies them to a file."""
        flat, dark, stripes = self.flat, self.dark, "auto" if self.stripes is None else self.stripes
        fields = {key: read_frames(path) for key, path in (("flat", flat), ("dark", dark)) if path}
        sources = (flat.name if flat else None, dark.name if dark else None)
        settings = (self.angles, self.angle_unit, self.values, stripes, _rows(self.rows), sources)

        def prepare(image: ImageFile) -> tuple[ImageFile, ScanSpec]:
            if self.sinograms and image.data.ndim == 3:
                image = replace(image, data=np.moveaxis(np.asarray(image.data), 0, 1))
            if self.pixel_size is not None:
                size = positive_number("--pixel-size", self.pixel_size)
                image = replace(image, steps=dict.fromkeys("YX", size), unit="µm")
            (pixel,) = in_microns([image.steps.get("X")], image.unit)
            phase = phase_of(self.paganin, self.energy, self.distance, pixel)
            spec = ScanSpec(replace(image.acquisition, **fields), *settings, self.binning, phase)
            steps = {axis: step * self.binning for axis, step in image.steps.items()}
            return replace(image, steps=steps), spec

        return prepare


@dataclass(frozen=True)
class BeamFlags:
    """A fan or cone beam. What is not given is the file's."""

    beam: Annotated[
        str, option("NAME", "parallel, fan or cone. auto is a cone once it has distances.", BEAM)
    ] = "auto"
    source_to_axis: Annotated[float | None, option("MM", "The source's distance.", BEAM)] = None
    source_to_detector: Annotated[float | None, option("MM", "Likewise.", BEAM)] = None
    detector_pixel: Annotated[
        float | None, option("MM", "Its width, before binning. Or give --pixel-size.", BEAM)
    ] = None
    center_row: Annotated[
        float | None,
        option("ROW", "At the source's height, before binning. Default: the middle.", BEAM),
    ] = None

    def applied(
        self, image: ImageFile, spec: ScanSpec, microns: float | None
    ) -> tuple[ImageFile, ScanSpec]:
        """Give a scan its beam and its voxel size. `microns` is a pixel's size at the object."""
        given = {name: getattr(self, name) for name in ("source_to_axis", "source_to_detector")}
        given |= {"pixel": self.detector_pixel, "center_row": self.center_row}
        spec = replace(spec, beam=beam_settings(self.beam, **given))
        if microns and self.detector_pixel is None and (spec.beam or spec.acquisition.beam):
            sized = replace(spec, beam={**(spec.beam or {}), "pixel": 1.0}).chosen_beam()
            pixel = {"pixel": microns / 1e3 / sized.voxel} if sized else {}
            spec = replace(spec, beam={**(spec.beam or {}), **pixel})
        if voxel := spec.voxel():
            image = replace(image, steps=dict.fromkeys("YX", voxel), unit="µm")
        return image, spec


def as_slices(scan: ImageFile, data: Any) -> ImageFile:
    """Describe a reconstruction, whose voxels are as wide as the detector's pixels."""
    axes = "ZYX"[-scan.data.ndim :]
    return ImageFile(
        data, axes, dict.fromkeys(axes, scan.steps["X"]) if "X" in scan.steps else {}, scan.unit
    )


def plan_scans(
    paths: list[Path], report: Path | None, scan: ScanFlags, mask: Path | None
) -> list[FileJob]:
    """Pair scans with their outputs. A folder that goes to one file is one scan."""
    others = [mask, scan.flat, scan.dark]
    inputs = [*others, Path(scan.angles) if scan.angles else None]
    if len(paths) == 2 and is_folder(paths[0]) and paths[1].suffix and not is_folder(paths[1]):
        jobs = [FileJob(paths[0], paths[1], report)]
    else:
        jobs = plan(paths, report, suffixes=SUFFIXES + HDF5_SUFFIXES)
    frames = [
        each
        for path in (_folder_of(jobs[0].source), *others)
        if path and path.is_dir()
        for each in path.iterdir()
        if each.suffix.lower() in FRAME_SUFFIXES
        and (path in (jobs[0].source, *others) or each.stem[-1:].isdigit())
    ]
    require_distinct(
        [*inputs, *frames], [path for job in jobs for path in (job.target, job.report) if path]
    )
    refuse_png(jobs, "this result")
    return jobs


def _folder_of(source: Path) -> Path:
    """Return where the frames are, if a scanner's file of settings stands for them."""
    return source.parent if source.suffix.lower() in SETTINGS_SUFFIXES else source


def _rows(text: str | None) -> tuple[int | None, int | None]:
    if text and text.strip().isdigit():
        return int(text), int(text) + 1
    if not (match := re.fullmatch(r"\s*(\d*):(\d*)\s*", text or ":")):
        raise ValueError(f"--rows is {text!r}. Write it like 100:120, or 100 for one row.")
    first, last = (int(each) if each else None for each in match.groups())
    return first, last
