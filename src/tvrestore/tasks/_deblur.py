"""Deblurring, or non-blind deconvolution."""

import dataclasses
from collections.abc import Sequence
from functools import partial
from os import PathLike
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.device._choice import choose_device
from tvrestore.estimate.screening._findings import Harm
from tvrestore.estimate.weight._channels import tuned
from tvrestore.estimate.weight._deblurring import best_deblurring_weight
from tvrestore.functionals._regularizer import Regularizer
from tvrestore.operators.blur._convolution import BOUNDARIES
from tvrestore.problems._model import Model
from tvrestore.problems._problem import output_dtype
from tvrestore.problems.inverse._deblurring import Deblurring
from tvrestore.solvers._registry import require_fit
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._memory import device_shortage, require_solver_memory
from tvrestore.solvers.driver._monitor import Callback
from tvrestore.solvers.driver._result import Result
from tvrestore.solvers.driver._selection import fastest
from tvrestore.solvers.primal_dual._chambolle_pock import ChambollePock
from tvrestore.tasks._finishing import announced, completed, solve_and_check
from tvrestore.tasks._screening import Screen
from tvrestore.tasks.tiled import _tilewise as tiled
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation._layout import Layout, blurred_axes, with_colours
from tvrestore.tasks.validation._named import label_of, method_of, regularizer_of
from tvrestore.tasks.validation._psf import blur_of, bright_reach, check_size, checked_psf, margins
from tvrestore.tasks.validation._samples import Samples, fitted_mask

_SAMPLE_BYTES = 100


