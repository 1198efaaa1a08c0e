"""``tvrestore psf``."""

from pathlib import Path
from typing import Annotated

import numpy as np

from tvrestore.cli import _terminal
from tvrestore.cli._flags import Argument
from tvrestore.cli._options import Overwrite, numbers, option
from tvrestore.cli._paths import require_distinct
from tvrestore.cli._psf_options import PANEL, PsfFlags, psf_spec
from tvrestore.cli._signature import with_flags
from tvrestore.files._image import ImageFile
from tvrestore.files._writing import require_writable, write_image

Spacing = Annotated[
    str | None, option("Z,Y,X", "The voxel size of a computed PSF in µm; Y,X for one plane.", PANEL)
]


@with_flags()
def psf(
    path: Annotated[Path, Argument(metavar="OUT", help="The TIFF or NPY file to write.")],
    optics: PsfFlags,
    spacing: Spacing = None,
    overwrite: Overwrite = False,
) -> None:
    """Write the PSF that deblur would make, to look at it or to keep it."""
    require_distinct([optics.beads], [path])
    require_writable(path, (".tif", ".tiff", ".npy"), overwrite=overwrite)
    with _terminal.plain_warnings():
        spec = psf_spec(optics, [], spacing if optics.beads else None)
        voxel = numbers("--spacing", spacing, "0.3,0.1,0.1") if spacing else spec.own_voxel
        voxel = voxel or [None] * max(np.size(spec.options.get("fwhm", 0)), 2)
        made = spec.for_voxel(voxel).made([each or 1 for each in voxel]).astype(np.float32)
        axes = "ZYX"[-made.ndim :]
        steps = {axis: step for axis, step in zip(axes, voxel, strict=True) if step}
        write_image(
            path, ImageFile(made, axes, steps, "µm" if steps else None), overwrite=overwrite
        )
    _terminal.say(f"{path}: {' × '.join(map(str, made.shape))} samples.")
