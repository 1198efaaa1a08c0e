"""Deconvolution of fluorescence, with the model chosen for the user."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from os import PathLike
from typing import Literal, cast

import numpy as np
from numpy.typing import ArrayLike

from tvrestore._arrays import Array, Values
from tvrestore._notices import figures, notify
from tvrestore.estimate.screening._findings import Harm
from tvrestore.functionals._data_terms import Poisson
from tvrestore.functionals._regularizer import Regularizer
from tvrestore.operators.blur._blur import Blur
from tvrestore.operators.blur._open import OpenBlur
from tvrestore.problems.deconvolution._problem import Exposure
from tvrestore.solvers._registry import require_fit
from tvrestore.solvers._scaled_gradient import ScaledGradient
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._monitor import Callback
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks._channelwise import Channelwise
from tvrestore.tasks._finishing import announced, completed
from tvrestore.tasks._screening import Screen
from tvrestore.tasks.tiled import _tilewise as tiled
from tvrestore.tasks.tiled._deconvolution import Deconvolving
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation import _fluorescence as fluorescence
from tvrestore.tasks.validation._layout import blurred_axes, with_colours
from tvrestore.tasks.validation._named import label_of, method_of
from tvrestore.tasks.validation._psf import checked_psf
from tvrestore.tasks.validation._samples import Samples, fitted_mask

_UNDERSAMPLED = 1.3  # voxels within the PSF's full width at half maximum; Nyquist asks for about 2


@dataclass(frozen=True, eq=False, kw_only=True)
class DeconvolutionResult(Result):
    """A `Result`, with what was read off the data. Several channels each have their own.

    Attributes
    ----------
    background : float or ndarray
        What was taken off the image: the camera's offset, and any even glow.
    gain : float or ndarray
        The data's units for each photon, as the noise shows it.
    """

    __module__ = "tvrestore"

    background: float | Array
    gain: float | Array

    def effort(self) -> str:
        """Say in plain words which model was used, and what the solve took."""
        return f"Background {figures(np.ravel(self.background))}. {super().effort()}"


def deconvolve(
    image: ArrayLike,
    psf: ArrayLike | Sequence[ArrayLike],
    weight: ArrayLike | Literal["auto"] = "auto",
    *,
    background: ArrayLike | Literal["auto"] = "auto",
    regularizer: str | Regularizer = "auto",
    mask: ArrayLike | None = None,
    spacing: float | Sequence[float] | None = None,
    psf_spacing: float | Sequence[float] | None = None,
    axes: Sequence[int] | None = None,
    channel_axis: int | None = None,
    screen: bool | None = None,
    out: str | PathLike[str] | None = None,
    tile: int | Sequence[int] | None = None,
    method: str | Solver = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    device: str | None = None,
    callback: Callback | None = None,
) -> DeconvolutionResult:
    r"""Deconvolve a widefield or confocal image, with no option to set.

    With :math:`s` for the read noise, it minimises over :math:`u \ge 0`

    .. math::

        \sum_{i \text{ valid}} \mathrm{KL}(f_i - b + s, (h * u)_i + s)
        + w \sum_i \frac{|(\nabla u, \nabla^2 u)_i|}{\sqrt{a_i}}.

    The image reaches beyond the frame on all sides, so nothing is mirrored or wrapped. The map
    :math:`a` is the local brightness, so bright detail is smoothed least; it follows the image
    until that has settled, and is then fixed. docs/methods/blur.md has the whole model.

    Parameters
    ----------
    image : array_like
        The data :math:`f`, as the camera gave them.
    psf : array_like, or a list with one for each channel
        :math:`h`, a plane or a volume, as in `deblur`; `tvrestore.psf` makes one.
    weight : float, array_like or "auto"
        :math:`w`: one, or one for each channel or image. Larger is smoother. "auto" is the one that
        best predicts samples which are held out. The frames of a time-lapse share it.
    background : float, array_like or "auto"
        :math:`b`, the camera's offset: one, or one for each channel.
    regularizer : str or tvrestore.regularizers.Regularizer
        "tv", "hessian" or "tv-hessian", which is also "auto". They set the shares of the two
        derivatives above.
    mask, axes, channel_axis, psf_spacing, screen
        As in `deblur`.
    spacing : sequence of float, optional
        The voxel size along each of `axes`. By default the voxel's shape is inferred from the PSF.
    out, tile
        As in `deblur`.
    method : str or tvrestore.solvers.Solver
        "auto" is "scaled-gradient", the only one that fits.
    tol : float, optional
        The relative gap to prove. Without it the run stops much sooner, once the image has
        settled, and reports the gap that is proven by then.
    max_iter, device, callback
        As in `denoise`.

    Returns
    -------
    DeconvolutionResult
        Its image is nonnegative, in the data's units, without the background.

    Raises
    ------
    ValueError, TypeError, DeviceError
        As `deblur` does.

    Warns
    -----
    ConvergenceWarning, UserWarning
        As `deblur` does; and if the voxels are too large for the PSF.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> psf = tv.psf.gaussian((2, 2))
    >>> light = np.pad(5000 * psf, 20)
    >>> result = tv.deconvolve(100 + np.random.default_rng(0).poisson(light + 2), psf)
    >>> round(result.background), bool(result.image.max() > 2 * light.max())
    (102, True)
    """
    array = check.real_array("image", image)
    given = fluorescence.psfs_of(psf, array.shape, axes, channel_axis)
    named = blurred_axes(axes, channel_axis, array.shape, given[0].ndim)
    if axes is None and channel_axis is None:
        named, channel_axis = with_colours(array.shape, given[0].shape, named)
    layout = fluorescence.depth_first(array.shape, named, spacing, channel_axis)
    psfs = [checked_psf(each, Poisson(), spacing, psf_spacing) for each in given]
    kernels = [fluorescence.kernel_of(each, named, layout) for each in psfs]
    _check_sampling(kernels)
    kernels = fluorescence.for_channels("psf", kernels, layout)
    weights = check.weights(weight, layout)
    backgrounds = fluorescence.backgrounds_of(background, layout)
    place, solver = tiled.destination(out), method_of(method) or ScaledGradient()
    monitor = check.monitor(tol, max_iter, callback, 1e-3, solver)
    monitor.may_settle = tol is None
    scales = [
        fluorescence.guessed_scales(each) if spacing is None else layout.grid.scales
        for each in kernels
    ]
    chosen = fluorescence.adaptive_regularizer(regularizer)
    run = Channelwise(layout, kernels, scales, chosen, solver, device)
    blur = OpenBlur(kernels[0], (0,) * len(named))
    require_fit(solver, run.model(blur))
    harm = Harm.of_blur(Blur(kernels[0], "open").profiles[-2:])
    screening = Screen("image", harm, tuple(sorted(layout.image_axes[-2:])), layout.channel_axis)
    screening = screening.asked(screen, weights is None, run.model(blur), solver)

    def described(result: Result, exposures: list[Exposure]) -> DeconvolutionResult:
        found = np.array([(each.background, each.gain) for each in exposures]).T
        level, gain = (each if len(each) > 1 else float(each[0]) for each in found)
        fields = vars(result) | {"regularizer": label_of(chosen)}
        return DeconvolutionResult(**fields, background=level, gain=gain)

    if place or tile is not None or run.shortage(array.shape):
        call = partial(
            deconvolve,
            psf=np.concatenate([each.ravel() for each in psfs]),  # to tell one run from another
            weight=weight,
            background=background,
            regularizer=regularizer,
            spacing=spacing,
            psf_spacing=None,
            axes=named,
            channel_axis=channel_axis,
            method=method,
            tol=tol,
            max_iter=max_iter,
            device=device,
        )
        tiles = Deconvolving(call, screening, layout=layout, channels=run, backgrounds=backgrounds)
        job = tiled.image_job(array, mask, layout, named, spacing)
        return cast(DeconvolutionResult, tiles.solve(place, tile, monitor, described, job))

    mask = fitted_mask(mask, array.shape, layout)
    screened = screening.loaded(array, mask)
    samples = Samples.of(screened.data, mask, layout)
    exposures = run.exposures(samples, backgrounds)
    if weights is None:
        weights = layout.weights(run.best_weights(samples, exposures))
    result = run.solve(samples, exposures, weights, monitor)
    result = completed(
        result, screened, (), image=layout.restore(result.image), weight=layout.brief(weights)
    )
    return announced(described(result, exposures), monitor.tol)


def _check_sampling(kernels: list[Values]) -> None:
    blurring = [each for each in kernels if each.size > 1] or kernels
    widths = np.min([OpenBlur(each, ()).widths for each in blurring], axis=0)
    coarse = {"across": widths[-2:].min(), **({"along z": widths[0]} if len(widths) == 3 else {})}
    if found := [f"{n:.2g} {where}" for where, n in coarse.items() if n < _UNDERSAMPLED]:
        notify(
            f"The image is undersampled: the PSF's width in voxels is {' and '.join(found)}, and "
            "should be 2 or more. Haze is still removed, but less is sharpened. If that is "
            "unexpected, check the voxel size."
        )
