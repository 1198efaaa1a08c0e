"""Spectral unmixing."""

import dataclasses
import math
from collections.abc import Sequence
from functools import partial
from os import PathLike
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from tvrestore._arrays import Array, Values
from tvrestore.device._choice import choose_device
from tvrestore.estimate.screening._findings import Harm
from tvrestore.estimate.weight._search import Choice
from tvrestore.estimate.weight._unmixing import best_unmixing_weight
from tvrestore.functionals._bounds import TOTALS, Bounds
from tvrestore.operators._operator import Mixing
from tvrestore.problems._model import Model
from tvrestore.problems._problem import output_dtype
from tvrestore.problems.unmixing._reduction import reduced
from tvrestore.solvers._registry import require_fit
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._loop import solve
from tvrestore.solvers.driver._memory import device_shortage, require_solver_memory
from tvrestore.solvers.driver._monitor import Callback
from tvrestore.solvers.driver._result import Result
from tvrestore.solvers.primal_dual._chambolle_pock import ChambollePock
from tvrestore.tasks._finishing import announced, can_be_judged, completed
from tvrestore.tasks._screening import Screen
from tvrestore.tasks.tiled import _tilewise as tiled
from tvrestore.tasks.tiled._unmixing import UnmixingTiles, arranged, maps_of, posed
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation import _spectra
from tvrestore.tasks.validation._bands import Bands, band_sample, calibration_of, doubts_about_bands
from tvrestore.tasks.validation._layout import Layout
from tvrestore.tasks.validation._named import method_of
from tvrestore.tasks.validation._samples import fitted_mask
from tvrestore.tiling.storage._sources import Source

_CHOSEN = ("weight", "total", "background", "band_weights")  # once, for all tiles
_GLANCE = 1 << 20  # samples, in which what is only to be warned of is looked for


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class UnmixingResult(Result):
    """A `Result` whose image is the abundances, as (materials, ...).

    Attributes
    ----------
    total : str
        The constraint on their sum.
    rms_residual : ndarray
        At each pixel, the RMS over the valid bands of what the abundances leave unexplained; 0
        where there is none. It shows materials that the spectra lack. Bands count by their weights.
    background : float or ndarray
        What was taken off the cube.
    band_weights : ndarray or None
        Those used; None if they were equal. With `weight`, they can be passed back.
    """

    __module__ = "tvrestore"

    total: str
    rms_residual: Values = dataclasses.field(repr=False)
    background: float | Array = 0.0
    band_weights: Array | None = None

    def summary(self) -> str:
        """Say in plain words how accurate the abundances are."""
        return super().summary().replace(" intensity units (RMS)", " (RMS abundance)")


