"""DeltaVision's DV."""

from pathlib import Path
from typing import Any

import mrc
import numpy as np
from mrc.lenses import D as LENSES

from tvrestore.files._image import ImageFile, chosen_series
from tvrestore.files._optics import Optics, index_of
from tvrestore.files._pixels import squeezed


def read(path: Path, series: int | None) -> ImageFile:
    """Describe its one image."""
    chosen_series(path, [""], series)
    with mrc.DVFile(path) as file:
        header, extended, order = file.hdr, file.ext_hdr, file.axes
        # The library's own map would close with it.
        mapped = np.memmap(path, file.dtype, "r", file.data.offset, file.shape)
    numbers = np.arange(np.prod(mapped.shape[:3])).reshape(mapped.shape[:3])
    has_frames = extended is not None and header.n_ints == 8 and header.n_floats >= 14

    def frames_along(axis: str) -> list[Any]:
        own = np.moveaxis(numbers, order.index(axis), -1)[0, 0, :50]
        return [extended.frame(int(each)) for each in own] if has_frames else []

    channels, times = frames_along("C"), [each.timeStampSeconds for each in frames_along("T")]
    steps = {"X": header.dx, "Y": header.dy, "Z": abs(header.dz)}
    lens = LENSES.get(header.lens_num, {})
    emission = [getattr(header, f"wave{k}", 0) for k in range(1, header.nc + 1)]
    return ImageFile(
        *squeezed(mapped, order),
        steps | ({"T": float(np.median(np.diff(times)))} if len(times) > 1 else {}),
        "µm",
        origin={k: getattr(channels[0], f"stage{k}Coord") for k in "XYZ"} if channels else {},
        channel_names=tuple(f"{each} nm" if each > 0 else "" for each in emission),
        optics=Optics.parsed(
            "widefield",
            lens.get("lensNA"),
            index_of(lens.get("immersion", "")),
            emission,
            [each.exWavelen for each in channels],
        ),
    )
