"""The flags that commands share, in groups."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from tvrestore.cli._flags import Argument, Flag
from tvrestore.files._image import ImageFile
from tvrestore.frontend._masking import Masking, read_marks
from tvrestore.frontend._options import MODEL, SOLVER
from tvrestore.tiling.storage._ome import VERSIONS

MASK, AXES, OUTPUT = "Mask", "Axes", "Output"


def option(metavar: str | None, text: str, panel: str = MODEL) -> Any:
    """Describe a flag that takes a value."""
    return Flag(text, panel, metavar)


def flag(name: str, text: str, panel: str) -> Any:
    """Describe one that takes none."""
    return Flag(text, panel, names=(name,))


Paths = Annotated[
    list[Path],
    Argument(
        metavar="IN... OUT",
        help="An image, or a folder of its slices, and the file to write; or images, or a folder "
        "of them, and a folder. An output that ends in .zarr is written tile by tile.",
    ),
]
Series = Annotated[
    int | None, option(None, "Which image of a file that holds several, counted from 0.", AXES)
]
_Selection = Annotated[
    str | None,
    option("N|all", "Which image or scene of a file, counted from 0. all writes each one.", AXES),
]
Scheduler = Annotated[
    str | None, option("ADDRESS", "Solve the tiles of a .zarr output on this Dask cluster.", SOLVER)
]
Dtype = Annotated[
    str | None,
    option(
        "TYPE",
        "Store as same (the input's type), uint8, uint16, int16, float32 or float64. Integers "
        "are rounded and clipped. Default: floats.",
        OUTPUT,
    ),
]
Json = Annotated[bool, flag("--json", "Print each result as a line of JSON.", OUTPUT)]
Overwrite = Annotated[bool, flag("--overwrite", "Replace outputs that exist.", OUTPUT)]


@dataclass(frozen=True)
class FileFlags:
    """Which image is read, and what is written beside the result."""

    series: _Selection = None
    report: Annotated[
        Path | None,
        option(
            "PNG",
            "Draw before, after, difference and convergence. For many images, a folder.",
            OUTPUT,
        ),
    ] = None
    as_json: Json = False
    overwrite: Overwrite = False
    ome_zarr: Annotated[
        str, option("0.4|0.5", "The version of an output that ends in .zarr.", OUTPUT)
    ] = VERSIONS[0]

    @property
    def has_all_series(self) -> bool:
        """Whether each image of a file is run in turn."""
        return (self.series or "").strip().lower() == "all"

    def one_series(self) -> int | None:
        """Return the number of the one that is chosen."""
        if self.series is None or self.has_all_series:
            return None
        if not re.fullmatch(r"\s*[-+]?\d+\s*", self.series):
            raise ValueError(f"--series is {self.series!r}. Write a number from 0, or all.")
        return int(self.series)


@dataclass(frozen=True)
class MaskFlags:
    """Which samples are filled in."""

    mask: Annotated[
        Path | None, option("FILE", "An image that is 0 where samples are to be filled in.", MASK)
    ] = None
    invert_mask: Annotated[
        bool, flag("--invert-mask", "Fill in where the mask is not 0.", MASK)
    ] = False
    no_data: Annotated[
        str | None,
        option(
            "VALUE",
            "Fill in samples of this value. By default the file's own no-data samples are "
            "left out, and stay empty; none ignores its value.",
            MASK,
        ),
    ] = None

    def masking(self, *, is_piecewise: bool = False) -> Callable[[ImageFile], Masking]:
        """Parse them, and return what applies them to a file."""
        mask, text = self.mask, self.no_data
        if self.invert_mask and mask is None:
            raise ValueError("--invert-mask has no mask to invert. Pass --mask FILE too.")
        values = None if text is None else numbers("--no-data", text, "-9999 or none")
        if values and len(values) != 1:
            raise ValueError(f"--no-data is {text!r}. Write one value, like -9999.5.")
        marks, name = (read_marks(mask), mask.name) if mask else (None, None)
        given = Masking(marks, name, self.invert_mask, values[0] if values else None, is_piecewise)
        return lambda image: (
            given if values else replace(given, no_data=image.no_data, keeps_gaps=True)
        )


def numbers(option: str, text: str, example: str) -> list[float | None]:
    """Parse values between commas; an empty one, or "none", is None."""
    try:
        parts = [part.strip().lower() for part in text.strip("()[] ").split(",")]
        return [None if part in ("", "none") else float(part) for part in parts]
    except ValueError:
        raise ValueError(f"{option} is {text!r}. Write it like {example}.") from None
