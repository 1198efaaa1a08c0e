"""What the tasks share to run in tiles: each tile is one call of the task itself."""

import hashlib
import inspect
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, cast

import numpy as np

from tvrestore._notices import collected_notices, notify
from tvrestore.functionals._regularizer import Regularizer
from tvrestore.problems._problem import output_dtype
from tvrestore.solvers.driver._monitor import Callback
from tvrestore.solvers.driver._result import ConvergenceWarning, DoubtWarning, Result
from tvrestore.tasks._finishing import announced, completed
from tvrestore.tasks._record import plain, record
from tvrestore.tasks._screening import Screen, Screened
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation._layout import Layout
from tvrestore.tasks.validation._samples import mask_axes
from tvrestore.tiling._job import Job, Plan, Sample
from tvrestore.tiling._run import TiledRun
from tvrestore.tiling._tiles import Box, shape_of
from tvrestore.tiling.storage._destination import Destination
from tvrestore.tiling.storage._lazy import LazyArray
from tvrestore.tiling.storage._sources import Block, Source, unmapped

HALO = 20  # beyond what an operator reaches, for the regulariser
_OF_THE_WHOLE = ("mask", "out", "tile", "callback", "screen")
_GLANCE = 1 << 24  # samples, in which what is only to be warned of is looked for


@dataclass(frozen=True, eq=False)
class Tilewise:
    """`call` is a task with all of its arguments but those that differ from tile to tile."""

    call: partial[Any]
    screening: Screen
    chosen: tuple[str, ...] = ("weight",)  # arguments that may be "auto", and fields of a result
    layout: Layout | None = None  # if images may have weights of their own
    said: tuple[str, ...] = ()  # doubts that were warned of before the run

    def __post_init__(self) -> None:
        _, *names = inspect.signature(self.call.func).parameters
        assert set(names) - set(_OF_THE_WHOLE) == set(self.call.keywords), "an option is missing"

    @property
    def regularizer(self) -> str:
        """The label of the one that was given."""
        return str(plain(self.call.keywords["regularizer"])).strip().lower()

    def tune(self, sample: Sample) -> dict[str, Any]:
        """Choose on a sample what was left open, and warn of what is wrong with it."""
        data, mask = sample()
        weight = self.call.keywords["weight"]
        given = {} if check.is_auto(weight) else {"weight": float(np.max(weight))}
        with collected_notices() as notices:
            result = self.call(data, **given, mask=mask, screen=False, method="auto", max_iter=1)
        for notice in notices:
            if not isinstance(notice, ConvergenceWarning | DoubtWarning) and "NaN" not in str(
                notice
            ):
                notify(notice)
        settings = {name: np.asarray(getattr(result, name)).tolist() for name in self.chosen}
        settings["doubts"] = result.doubts
        return settings | ({"weight": np.asarray(weight, float).tolist()} if given else {})

    def restore(self, data: Any, mask: Any, box: Box, plan: Plan, callback: Callback) -> Result:
        """Solve one tile."""
        own = (
            {"weight": per_image(plan.settings["weight"], self.layout, box)} if self.layout else {}
        )
        settings = {name: plan.settings[name] for name in self.chosen} | own
        return cast(Result, self.call(data, **settings, mask=mask, screen=False, callback=callback))

    def described(self) -> dict[str, Any]:
        """Return the arguments in JSON's types."""
        arguments = self.call.keywords | {"screen": self.screening.given}
        return {name: _brief(value) for name, value in arguments.items() if name != "device"}

    def run(
        self,
        out: Destination | None,
        tile: Any,
        callback: Callback | None,
        describe: Any = None,
        **job: Any,
    ) -> Any:
        """Run all tiles. `job` has the rest of a `Job`."""
        parameters, screening = self.described(), self.screening
        if (earlier := out and out.earlier_run()) and earlier["format_version"] == 1:
            parameters = _as_in_version_1(parameters, earlier["parameters"])
            screening = replace(screening, given=False)
        data, mask = job["data"], job["mask"]
        screened = Screened(data.array)

        def screen(run: Any) -> Source:
            nonlocal screened
            screened = screening.piecewise(data.array, mask and mask.array, _GLANCE, run)
            return cast(Source, replace(data, array=screened.data))

        posed = Job(
            parameters={"task": self.call.func.__name__, **parameters},
            screen=screen,
            tune=job.pop("tune", self.tune),
            restore=self.restore,
            **job,
        )

        def described(common: Result, settings: dict[str, Any], extras: Any) -> Any:
            regularizer = settings.get("regularizer") or self.regularizer
            common = completed(
                common, screened, settings.get("doubts", ()), self.said, regularizer=regularizer
            )
            return describe(common, settings, extras) if describe else common

        result = TiledRun(posed, out, tile, callback).result(
            described, lambda done: {"tvrestore": record(self.call.func, parameters, {}, done)}
        )
        return announced(result, posed.tol, said=self.said)


