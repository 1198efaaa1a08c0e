"""Checks of the arguments that tasks share. Each names the argument, the fault and the fix."""

import math
from collections.abc import Collection
from numbers import Integral
from typing import Any

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore._notices import counted, notify
from tvrestore._numbers import positive_number, real_number
from tvrestore.functionals._bounds import Bounds
from tvrestore.functionals._data_terms import NOISES, DataTerm
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._monitor import Callback, Monitor
from tvrestore.tasks.validation._layout import Layout


def real_array(name: str, value: Any) -> Any:
    """Check an array without loading it, since a lazy one may be too large."""
    value = _finest_level(value)
    is_array = isinstance(getattr(value, "dtype", None), np.dtype) and hasattr(value, "shape")
    try:
        array = value if is_array else np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not an array: its rows differ in length.") from error
    if array.dtype.kind == "c":
        raise TypeError(f"{name} is complex. Pass its real part, imaginary part or magnitude.")
    if array.dtype.kind not in "buif":
        found = f"holds {array.dtype}" if is_array else f"is a {type(value).__name__}"
        raise TypeError(
            f"{name} must be an array of real numbers, but {found}. Load or convert it first."
        )
    if not array.shape or 0 in array.shape:
        raise ValueError(
            f"{name} has shape {array.shape}; it needs an axis, and samples along each."
        )
    return array


def _finest_level(value: Any) -> Any:
    """Return the full resolution of an OME-Zarr group, and anything else as it is."""
    attributes = getattr(value, "attrs", {}) if type(value).__module__.startswith("zarr") else {}
    images = attributes.get("ome", attributes).get("multiscales")
    return value[images[0]["datasets"][0]["path"]] if images else value


def number(name: str, value: object, *, may_be_zero: bool = False) -> float:
    """Check a finite, positive number."""
    value = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    return positive_number(name, value, may_be_zero=may_be_zero)


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Check a name."""
    if isinstance(value, str) and value.strip().lower() in options:
        return value.strip().lower()
    error = ValueError if isinstance(value, str) else TypeError
    raise error(f"{name} must be one of {', '.join(options)}, but is {value!r}.")


def is_auto(value: object) -> bool:
    """Tell whether an argument is left to be chosen."""
    return isinstance(value, str) and value.strip().lower() == "auto"


def weights(weight: Any, layout: Layout) -> Array | None:
    """Check `weight`, and return each image's; None if it is to be chosen."""
    if is_auto(weight):
        return None
    if isinstance(weight, str):
        raise ValueError(f'weight must be a number or "auto", but is the text {weight!r}.')
    given = np.asarray(weight, object)
    values = [number("weight", value, may_be_zero=True) for value in given.flat]
    return layout.weights(np.reshape(values, given.shape))


def data_term(noise: object) -> DataTerm:
    """Check `noise`."""
    return NOISES[choice("noise", noise, NOISES)]


def bounds_of(bounds: Any, term: DataTerm) -> Bounds:
    """Check `bounds`, and fill in infinities, or 0 below counts."""
    try:
        low, high = (None, None) if bounds is None else bounds
        low = float(-math.inf if low is None else low)
        high = float(math.inf if high is None else high)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"bounds must be (low, high), each a number or None, but is {bounds!r}."
        ) from error
    if not low <= high or low == math.inf or high == -math.inf:
        raise ValueError(f"bounds must be (low, high) with low <= high, but is {bounds!r}.")
    if term.is_for_counts and high <= 0:
        raise ValueError(f"bounds is {bounds!r}, but Poisson noise needs intensities above 0.")
    return Bounds(max(low, 0) if term.is_for_counts else low, high)


def background(value: object, term: DataTerm) -> float:
    """Check `background`."""
    value = value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value
    level = real_number("background", value)
    if not math.isfinite(level) or (term.is_for_counts and level < 0):
        least = ", and with Poisson noise at least 0" * term.is_for_counts
        raise ValueError(f"background must be finite{least}, but is {value}.")
    return level


def counts(data: Values, valid: Any = True) -> Values:
    """Set negative samples to 0, as the Poisson model needs, with a warning."""
    if not (count := np.count_nonzero((data < 0) & valid)):
        return data
    notify(
        f"Poisson noise has no negative counts, so {counted(count)} below 0 (down to "
        f"{data.min():g}) counted as 0. If a background was subtracted, add it back, "
        'or use noise="gaussian".'
    )
    return np.asarray(np.maximum(data, 0))


def monitor(
    tol: object,
    max_iter: object,
    callback: Callback | None,
    default_tol: float,
    solver: Solver | None,
) -> Monitor:
    """Check the arguments that say when to stop, and start the clock."""
    max_iter = (solver or Solver)._max_iter if max_iter is None else max_iter
    if isinstance(max_iter, float) and max_iter.is_integer():
        max_iter = int(max_iter)
    if not isinstance(max_iter, Integral) or isinstance(max_iter, bool):
        raise TypeError(f"max_iter must be a whole number, but is {max_iter!r}.")
    if int(max_iter) < 1:
        raise ValueError(f"max_iter must be at least 1, but is {max_iter}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of one argument, but is {callback!r}.")
    return Monitor(
        default_tol if tol is None else number("tol", tol), int(max_iter), callback, is_shown=True
    )
