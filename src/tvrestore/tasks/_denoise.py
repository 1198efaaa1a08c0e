"""Denoising."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvrestore.device._choice import choose_device
from tvrestore.estimate._weight import noise_weight
from tvrestore.problems._closed_form import rms_from_data
from tvrestore.problems._denoising import Denoising
from tvrestore.problems._model import REGULARIZERS, Model
from tvrestore.solvers._driver import require_room, solve
from tvrestore.solvers._monitor import Callback
from tvrestore.solvers._result import Result
from tvrestore.solvers._solver import Solver
from tvrestore.solvers._table import choose_solver
from tvrestore.tasks import _arguments as check
from tvrestore.tasks._layout import Layout


def denoise(
    image: ArrayLike,
    weight: ArrayLike | Literal["auto"] = "auto",
    *,
    sigma: float | None = None,
    regularizer: str = "tv",
    bounds: tuple[float | None, float | None] | None = None,
    spacing: float | Sequence[float] | None = None,
    axes: int | Sequence[int] | None = None,
    channel_axis: int | None = None,
    method: str | Solver = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    device: str | None = None,
    callback: Callback | None = None,
) -> Result:
    r"""Remove noise from a signal, an image or a volume, with a proof of the accuracy.

    Minimises

    .. math:: \tfrac12 \|u - f\|^2 + w \sum_i |(\nabla u)_i|

    and stops once a duality gap proves the objective to be within `tol` of its minimum.

    Parameters
    ----------
    image : array_like
        The noisy data :math:`f`, of any real type. Integers are not rescaled.
    weight : float, array_like or "auto"
        :math:`w`, in the data's units; larger is smoother. One number, one for each channel, or
        one for each independent image.
    sigma : float, optional
        In place of `weight`: minimise the regulariser subject to RMS(u - f) <= `sigma` in each
        image. ``Result.weight`` is then the weight that gives the same result.
    regularizer : {"tv", "anisotropic-tv"}
        The Euclidean or the 1-norm of the forward differences.
    bounds : (float or None, float or None), optional
        Limits of the result.
    spacing : sequence of float, optional
        The voxel size along each of `axes`, in any one unit.
    axes : int or sequence of int, optional
        The one to three axes to smooth along; the others count independent images. By default,
        all but `channel_axis`.
    channel_axis : int, optional
        The axis of channels.
    method : str or tvrestore.solvers.Solver
        A solver's name, or an object that carries its parameters.
    tol : float, optional
        The relative gap to stop at; by default 1e-4.
    max_iter : int, optional
        The most iterations to run; by default 20,000.
    device : str, optional
        "cpu", "gpu" or part of a device's name; by default ``TVRESTORE_DEVICE``, else the best.
    callback : callable, optional
        Called with a `Progress` at each convergence check. If it returns True, the run ends as
        "cancelled" with the iterate that it has.

    Returns
    -------
    Result

    Raises
    ------
    ValueError, TypeError
        For a bad argument, before any work.
    DeviceError
        If there is no usable device, or the image does not fit it.

    Warns
    -----
    ConvergenceWarning
        If the run ends as "max_iter" or "stalled".

    Examples
    --------
    Each plateau of a step moves by the weight over its length:

    >>> import tvrestore as tv
    >>> result = tv.denoise([0, 0, 0, 0, 10, 10], weight=2)
    >>> result.image.round(1)
    array([0.5, 0.5, 0.5, 0.5, 9. , 9. ], dtype=float32)
    >>> result.converged, result.error_bound < 0.03
    (True, True)
    """
    monitor = check.monitor(tol, max_iter, callback, default_tol=1e-4)
    array = check.real_array("image", image)
    layout = Layout.of(array.shape, axes, spacing, channel_axis)
    weights = _weights(weight, sigma, layout)
    limits = check.interval(bounds)
    model = Model(
        dims=layout.grid.dims,
        regularizer=check.choice("regularizer", regularizer, REGULARIZERS),
        is_constrained=sigma is not None,
    )
    solver = choose_solver(method, model)
    processor = choose_device(device)
    require_room(model, layout.grid, solver, processor)

    data = layout.arrange(np.asarray(array))
    data_range = float(data.min()), float(data.max())
    if not all(map(math.isfinite, data_range)):
        raise ValueError("image holds NaN or infinite values. Replace them first.")
    if weights is None:
        weights = np.full(layout.grid.images, noise_weight(data))
    problem = Denoising(model, layout.grid, data, data_range, weights, sigma, limits)
    _require_feasible(problem)

    result = solve(problem, solver, processor, monitor)
    result = dataclasses.replace(
        result, image=layout.restore(result.image), weight=layout.brief(np.asarray(result.weight))
    )
    check.warn_if_unfinished(result, monitor.tol)
    return result


def _weights(weight: Any, sigma: object, layout: Layout) -> NDArray[np.float64] | None:
    """Return each image's weight, or sigma; None if it is to be chosen."""
    is_auto = isinstance(weight, str) and weight.strip().lower() == "auto"
    if sigma is not None:
        if not is_auto:
            raise ValueError(
                "weight and sigma are two ways to say how smooth. Pass only one of them."
            )
        return layout.weights(np.asarray(check.number("sigma", sigma)))
    if is_auto:
        return None
    if isinstance(weight, str):
        raise ValueError(f'weight must be a number or "auto", but is the text {weight!r}.')
    given = np.asarray(weight, object)
    values = [check.number("weight", value, may_be_zero=True) for value in given.flat]
    return layout.weights(np.reshape(values, given.shape))


def _require_feasible(problem: Denoising) -> None:
    if problem.sigma is None or problem.box == problem.data_range:
        return
    nearest = np.clip(problem.data.astype(problem.output_dtype), *problem.box)
    least = rms_from_data(problem, nearest).max()
    if least >= problem.sigma:
        raise ValueError(
            f"No image within the bounds is within sigma={problem.sigma:g} of the data: the "
            f"nearest is {least:.3g} away. Raise sigma or widen the bounds."
        )