def _as_in_version_1(parameters: dict[str, Any], known: dict[str, Any]) -> dict[str, Any]:
    """Leave out what such a run had no argument for. It goes on unscreened, with equal bands."""
    unused: dict[str, Any] = {
        "screen": (None, True, False),
        "band_weights": (None, "auto", "equal"),
        "tilt": (None,),
        "jitter": (False,),
        "quick": ("no",),
        "beam": (None,),
        "slices": (None,),
    }
    return {
        name: value
        for name, value in parameters.items()
        if name in known or value not in unused.get(name, (0,))
    }


def image_job(array: Any, mask: Any, layout: Layout, axes: Any, spacing: Any) -> dict[str, Any]:
    """Return the fields of a `Job` whose result is shaped like its input."""
    return {
        "data": Source.of(array, range(array.ndim)),
        "mask": mask_source(mask, array.shape, layout, range(array.ndim)),
        "shape": array.shape,
        "dtype": output_dtype(array.dtype),
        "spacing": spacing_of(layout, axes, spacing),
        "channel_axis": layout.channel_axis,
    }


def destination(out: object) -> Destination | None:
    """Check `out`."""
    return None if out is None else Destination.of(out)


def per_image(values: Any, layout: Layout, box: Box) -> Any:
    """Spread one value, or one for each channel or image, over the images of a box."""
    every = layout.weights(np.asarray(values, float)).reshape(layout.grid.stack)
    return every[tuple(box[axis] for axis in layout.stack_axes)]


def spacing_of(layout: Layout, named: Any, spacing: Any) -> dict[int, float]:
    """Return the voxel size along each axis that is smoothed along."""
    every = [axis for axis in range(len(layout.order)) if axis != layout.channel_axis]
    axes = every if named is None else (np.atleast_1d(named) % len(layout.order)).tolist()
    sizes = np.broadcast_to(1.0 if spacing is None else spacing, len(axes)).astype(float)
    return dict(zip(axes, sizes.tolist(), strict=True))


def mask_source(mask: Any, shape: tuple[int, ...], layout: Layout, follows: Any) -> Source | None:
    """Check `mask` without loading it."""
    if mask is None:
        return None
    array, axes = check.real_array("mask", mask), mask_axes(mask, shape, layout)
    if isinstance(array, np.ndarray):
        return Source.of(
            np.expand_dims(array, [k for k in range(len(shape)) if k not in axes]), follows
        )
    return Source.of(_Expanded(array, axes, len(shape)), follows)


def require_shared_delta(regularizer: Regularizer) -> None:
    """Refuse what each tile would choose for itself."""
    if regularizer._smoothing is None:
        raise ValueError(
            "In tiles, huber-tv needs its delta, about half the deviation of the noise. Pass it "
            'as in "huber-tv:delta=5".'
        )


class _Expanded(LazyArray):
    """A lazy array with more axes, each of one sample."""

    def __init__(self, array: Any, axes: list[int], ndim: int) -> None:
        self._array, self._axes = unmapped(array), axes
        super().__init__(
            tuple(array.shape[axes.index(k)] if k in axes else 1 for k in range(ndim)), array.dtype
        )

    def _read(self, box: Box) -> Any:
        piece = Block(self._array, tuple(box[axis] for axis in self._axes)).load()
        return piece.reshape(shape_of(box))


def _brief(value: Any) -> Any:
    """Convert an argument to JSON's types, and a large array to its digest."""
    if (array := np.asarray(value)).size <= 16:
        return plain(value)
    digest = hashlib.sha256(np.ascontiguousarray(array, float).data).hexdigest()
    return {"shape": list(array.shape), "sha256": digest}
