"""Reconstruction of parallel-beam CT."""

import dataclasses
import math
from functools import partial
from os import PathLike
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tvrestore._notices import notify
from tvrestore.device._choice import choose_device
from tvrestore.estimate.ct._center import is_truncated
from tvrestore.estimate.weight._reconstruction import best_scan_weight, first_image, ray_deviation
from tvrestore.estimate.weight._search import Choice
from tvrestore.functionals._regularizer import Regularizer
from tvrestore.operators.tomography._fbp import filtered_back_projection
from tvrestore.operators.tomography._host import applied
from tvrestore.operators.tomography._parallel import ParallelBeam
from tvrestore.problems._model import Model
from tvrestore.problems._problem import output_dtype
from tvrestore.problems.inverse._reconstruction import Reconstruction
from tvrestore.solvers._registry import require_fit
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._memory import device_shortage
from tvrestore.solvers.driver._monitor import Callback
from tvrestore.solvers.driver._result import Result
from tvrestore.solvers.driver._selection import fastest
from tvrestore.solvers.primal_dual._chambolle_pock import ChambollePock
from tvrestore.tasks._finishing import announced, completed, solve_and_check
from tvrestore.tasks._screening import Screen
from tvrestore.tasks.tiled import _tilewise as tiled
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation import _scan as scan
from tvrestore.tasks.validation._named import label_of, method_of, regularizer_of
from tvrestore.tiling.storage._sources import Source

_HALO = 4  # rows
_SAMPLE_BYTES = 60  # for each voxel and each ray


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class ReconstructionResult(Result):
    """A `Result` whose image is a slice or a volume, in attenuation for each pixel's width.

    Attributes
    ----------
    center : float
        Where the axis of rotation falls on the detector. It can be passed back as `center`.
    """

    __module__ = "tvrestore"

    center: float

    def effort(self) -> str:
        """Say in plain words which centre and weight were used, and what the solve took."""
        return f"Centre {self.center:.2f}. {super().effort()}"


