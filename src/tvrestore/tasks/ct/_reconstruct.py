"""Reconstruction of CT."""

import dataclasses
import math
from functools import partial
from os import PathLike
from typing import Literal

from numpy.typing import ArrayLike

from tvrestore._notices import Forecast, duration, notify
from tvrestore._numbers import real_number
from tvrestore.device._choice import choose_device
from tvrestore.functionals._regularizer import Regularizer
from tvrestore.operators.tomography._geometry import ConeBeam, FanBeam
from tvrestore.problems._model import Model
from tvrestore.problems._problem import output_dtype
from tvrestore.solvers._registry import require_fit
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._monitor import Callback
from tvrestore.solvers.driver._result import Result, early_doubt
from tvrestore.solvers.primal_dual._chambolle_pock import ChambollePock
from tvrestore.tasks._finishing import announced, completed
from tvrestore.tasks._screening import Screen
from tvrestore.tasks.ct._corrections import Corrections, Wishes
from tvrestore.tasks.ct._slices import QUICK, Slicing
from tvrestore.tasks.tiled import _tilewise as tiled
from tvrestore.tasks.tiled._reconstruction import Slabs
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation import _scan as scan
from tvrestore.tasks.validation._named import label_of, method_of, regularizer_of
from tvrestore.tiling._run import require_room

_LONG = 60  # seconds, from which a run says how long it will take
_LARGE = 2e9  # pixels times views times rows, below which no run is that long


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class ReconstructionResult(Result):
    """A `Result` whose image is a slice or a volume, in attenuation for each pixel's width.

    Attributes
    ----------
    center : float
        Where the axis of rotation falls on the detector. It can be passed back as `center`.
        In a volume it is that of the middle row.
    tilt : float
        Of the axis in the plane of the detector, in degrees; positive if the centre grows with the
        row. It can be passed back as `tilt`.
    voxel : float or None
        The width of a voxel of a fan or cone beam, in the unit of its lengths.
    """

    __module__ = "tvrestore"

    center: float
    tilt: float = 0.0
    voxel: float | None = None

    def effort(self) -> str:
        """Say in plain words which centre and weight were used, and what the solve took."""
        tilt = f", tilt {self.tilt:.3g}°" * bool(self.tilt)
        return f"Centre {self.center:.2f}{tilt}. {super().effort()}"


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
    tilt: float | None = None,
    jitter: bool = False,
    quick: str = "no",
    beam: FanBeam | ConeBeam | None = None,
    slices: tuple[int | None, int | None] | None = None,
) -> ReconstructionResult:
    r"""Reconstruct a slice or a volume from a CT scan, with a proof of the accuracy.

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
        The side of a slice; by default the detector's width, or what a half acquisition covers.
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
        "ramp-fista", "admm" or "chambolle-pock". For scans of many views, "auto" takes the first
        that fits the model; for few, the last.
    tol : float, optional
        The relative gap to stop at; by default 1e-3.
    max_iter, device, callback
        As in `denoise`.
    screen : bool, optional
        As in `denoise`. It finds zingers, dead columns, saturation, padding and blank views, and
        takes off the rays what an object adds to them from outside the slice. False also leaves
        the tilt and the size as they are, and looks for no fault of the scan.
    tilt : float, optional
        Of the axis, in degrees, as in the result. By default it is found if the centre is.
    jitter : bool
        Align the views along the detector first, for a stage that shakes.
    quick : {"no", "fbp", "denoised"}
        In place of a solve: filtered back-projection with the same corrections, alone or followed
        by `denoise`, whose weight `weight` then is.
    beam : FanBeam or ConeBeam, optional
        By default the rays are parallel. Screening also negates angles that turn the wrong way, and
        takes off a cone's rays what the object adds to them above and below the volume.
    slices : (int, int), optional
        Only those from the first to before the second, from the rows that see them.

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
        With the number of rays that are NaN or inf; of each correction; if the centre cannot be
        found; and of a run that will take minutes.
    DoubtWarning
        Before the solve, if the data cannot be this beam's at these angles.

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
    if tilt is not None and not abs(real_number("tilt", tilt)) < 80:
        raise ValueError(f"tilt is {tilt}, but must be a small angle in degrees, such as -0.2.")
    kind = check.choice("quick", quick, QUICK)
    given = None if check.is_auto(weight) else check.number("weight", weight, may_be_zero=True)
    term = check.data_term(noise)
    limits, mask = check.bounds_of(bounds, term), scan.ray_mask(mask, array.shape)
    rows = array.shape[1:-1]
    outline = scan.beam_of(beam, radians, array.shape, place, side)  # until it is corrected
    chosen = scan.slices_of(slices, array.shape)
    model = Model(2, outline, term, regularizer_of(regularizer), limits)
    wanted = method_of(method)
    monitor = check.monitor(tol, max_iter, callback, 1e-3, wanted)
    processor = choose_device(device)
    require_fit(wanted or ChambollePock(), model)
    screening = Screen.of_scan(array.ndim).asked(screen, given is None, model, wanted)
    slicing, folder = Slicing(model, wanted, kind, device), tiled.destination(out)
    if not folder and not slicing.fits(rows):
        require_room(len(chosen) * side**2 * output_dtype(array.dtype).itemsize)

    # A run that an earlier release began goes on as it was posed.
    is_old = folder and (earlier := folder.earlier_run()) and earlier["format_version"] == 1
    looks = screening.given is not False and not is_old
    wishes = Wishes(
        finds_center=place is None,
        tilt=0.0 if tilt is None and place is not None else tilt,
        side=None if size is None else side,
        jitter=bool(jitter),
        looks=looks,
        mends=looks and not screening.obstacle,
        is_nonnegative=limits.low >= 0 and kind != "fbp",
        solves=kind == "no",
    )
    corrections = Corrections.of(array, mask, outline, wishes, processor)
    for doubt in corrections.doubts:
        notify(early_doubt(doubt))
    slicing = slicing.on(corrections.beam)
    _say_how_long(slicing, len(chosen))

    def described(result: Result, center: float) -> ReconstructionResult:
        voxel = beam.voxel if beam else None
        return ReconstructionResult(
            **vars(result), center=center, tilt=corrections.tilt, voxel=voxel
        )

    if folder or len(chosen) < math.prod(rows) or not slicing.fits(rows):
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
            tilt=tilt,
            jitter=jitter,
            quick=quick,
            beam=beam,
            slices=slices,
        )
        slabs = Slabs(
            call,
            screening,
            slicing=slicing,
            corrections=corrections,
            slices=chosen,
            said=corrections.doubts,
        )
        whole: ReconstructionResult = slabs.solve(
            array, mask, folder, monitor, lambda done, found, _: described(done, found["center"])
        )
        return whole

    screened = screening.loaded(array, mask)
    rays = slicing.corrected(scan.Rays.of(screened.data, mask), corrections, slicing.beam, 0)
    solved = slicing.result(rays, given, monitor)
    label = label_of(model.regularizer)
    result = completed(solved, screened, (), corrections.doubts, regularizer=label)
    return announced(described(result, slicing.beam.center), monitor.tol, said=corrections.doubts)


def _say_how_long(slicing: Slicing, rows: int) -> None:
    beam = slicing.beam
    if rows * len(beam.angles) * beam.side**2 < _LARGE:
        return
    if (seconds := slicing.expected_seconds(rows)) > _LONG:
        fix = " For a first look, take a few rows, or set quick to fbp." * (slicing.quick == "no")
        notify(Forecast(f"This will take roughly {duration(seconds)}.{fix}"))
