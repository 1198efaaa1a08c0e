"""The record of a run that files and layers carry. docs/reference/formats.md describes it."""

import inspect
import math
from collections.abc import Callable, Mapping
from importlib.metadata import version
from typing import Any

import numpy as np

from tvrestore.functionals._regularizer import Regularizer
from tvrestore.operators.tomography._geometry import Geometry
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks.validation._named import label_of

FORMAT_VERSION = 1


def record(
    task: Callable[..., Result],
    parameters: Mapping[str, Any],
    masking: Mapping[str, Any],
    result: Result,
) -> dict[str, Any]:
    """Describe a run in JSON's types; ``task(image, **parameters)``, masked alike, repeats it.

    An argument that describes itself, such as a PSF's, is kept apart as an input. None is left out
    where it is the default.
    """
    inputs = {
        name: plain(each.described())
        for name, each in parameters.items()
        if hasattr(each, "described")
    }
    declared = inspect.signature(task).parameters
    arguments = {
        name: plain(value)
        for name, value in parameters.items()
        if name not in inputs
        and (value is not None or (name in declared and declared[name].default is not None))
    }
    return {
        "format_version": FORMAT_VERSION,
        "tvrestore_version": version("napari-tvrestore"),
        "task": task.__name__,
        "parameters": arguments,
        **({"inputs": inputs} if inputs else {}),
        "masking": dict(masking),
        "result": result.scalars(),
    }


def plain(value: Any) -> Any:
    """Convert an argument to JSON's types. An infinite number, such as a bound, becomes None."""
    if isinstance(value, Solver | Regularizer):
        return label_of(value)
    if isinstance(value, Geometry):
        return value._described()
    if isinstance(value, Mapping):
        return {key: plain(each) for key, each in value.items()}
    if hasattr(value, "__array__"):
        value = np.asarray(value).tolist()
    if isinstance(value, list | tuple | range):
        return [plain(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