def deblur(
    image: ArrayLike,
    psf: ArrayLike,
    weight: ArrayLike | Literal["auto"] = "auto",
    *,
    noise: str = "gaussian",
    regularizer: str | Regularizer = "tv",
    bounds: tuple[float | None, float | None] | None = None,
    mask: ArrayLike | None = None,
    boundary: str = "reflect",
    background: float = 0.0,
    spacing: float | Sequence[float] | None = None,
    psf_spacing: float | Sequence[float] | None = None,
    axes: int | Sequence[int] | None = None,
    channel_axis: int | None = None,
    out: str | PathLike[str] | None = None,
    tile: int | Sequence[int] | None = None,
    method: str | Solver = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    device: str | None = None,
    callback: Callback | None = None,
    screen: bool | None = None,
) -> Result:
    r"""Deconvolve a signal, an image or a volume with a known blur, and prove the accuracy.

    Minimises

    .. math:: \sum_{i \text{ valid}} \phi((h * u)_i + b, f_i) + w R(u),

    and stops once a duality gap proves the objective to be within `tol` of its minimum.

    Parameters
    ----------
    image : array_like
        The blurred data :math:`f`, as in `denoise`.
    psf : array_like
        The point-spread function :math:`h`; `tvrestore.psf` makes one. It is scaled to sum 1, has
        its centre at ``shape // 2``, and is applied as ``scipy.ndimage.convolve`` does.
    weight : float, array_like or "auto"
        :math:`w`, as in `denoise`.
    noise, regularizer, bounds, mask
        As in `denoise`. For fluorescence, ``bounds=(0, None)`` sharpens much, and Poisson noise
        implies it.
    boundary : {"reflect", "zero", "periodic", "open"}
        What lies outside the frame: its mirror image, darkness, its other side, or something
        unknown that is solved for. With "open", the objective is that of a frame that is larger by
        the PSF's reach.
    background : float
        :math:`b`, a level in the data that is no part of the image, such as a camera's offset.
    spacing : sequence of float, optional
        The voxel size along each of `axes`, in any one unit.
    psf_spacing : sequence of float, optional
        The PSF's voxel size, in the same unit. If it differs, the PSF is resampled.
    axes : int or sequence of int, optional
        The axis of the image that each axis of the PSF stands for; the others count independent
        images. By default, the last ones but `channel_axis`.
    channel_axis : int, optional
        The axis of channels. Each has the same PSF and its own weight.
    out, tile
        As in `denoise`. Where tiles cut an image, `disagreement` stands in place of a gap.
    method : str or tvrestore.solvers.Solver
        "admm", "chambolle-pock", "pdhg", "supermann", "lmn" or "lad", as in `denoise`. "auto" is
        the faster of the first two.
    tol : float, optional
        The relative gap to stop at; by default 1e-3.
    max_iter, device, callback
        As in `denoise`.
    screen : bool, optional
        As in `denoise`. It also finds saturation, and padding that ends in a step.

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
    UserWarning
        As `denoise` does; and for a PSF that lies on a background, is off-centre, is larger than
        the image or was resampled.

    Examples
    --------
    >>> import tvrestore as tv
    >>> result = tv.deblur([0, 0, 0, 3, 6, 9, 9, 9], [1, 1, 1], weight=0.01)
    >>> result.image.round(), result.converged
    (array([0., 0., 0., 0., 9., 9., 9., 9.], dtype=float32), True)
    """
    array = check.real_array("image", image)
    term = check.data_term(noise)
    boundary = check.choice("boundary", boundary, BOUNDARIES)
    named = blurred_axes(axes, channel_axis, array.shape, check.real_array("psf", psf).ndim)
    if axes is None and channel_axis is None:
        named, channel_axis = with_colours(array.shape, np.shape(psf), named)
    kernel = checked_psf(psf, term, spacing, psf_spacing)
    check_size(kernel, tuple(array.shape[axis] for axis in named))
    reach = dict(zip(named, margins(kernel), strict=True)) if boundary == "open" else {}
    pads = [reach.get(axis, (0, 0)) for axis in range(array.ndim)]
    frame = tuple(size + sum(pad) for size, pad in zip(array.shape, pads, strict=True))
    layout = Layout.of(frame, named, spacing, channel_axis)
    weights, limits = check.weights(weight, layout), check.bounds_of(bounds, term)
    place = tiled.destination(out)
    blur = blur_of(kernel, named, layout, boundary)
    model = Model(layout.grid.dims, blur, term, regularizer_of(regularizer), limits)
    level = check.background(background, term)
    wanted = method_of(method)
    monitor = check.monitor(tol, max_iter, callback, 1e-3, wanted)
    processor = choose_device(device)
    require_fit(wanted or ChambollePock(), model)
    screening = Screen.of_images(Harm(), layout)
    profiles = dict(zip(layout.image_axes, blur.profiles, strict=True))
    harm = Harm.of_blur([profiles[axis] for axis in screening.plane])
    screening = dataclasses.replace(screening, harm=harm).asked(
        screen, weights is None, model, wanted
    )

    def fits(shape: tuple[int, ...], solver: Solver | None = wanted) -> bool:
        grid = layout.for_shape(tuple(np.add(shape, frame) - array.shape)).grid
        return not device_shortage(model, grid, solver or ChambollePock(), processor)

    if place or tile is not None or not fits(array.shape, None):
        tiled.require_shared_delta(model.regularizer)
        call = partial(
            deblur,
            psf=kernel,
            weight=weight,
            noise=term.name,
            regularizer=regularizer,
            bounds=bounds,
            boundary=boundary,
            background=background,
            spacing=spacing,
            psf_spacing=None,
            axes=named,
            channel_axis=channel_axis,
            method=method,
            tol=tol,
            max_iter=max_iter,
            device=device,
        )
        job = tiled.image_job(array, mask, layout, named, spacing) | {
            "halo": {
                k: tiled.HALO + 2 * n for k, n in zip(named, bright_reach(kernel), strict=True)
            },
            "wraps": boundary == "periodic",
            "sample_bytes": _SAMPLE_BYTES,
        }
        tilewise = tiled.Tilewise(call, screening, layout=layout)
        return cast(
            Result, tilewise.run(place, tile, callback, tol=monitor.tol, fits_device=fits, **job)
        )

    solver = wanted or fastest(model, layout.grid, processor)
    require_solver_memory(model, layout.grid, solver, processor, ChambollePock())
    mask = fitted_mask(mask, array.shape, layout)
    screened = screening.loaded(array, mask)
    samples = Samples.of(screened.data, mask, layout)
    samples = samples.as_counts() if term.is_for_counts else samples
    inner = Deblurring(
        model,
        dataclasses.replace(layout.grid, shape=samples.data.shape[-model.dims :]),
        samples.data,
        samples.range,
        output_dtype(array.dtype),
        np.zeros(layout.grid.images) if weights is None else weights,
        sample_weights=samples.valid,
        background=level,
    )
    for_trials = processor if weights is None else None
    inner, doubts = tuned(inner, layout.channel_in_stack, best_deblurring_weight, for_trials)
    problem = inner.with_margins([pads[axis] for axis in layout.order[-model.dims :]])

    result = solve_and_check(problem, solver, processor, monitor)
    seen: Any = tuple(
        slice(pad[0], pad[0] + size) for pad, size in zip(pads, array.shape, strict=True)
    )
    restored = layout.restore(result.image)
    result = completed(
        result,
        screened,
        doubts,
        regularizer=label_of(model.regularizer),
        image=restored[seen].copy(order="K") if reach else restored,
        weight=layout.brief(np.asarray(result.weight)),
    )
    return announced(result, monitor.tol)
