"""``tvrestore deconvolve``."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

from tvrestore.cli import _terminal
from tvrestore.cli._axes import AxesFlags
from tvrestore.cli._batch import Batch
from tvrestore.cli._options import Dtype, FileFlags, MaskFlags, Paths, Scheduler, flag, option
from tvrestore.cli._paths import plan
from tvrestore.cli._psf_options import PANEL, PsfFlags, PsfSpacing, psf_spec, with_geometry
from tvrestore.cli._signature import Arguments, with_flags
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile
from tvrestore.frontend._microscope import optics_used, with_optics
from tvrestore.frontend._tasks import DECONVOLVE
from tvrestore.tasks._record import plain

Psfs = Annotated[
    list[Path] | None,
    option("FILE", "An image of the PSF. Repeat it for each channel, or give it channels.", PANEL),
]
Widefield = Annotated[bool, flag("--widefield", "It is widefield, whatever the file says.", PANEL)]

_FIX = (
    "Pass the optics, as in --na 1.4 --wavelength 460,670, with --pinhole 1 if it is confocal; or "
    "--psf FILE, or --beads FILE."
)


@with_flags(DECONVOLVE)
def deconvolve(
    paths: Paths,
    optics: PsfFlags,
    arguments: Arguments,
    masks: MaskFlags,
    axes: AxesFlags,
    files: FileFlags,
    widefield: Widefield = False,
    psf: Psfs = None,
    psf_spacing: PsfSpacing = None,
    scheduler: Scheduler = None,
    dtype: Dtype = None,
) -> None:
    """Deconvolve widefield or confocal stacks. The optics are the file's; --spacing is in µm."""
    spec = psf_spec(optics, psf or [], psf_spacing, may_be_open=True)
    if widefield and optics.pinhole is not None:
        raise ValueError("--widefield has no --pinhole. Leave one out.")
    if widefield and spec.kind == "microscope":
        spec = replace(spec, kind="widefield")
    # Files with the same optics and channels share what was chosen on the first.
    chosen: dict[str, Arguments] = {}

    def kind_of(image: ImageFile, parameters: Arguments) -> str:
        axis = parameters["channel_axis"]
        channels = 1 if axis is None else image.data.shape[axis]
        return repr((parameters["psf"].described(), channels, image.data.dtype))

    def prepare(image: ImageFile) -> tuple[ImageFile, Arguments]:
        image, geometry = with_geometry(spec, _with_depth(axes, image), image)
        own = with_optics(geometry["psf"], image.optics, _FIX, is_voxel_given=bool(axes.spacing))
        parameters = arguments | geometry | {"psf": own}
        if (
            (kind := kind_of(image, parameters)) not in chosen
            and all(own.image_voxel)
            and own.origins
        ):
            _terminal.say(optics_used(own))
        return image, parameters | chosen.get(kind, {})

    def remember(image: ImageFile, parameters: Arguments, result: Any) -> None:
        is_screened = arguments["screen"] is None and arguments["weight"] == "auto"
        found = {name: plain(getattr(result, name)) for name in ("weight", "background")}
        chosen.setdefault(
            kind_of(image, parameters), found | ({"screen": True} if is_screened else {})
        )

    batch = Batch(DECONVOLVE, prepare, masks.masking(), files, scheduler, dtype, finished=remember)
    batch.run(plan(paths, files.report, masks.mask, *psf or [], optics.beads))


def _with_depth(flags: AxesFlags, image: ImageFile) -> AxesFlags:
    """Three sizes of a voxel show that a stack's unnamed axis is depth."""
    is_unnamed = "Z" not in image.axes and image.axes.count(UNKNOWN_AXIS) == 1
    has_depth = (flags.spacing or "").count(",") == 2 and flags.channel_axis is None
    return replace(flags, axes="ZYX") if is_unnamed and has_depth and not flags.axes else flags
