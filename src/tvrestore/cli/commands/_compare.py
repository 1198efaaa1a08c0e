"""``tvrestore compare``."""

import json
import re
from pathlib import Path
from typing import Annotated

from tvrestore.cli import _terminal
from tvrestore.cli._axes import AxesFlags
from tvrestore.cli._flags import Argument, Flag
from tvrestore.cli._options import OUTPUT, Json, MaskFlags, Overwrite, Series, option
from tvrestore.cli._paths import require_distinct
from tvrestore.cli._signature import Arguments, with_flags
from tvrestore.files._reading import read_image
from tvrestore.files._writing import require_writable, whole_or_nothing
from tvrestore.frontend._options import SOLVER
from tvrestore.frontend._tasks import DENOISE
from tvrestore.tasks._compare import compare as task

Methods = Annotated[
    list[str] | None,
    Flag(
        "Solvers between commas, as in pdhg,bcd,gpbb-m:cycle=3. Default: all that fit.",
        SOLVER,
        "NAMES",
        ("--methods", "--method"),
    ),
]
TimeLimit = Annotated[float, option(None, "The seconds after which a solver is cancelled.", SOLVER)]
Plot = Annotated[Path | None, option("PNG", "Draw the gap against time and iterations.", OUTPUT)]


@with_flags(DENOISE, without=("method", "tile"))
def compare(
    path: Annotated[Path, Argument(metavar="IN", help="The image to denoise.")],
    arguments: Arguments,
    masks: MaskFlags,
    axes: AxesFlags,
    series: Series = None,
    methods: Methods = None,
    time_limit: TimeLimit = 30,
    plot: Plot = None,
    as_json: Json = False,
    overwrite: Overwrite = False,
) -> None:
    """Run several solvers on one image, and print how fast each converges."""
    masking = masks.masking()
    if plot:
        require_distinct([path, masks.mask], [plot])
        require_writable(plot, (".png",), overwrite=overwrite)
    with _terminal.plain_warnings(), _terminal.progress_bar(path.name) as advance:
        image, geometry = axes.settle(read_image(path, series))
        runs = masking(image).run(
            task,
            image.data,
            methods=_names(",".join(methods)) if methods else None,
            time_limit=time_limit,
            callback=lambda label, progress: advance(progress, label),
            **arguments,
            **geometry,
        )
    lines = [json.dumps({"label": label, **each.scalars()}) for label, each in runs.items()]
    print("\n".join(lines) if as_json else runs.table())
    for reason in runs.skipped.values():
        _terminal.say(f"Left out: {reason}.")
    if plot:
        figure = runs.plot()
        figure.suptitle(path.name, parse_math=False)
        with whole_or_nothing(plot, overwrite=overwrite) as draft:
            figure.savefig(draft, format="png", dpi=110)


def _names(text: str) -> list[str]:
    """Split at each comma that does not lead to a further parameter of the same solver."""
    return [name for name in re.split(r",(?!\s*\w+\s*=)", text) if name.strip()]