def reconstruct(
    sinogram: ArrayLike,
    angles: ArrayLike,
    weight: float | Literal["auto"] = "auto",
    *,
    center: float | Literal["auto"] | None = "auto",
    size: int | None = None,
    angle_unit: str | None = None,
    noise: str = "gaussian",
    regularizer: str | Regularizer = "tv",
    bounds: tuple[float | None, float | None] | None = (0, None),
    mask: ArrayLike | None = None,
    out: str | PathLike[str] | None = None,
    method: str | Solver = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    device: str | None = None,
    callback: Callback | None = None,
    screen: bool | None = None,
) -> ReconstructionResult:
    r"""Reconstruct a slice or a volume from a parallel beam, with a proof of the accuracy.

    Minimises

    .. math:: \sum_{i \text{ valid}} \phi((Hu)_i, p_i) + w R(u),

    where :math:`H` is `project`. In a volume, :math:`R` couples the slices too.

    Parameters
    ----------
    sinogram : array_like
        Line integrals :math:`p` in units of a pixel, as (angle, detector) or (angle, row,
        detector); `line_integrals` makes them from counts. NaN, inf and the hidden rays of a masked
        array count as masked.
    angles : array_like
        Of each view, in degrees: any number, in any order and over any range.
    weight : float or "auto"
        :math:`w`; larger is smoother. "auto" takes the one that best predicts held-out views.
    center : float, "auto" or None
        Where the axis falls on the detector. "auto" finds it, and None is ``n // 2``.
    size : int, optional
        The side of a slice; by default the detector's width. It should hold the whole object.
    angle_unit : {"degrees", "radians"}, optional
        Without it, angles that look like radians are refused.
    noise : {"gaussian", "impulse", "poisson"}
        As in `denoise`. "impulse" resists zingers; "poisson" is for emitted counts.
    regularizer, bounds
        As in `denoise`.
    mask : array_like, optional
        True for the valid rays, or for the valid pixels of the detector.
    out : path, optional
        As in `deblur`; the tiles are slabs of rows.
    method : str or tvrestore.solvers.Solver
        "chambolle-pock" or "admm". "auto" takes the second for scans of many views.
    tol : float, optional
        The relative gap to stop at; by default 1e-3.
    max_iter, device, callback
        As in `denoise`.
    screen : bool, optional
        As in `denoise`. It finds zingers, dead columns, saturation and padding.

    Returns
    -------
    ReconstructionResult
        Its image is (size, size) or (row, size, size).

    Raises
    ------
    ValueError, TypeError
        For a bad argument, before any work.
    DeviceError
        If there is no usable device, or the volume does not fit it.

    Warns
    -----
    ConvergenceWarning
        If the run ends as "max_iter" or "stalled".
    UserWarning
        With the number of rays that are NaN or inf; if the object is wider than the detector; and
        if the centre cannot be found.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> square, angles = np.pad(np.ones((12, 12)), 10), np.arange(0, 180, 20)
    >>> result = tv.reconstruct(tv.project(square, angles), angles, 0.01)
    >>> round(result.center, 1), bool(abs(result.image - square).max() < 0.05)
    (16.0, True)
    """
    array = scan.sinogram_array(sinogram)
    radians, bins = scan.radians(angles, angle_unit, array.shape), array.shape[-1]
    side, place = scan.side_of(size, bins), scan.given_center(center, bins)
    given = None if check.is_auto(weight) else check.number("weight", weight, may_be_zero=True)
    term = check.data_term(noise)
    limits, mask = check.bounds_of(bounds, term), scan.ray_mask(mask, array.shape)
    slices = tuple(count for count in array.shape[1:-1] if count > 1)
    outline = ParallelBeam(radians, bins, 0, side)  # until the centre is known
    model = Model(len(slices) + 2, outline, term, regularizer_of(regularizer), limits)
    wanted = method_of(method)
    monitor = check.monitor(tol, max_iter, callback, 1e-3, wanted)
    processor = choose_device(device)
    require_fit(wanted or ChambollePock(), model)
    screening = Screen.of_scan(array.ndim).asked(screen, given is None, model, wanted)
    grid = outline.grid(slices)
    shape, has_rows = (*array.shape[1:-1], side, side), array.ndim == 3

    def fits(some: tuple[int, ...]) -> bool:
        solver = wanted or ChambollePock()
        return not device_shortage(model, outline.grid(some[:-2]), solver, processor)

    if (folder := tiled.destination(out)) or not fits((*slices, side, side)):
        tiled.require_shared_delta(model.regularizer)
        call = partial(
            reconstruct,
            angles=radians,
            weight=weight,
            center=center,
            size=size,
            angle_unit="radians",
            noise=term.name,
            regularizer=regularizer,
            bounds=bounds,
            method=method,
            tol=tol,
            max_iter=max_iter,
            device=device,
        )
        follows = (None, 0, None) if has_rows else (None, None)
        slabs: ReconstructionResult = tiled.Tilewise(call, screening, ("weight", "center")).run(
            folder,
            None,
            callback,
            lambda common, settings, _: ReconstructionResult(
                **vars(common), center=settings["center"]
            ),
            data=Source.of(array, follows),
            mask=None if mask is None else Source.of(mask, follows),
            shape=shape,
            dtype=output_dtype(array.dtype),
            tol=monitor.tol,
            spacing=dict.fromkeys(range(len(shape)), 1.0),
            channel_axis=None,
            halo={0: _HALO} if has_rows and given != 0 else {},
            uncut=(len(shape) - 2, len(shape) - 1),
            sample_bytes=_SAMPLE_BYTES * (1 + len(radians) * bins / side**2),
            fits_device=fits,
        )
        return slabs

    screened = screening.loaded(array, mask)
    rays = scan.Rays.of(screened.data, mask)
    beam = rays.beam(radians, place, side)
    if is_truncated(rays.typical()) and not screened.doubts:
        _warn_of_truncation(side, bins)
    data, valid = rays.data.reshape(1, *beam.data_grid(grid).shape), rays.valid
    if term.is_for_counts:
        # No image explains counts on a ray that misses it.
        meets = applied(beam, np.ones((side, side)), processor, np.float32, is_adjoint=False) > 1e-3
        meets = meets | (rays.data <= 0)
        data, valid = check.counts(data), meets if valid is None else valid & meets
    if valid is not None:
        valid = None if valid.all() else np.broadcast_to(valid, rays.data.shape).reshape(data.shape)
    auto = fastest(model, grid, processor)
    guess = filtered_back_projection(beam, data[0], processor, np.float32)
    problem = Reconstruction(
        dataclasses.replace(model, operator=beam),
        grid,
        data,
        (float(data.min()), float(data.max())),
        data.dtype,
        np.zeros(1),
        sample_weights=valid,
        guess=first_image(guess, (limits.low, limits.high), wanted or auto),
    )
    if (delta := model.regularizer._smoothing) is None:
        delta = 0.4 * ray_deviation(problem) / math.sqrt(len(radians))  # half the noise of `guess`
    problem = dataclasses.replace(problem, deltas=delta)
    choice = best_scan_weight(problem, auto, processor) if given is None else Choice(given)

    problem = dataclasses.replace(problem, weights=np.array([choice.weight]))
    solved = solve_and_check(problem, wanted or auto, processor, monitor)
    result = completed(
        solved,
        screened,
        choice.doubts(),
        image=solved.image.reshape(shape),
        weight=choice.weight,
        regularizer=label_of(model.regularizer),
    )
    return announced(ReconstructionResult(**vars(result), center=beam.center), monitor.tol)


def _warn_of_truncation(side: int, bins: int) -> None:
    fix = (
        "What lies outside will gather in a bright rim. Pass a size that holds all of it, such "
        f"as {bins * 3 // 2}."
        if side <= bins
        else "Only what every view sees is reliable, and its level less so than its detail."
    )
    notify(f"The object is wider than the detector. {fix}")
