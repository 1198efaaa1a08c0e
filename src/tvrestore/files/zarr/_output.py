"""What a front end adds to an OME-Zarr output: the source's description, and the run's record."""

from collections.abc import Callable
from dataclasses import replace
from itertools import count, takewhile
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.files._description import KEY, consistent, described
from tvrestore.files._image import ImageFile
from tvrestore.files.spectra._library import colour
from tvrestore.solvers.driver._result import Result
from tvrestore.tiling.storage._destination import Destination
from tvrestore.tiling.storage._ome import UNITS, VERSIONS, Frame
from tvrestore.tiling.storage._stores import IMAGE, FolderStore

_RGBA = ("#ff0000", "#00ff00", "#0000ff", "#ffffff")


def zarr_output(
    path: Path,
    outline: Callable[[], ImageFile],
    record: Callable[[Result], Any],
    *,
    overwrite: bool = False,
    version: str = VERSIONS[0],
) -> Destination:
    """Describe one. `outline` gives the axes, and at the end the names of the channels."""

    def attributes(result: Result) -> dict[str, Any]:
        image = replace(outline(), data=result.image, record=record(result))
        return _attributes(
            replace(image, no_data=None if image.no_data is None else np.nan), out.draft
        )

    out = Destination(
        path.expanduser().resolve(), _frame(outline()), overwrite, attributes, version
    )
    return out


def write_zarr(path: Path, image: ImageFile, *, overwrite: bool = False) -> None:
    """Write an image that exists already. It may be lazy."""
    out = Destination.of(Destination(path, _frame(image), overwrite))
    out.write(image.data, lambda: _attributes(image, out.draft))


def _attributes(image: ImageFile, draft: Path) -> dict[str, Any]:
    image = consistent(image)
    # OME-Zarr has a field for each of the others.
    own = replace(image, origin={k: v for k, v in image.origin.items() if k not in image.axes})
    held = ("channel_names", "colours", "windows", *["unit"] * (image.unit in UNITS))
    notes = {"tvrestore": image.record, KEY: described(own, *held)}
    if image.channel_axis is not None or image.channel_names or image.colours or image.windows:
        notes["omero"] = {"channels": _channels(image, pyramid(draft, image)[-1])}
    return {name: each for name, each in notes.items() if each}


def _channels(image: ImageFile, coarsest: Any) -> list[dict[str, Any]]:
    """Describe how they are shown. Every one must have a colour and a window."""
    axis = image.channel_axis
    sides = zip(image.axes, coarsest.shape, strict=True)
    middle = [slice(None) if k in "CSYX" else slice(n // 2, n // 2 + 1) for k, n in sides]
    sample = np.asarray(coarsest[tuple(middle)], float)
    planes = sample[None] if axis is None else np.moveaxis(sample, axis, 0)
    usual = ["#ffffff"] if len(planes) == 1 else [*map(colour, range(len(planes)))]
    colours = image.colours or (_RGBA if image.is_rgb else usual)
    names = image.channel_names or [f"{each:g} nm" for each in image.bands.wavelengths]
    channels = []
    for k, plane in enumerate(planes):
        low, high = (np.nanmin(plane), np.nanmax(plane)) if np.isfinite(plane).any() else (0, 1)
        start, end = image.windows[k] if image.windows else (low, high)
        window = {"min": min(low, start), "max": max(high, end), "start": start, "end": end}
        channels.append(
            {
                **({"label": names[k]} if len(names) == len(planes) else {}),
                "color": colours[k][1:].upper(),
                "active": True,
                "window": {name: float(value) for name, value in window.items()},
            }
        )
    return channels


def pyramid(path: Path, outline: ImageFile) -> list[Any]:
    """Return the levels of an output as Dask arrays, with the outline's order of axes."""
    import zarr

    store = FolderStore(path.expanduser(), _frame(outline))
    stored = zarr.open_array(store.path / IMAGE, mode="r")
    if stored.ndim < len(store.frame.names):  # An earlier release began the run.
        store = replace(store, frame=replace(store.frame, is_legacy=True))
    return [
        store.image(level)
        for level in takewhile(lambda k: (store.path / k).is_dir(), map(str, count()))
    ]


def _frame(image: ImageFile) -> Frame:
    return Frame(image.axes, dict(image.steps), image.unit, image.time_unit, dict(image.origin))
