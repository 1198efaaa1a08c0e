"""``tvrestore denoise``."""

from tvrestore.cli._axes import AxesFlags
from tvrestore.cli._batch import Batch
from tvrestore.cli._options import Dtype, FileFlags, MaskFlags, Paths, Scheduler
from tvrestore.cli._paths import plan
from tvrestore.cli._signature import Arguments, with_flags
from tvrestore.files._image import ImageFile
from tvrestore.frontend._tasks import DENOISE


@with_flags(DENOISE)
def denoise(
    paths: Paths,
    arguments: Arguments,
    masks: MaskFlags,
    axes: AxesFlags,
    files: FileFlags,
    scheduler: Scheduler = None,
    dtype: Dtype = None,
) -> None:
    """Remove noise from images, stacks and time-lapses."""

    def prepare(image: ImageFile) -> tuple[ImageFile, Arguments]:
        image, geometry = axes.settle(image)
        return image, arguments | geometry

    batch = Batch(DENOISE, prepare, masks.masking(), files, scheduler, dtype)
    batch.run(plan(paths, files.report, masks.mask))
