"""``tvrestore deblur``."""

from tvrestore.cli._axes import AxesFlags
from tvrestore.cli._batch import Batch
from tvrestore.cli._options import Dtype, FileFlags, MaskFlags, Paths, Scheduler
from tvrestore.cli._paths import plan
from tvrestore.cli._psf_options import Psf, PsfFlags, PsfSpacing, psf_spec, with_geometry
from tvrestore.cli._signature import Arguments, with_flags
from tvrestore.files._image import ImageFile
from tvrestore.frontend._tasks import DEBLUR


@with_flags(DEBLUR)
def deblur(
    paths: Paths,
    optics: PsfFlags,
    arguments: Arguments,
    masks: MaskFlags,
    axes: AxesFlags,
    files: FileFlags,
    psf: Psf = None,
    psf_spacing: PsfSpacing = None,
    scheduler: Scheduler = None,
    dtype: Dtype = None,
) -> None:
    """Deblur TIFF, PNG, JPEG or NPY images with a known blur. --spacing is in µm."""
    spec = psf_spec(optics, [psf] if psf else [], psf_spacing)

    def prepare(image: ImageFile) -> tuple[ImageFile, Arguments]:
        image, geometry = with_geometry(spec, axes, image)
        return image, arguments | geometry

    batch = Batch(DEBLUR, prepare, masks.masking(), files, scheduler, dtype)
    batch.run(plan(paths, files.report, masks.mask, psf, optics.beads))
