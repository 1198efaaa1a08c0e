"""A task on tiny made-up data, which loads the libraries and builds the kernels of a real run."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from tvrestore._interruption import allow_interruption
from tvrestore._notices import collected_notices
from tvrestore.frontend._tasks import Task
from tvrestore.operators.tomography._geometry import ConeBeam
from tvrestore.tasks.ct._projection import project
from tvrestore.tasks.psf._makers import gaussian

_SHAPE = (12, 40, 40)
_ITERATIONS = 2
_BUILT = (
    "noise",
    "regularizer",
    "bounds",
    "boundary",
    "method",
    "device",
)  # what kernels depend on
_LEAST_FILTERED = 100  # samples along a row; below it, no run is likely to take transforms
_DONE: set[str] = set()


def rehearse(
    task: Task,
    shape: tuple[int, ...],
    options: Mapping[str, Any],
    callback: Any = None,
    **inputs: Any,
) -> None:
    """Prepare for images of a shape. `inputs` may have `materials` and `is_cone`."""
    built = {name: options[name] for name in _BUILT if name in options}
    is_large = shape[-1] >= _LEAST_FILTERED
    if (key := repr((task.name, len(shape), is_large, built, inputs))) in _DONE:
        return
    with collected_notices():
        for run in _runs(task, len(shape), is_large and built.get("method") == "auto", **inputs):
            allow_interruption()
            run(**built | getattr(run, "keywords", {}), max_iter=_ITERATIONS)
    _DONE.add(key)


def _runs(
    task: Task, dims: int, may_filter: bool, materials: int = 0, is_cone: bool = False
) -> list[Callable[..., Any]]:
    rng, shape = np.random.default_rng(0), _SHAPE[-dims:]
    clean = 20 + 100 * (np.indices(shape).sum(axis=0) % 24 < 12)
    image = rng.poisson(clean).astype(np.float32)
    if task.name == "unmix":
        cube = rng.random((*shape, materials + 2), np.float32)
        spectra = rng.random((materials + 2, materials))
        return [partial(task.function, cube, spectra)] * bool(materials)
    if task.name == "reconstruct":
        angles, beam = np.arange(0, 360, 9), ConeBeam(400, 400) if is_cone else None
        disc = np.hypot(*np.ogrid[-12:12, -12:12]) < 9
        rays = rng.normal(
            project(np.broadcast_to(disc, (3, 24, 24)[-dims:]), angles, beam=beam), 0.2
        )
        run = partial(task.function, rays.astype(np.float32), angles, beam=beam)
        return [run, *(partial(run, 1, method=m) for m in ("ramp-fista", "admm") if may_filter)]
    if task.name == "decompose":
        return [partial(task.function, image[(0,) * (dims - 2)] / 200, 0.1, noise_bound=0.1)]
    if task.name == "denoise":
        return [partial(task.function, image)]
    run = partial(task.function, image, gaussian((1,) * dims))
    return [run, *[partial(run, 1, method="admm")] * (may_filter and task.name == "deblur")]