def unmix(
    cube: ArrayLike,
    spectra: ArrayLike,
    weight: float | Literal["auto"] = "auto",
    *,
    channel_axis: int = -1,
    regularizer: str = "wavelet",
    wavelet: str = "db2",
    levels: int = 2,
    total: str = "at-most-one",
    mask: ArrayLike | None = None,
    spacing: float | Sequence[float] | None = None,
    axes: int | Sequence[int] | None = None,
    out: str | PathLike[str] | None = None,
    method: str | Solver = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    device: str | None = None,
    callback: Callback | None = None,
    background: ArrayLike | Literal["auto"] = 0.0,
    band_weights: ArrayLike | Literal["auto", "equal"] | None = None,
    fractions: bool = False,
    screen: bool | None = None,
) -> UnmixingResult:
    r"""Find how much of each material is in each pixel, with a proof of the accuracy.

    Minimises

    .. math:: \tfrac12 \|Y - SX\|^2 + w \sum_m R(X_m), \qquad X \ge 0,

    over the valid samples, with each pixel's abundances summing to at most 1 by default.

    Parameters
    ----------
    cube : array_like
        :math:`Y`, with bands along `channel_axis`. It is read once, in pieces, so it may be lazy or
        memory-mapped. NaN, inf and the hidden samples of a masked array count as masked.
    spectra : array_like
        :math:`S`, as (bands, materials), in the cube's units; at most 64 materials. The hidden
        bands of a masked array are left out.
    weight : float or "auto"
        :math:`w`, in the square of the cube's units. 0 is plain constrained least squares.
    channel_axis : int
        The axis of bands.
    regularizer : {"wavelet", "tv", "anisotropic-tv"}
        :math:`R`: the sum of the sizes of a map's wavelet details, or its total variation.
    wavelet : str
        An orthogonal wavelet of PyWavelets. The transform is periodic, and takes any size.
    levels : int
        Its levels, or as many as the size allows.
    total : {"at-most-one", "one", "free", "auto"}
        The sum of a pixel's abundances. Use "free" for fluorescence, and wherever the spectra give
        only a shape. "auto" is "free" if cube and spectra are plainly on different scales.
    mask : array_like, optional
        True where the data are valid: for each pixel, each band or each sample. Pixels with no
        valid band are filled in.
    spacing, axes
        As in `denoise`. Wavelets ignore `spacing`.
    out : path, optional
        As in `denoise`.
    method : str or tvrestore.solvers.Solver
        "chambolle-pock", which "auto" stands for; "pipa", "admm" or "gfbs", each also with "-vm";
        or "pds".
    tol : float, optional
        The relative gap to stop at; by default 1e-3.
    max_iter, device, callback
        As in `denoise`.
    background : float, array_like or "auto"
        What is taken off the cube, such as the camera's offset: one number, or one for each band.
        "auto" finds it in what the spectra leave of the darkest pixels.
    band_weights : array_like, "auto" or "equal", optional
        What multiplies each band's squared error. "auto" is its inverse variance as measured, with
        a median of 1, unless the bands are about equally noisy. That is the default if `weight` is
        "auto", and otherwise "equal" is.
    fractions : bool
        Leave the sum free, and then divide each pixel's abundances by it. That suits spectra on
        another scale than the cube. The gap is that of the abundances before.
    screen : bool, optional
        As in `denoise`. It also finds saturation and, with a background, padding.

    Returns
    -------
    UnmixingResult

    Raises
    ------
    ValueError, TypeError
        For a bad argument, before any work.
    DeviceError
        If there is no usable device, or the abundances do not fit it.

    Warns
    -----
    ConvergenceWarning
        If the run ends as "max_iter" or "stalled".
    UserWarning
        For spectra that can hardly be told apart, or are on another scale than the cube; and with
        the number of samples that are NaN or inf.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> spectra = np.array([[1, 0], [1, 1], [0, 2]])
    >>> cube = np.array([[0.3, 0.9, 1.2], [1, 1, 0]])  # two pixels
    >>> tv.unmix(cube, spectra, weight=0).image.round(3)
    array([[0.3, 1. ],
           [0.6, 0. ]])
    """
    array = check.real_array("cube", cube)
    layout = _layout(array.shape, axes, spacing, channel_axis)
    assert layout.channel_axis is not None
    library = _spectra.checked_spectra(spectra, array.shape, layout.channel_axis)
    total = check.choice("total", total, (*TOTALS, "auto"))
    model = Model(
        dims=layout.grid.dims,
        operator=Mixing(library),
        regularizer=_spectra.map_regularizer(regularizer, wavelet, levels),
        channels=library.shape[1],
        bounds=Bounds(0, total="free" if fractions else total),
    )
    given = None if check.is_auto(weight) else check.number("weight", weight, may_be_zero=True)
    place, mask = tiled.destination(out), _with_band_axis(mask, array.shape, layout)
    wanted = method_of(method)
    monitor = check.monitor(tol, max_iter, callback, 1e-3, wanted)
    processor, solver = choose_device(device), wanted or ChambollePock()
    require_fit(solver, model)
    bands, wishes = (
        layout.channel_axis,
        Bands.of(background, band_weights, len(library), given is None),
    )
    has_background = wishes.background is None or bool(np.any(wishes.background))
    screening = Screen.of_images(Harm(saturation=True, padding=has_background), layout)
    screening = dataclasses.replace(screening, name="cube", channel_axis=None)
    screening = screening.asked(screen, given is None, model, wanted)
    follows = [None if axis == bands else axis + (axis < bands) for axis in range(array.ndim)]

    def fits(shape: tuple[int, ...], some: Solver = solver) -> bool:
        grid = layout.for_shape(tuple(shape[axis or 0] for axis in follows)).grid
        return not device_shortage(model, grid, some, processor)

    shape = (model.channels, *np.delete(array.shape, bands).tolist())
    if place or not fits(shape, ChambollePock()):
        if fractions:
            raise ValueError(
                'fractions is for results that fit the memory. In tiles, pass total="free", and '
                "divide the result by its sum over the materials."
            )
        call = partial(
            unmix,
            spectra=spectra,
            weight=weight,
            channel_axis=channel_axis,
            regularizer=regularizer,
            wavelet=getattr(wavelet, "name", wavelet),
            levels=levels,
            total=total,
            background=background,
            band_weights=band_weights,
            fractions=fractions,
            spacing=spacing,
            axes=axes,
            method=method,
            tol=tol,
            max_iter=max_iter,
            device=device,
        )
        sizes = {
            follows[axis] or 0: size
            for axis, size in tiled.spacing_of(layout, axes, spacing).items()
        }
        dtype, stopping = output_dtype(array.dtype), (monitor.tol, monitor.max_iter)
        auditing = UnmixingTiles(model, layout, library, dtype, solver, *stopping, device)
        tiles: UnmixingResult = tiled.Tilewise(call, screening, _CHOSEN).run(
            place,
            None,
            callback,
            _in_tiles,
            data=Source.of(array, follows),
            mask=tiled.mask_source(mask, array.shape, layout, follows),
            shape=shape,
            spacing=sizes,
            **auditing.job([] if given == 0 else list(sizes), array.dtype.itemsize),
            fits_device=fits,
        )
        return tiles

    require_solver_memory(model, layout.grid, solver, processor, ChambollePock())
    mask = fitted_mask(mask, array.shape, layout)
    screened = screening.piecewise(array, mask, _GLANCE)
    sample = band_sample(screened.data, bands, library, mask)
    level, by_band = wishes.settled(sample)
    reduction = reduced(
        screened.data, bands, library, mask, calibration_of(level, by_band, len(library))
    )
    total, doubts = _spectra.checked_total(reduction, model.bounds.total)
    model = dataclasses.replace(model, bounds=Bounds(0, total=total))
    problem = posed(reduction, model, layout, output_dtype(array.dtype))
    if problem.mixing.own_matrices:
        require_solver_memory(problem.model, layout.grid, solver, processor, ChambollePock())
    choice = Choice(given or 0.0)
    if given is None:
        plain = arranged(reduction.in_common_basis() / problem.gain, layout)
        rest = arranged(reduction.rest[None] / problem.gain**2, layout)
        choice = best_unmixing_weight(
            dataclasses.replace(problem, data=plain), rest, reduction.basis, processor
        )
    problem = dataclasses.replace(problem, weights=np.full(layout.grid.images, choice.weight))

    result = solve(problem, solver, processor, monitor)
    image = maps_of(result.image, layout)
    residuals = reduction.rms_residual(image)
    rms = math.sqrt(np.square(residuals).mean(dtype=float)) if can_be_judged(result) else None
    # An offset also makes the scales seem to differ.
    doubts = doubts_about_bands(sample.weighted(by_band), level, None if doubts else rms) or doubts
    if fractions:
        sums = image.sum(axis=0)
        image = np.divide(image, sums, out=np.zeros_like(image), where=sums > 0)
        result = dataclasses.replace(result, error_bound=None)
    if isinstance(array, np.ndarray) and screened.count:
        screened = dataclasses.replace(screened, invalid=np.asarray(screened.invalid))
    fields = {"image": image, "weight": choice.weight, "regularizer": model.regularizer.name}
    common = completed(result, screened, [*doubts, *choice.doubts()], **fields)
    unmixed = UnmixingResult(
        **vars(common), total=total, rms_residual=residuals, background=level, band_weights=by_band
    )
    return announced(unmixed, monitor.tol)


def _in_tiles(common: Result, settings: dict[str, Any], extras: dict[str, Any]) -> UnmixingResult:
    own = {name: settings[name] for name in _CHOSEN[1:] if name in settings}
    own = {name: np.array(each) if isinstance(each, list) else each for name, each in own.items()}
    return UnmixingResult(**vars(common), **own, **extras)


def _layout(shape: tuple[int, ...], axes: Any, spacing: Any, channel_axis: Any) -> Layout:
    if len(shape) < 2 or channel_axis is None:
        raise ValueError(
            f"cube has shape {shape} and channel_axis is {channel_axis}, but it needs an axis of "
            "bands and one of pixels. For one spectrum, pass cube[None]."
        )
    return Layout.of(shape, axes, spacing, channel_axis, couple_channels=True)


def _with_band_axis(mask: Any, shape: tuple[int, ...], layout: Layout) -> Any:
    """Give a mask with one value for each band the cube's axes."""
    axis = layout.order[0]
    if mask is not None and np.shape(mask) == (shape[axis],) != shape[:axis] + shape[axis + 1 :]:
        mask = np.reshape(mask, [-1 if k == axis else 1 for k in range(len(shape))])
    return mask
