"""``tvrestore reconstruct``."""

from typing import Any

from tvrestore.cli._batch import Batch
from tvrestore.cli._options import FileFlags, MaskFlags, Paths, Scheduler
from tvrestore.cli._scan_options import BeamFlags, ScanFlags, as_slices, plan_scans
from tvrestore.cli._signature import Arguments, with_flags
from tvrestore.files._image import ImageFile
from tvrestore.files.scans._reading import read_scan
from tvrestore.frontend._tasks import RECONSTRUCT
from tvrestore.solvers.driver._result import Result


@with_flags(RECONSTRUCT)
def reconstruct(
    paths: Paths,
    arguments: Arguments,
    scan: ScanFlags,
    beam: BeamFlags,
    masks: MaskFlags,
    files: FileFlags,
    scheduler: Scheduler = None,
) -> None:
    """Reconstruct CT from HDF5, a scanner's own files, a stack, or a folder of projections."""
    jobs = plan_scans(paths, files.report, scan, masks.mask)
    preparer, masking = scan.preparer(), masks.masking(is_piecewise=True)

    def prepare(image: ImageFile) -> tuple[ImageFile, dict[str, Any]]:
        image, spec = beam.applied(*preparer(image), scan.pixel_size)
        return image, {"scan": spec, **arguments}

    def outcome(image: ImageFile, _: object, result: Result | None) -> ImageFile:
        return as_slices(image, result.image if result else None)

    def drawing(name: str, image: ImageFile, _: object, result: Result) -> Any:
        from tvrestore.cli._report import pictures

        middle = (
            image.data[:, image.data.shape[1] // 2] if image.data.ndim == 3 else image.data[...]
        )
        return pictures(name, {"The scan's middle row": middle, "Slice": result.image}, result)

    Batch(RECONSTRUCT, prepare, masking, files, scheduler, None, outcome, drawing, read_scan).run(
        jobs
    )
