"""The split into geometry and texture, of an image or straight from its sinogram."""

import dataclasses
import math
from contextlib import ExitStack
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tvrestore._arrays import Values
from tvrestore.device._choice import choose_device
from tvrestore.device._grid import Grid
from tvrestore.functionals._bounds import Bounds
from tvrestore.functionals._data_terms import BoundedNoise
from tvrestore.operators._operator import SumOfParts
from tvrestore.operators.tomography._host import host_projector
from tvrestore.problems._decomposition import TEXTURES, Box, Decomposition, InfeasibleError
from tvrestore.problems._model import Model
from tvrestore.solvers._registry import require_fit
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.admm._admm import ADMM
from tvrestore.solvers.driver._loop import solve
from tvrestore.solvers.driver._monitor import Callback
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks._finishing import announced, completed
from tvrestore.tasks._screening import Screen
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation._decomposition import SplitInput
from tvrestore.tasks.validation._named import method_of

Auto = Literal["auto"]


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class DecompositionResult(Result):
    """A `Result` whose image is the sum of two parts.

    Attributes
    ----------
    geometry, texture : ndarray
        The parts, shaped like the image.
    violation : float
        The most by which any constraint is missed, in the data's units.
    noise_bound : float
        As given, or as chosen.
    center : float or None
        For a sinogram, where the axis of rotation falls on the detector.
    """

    __module__ = "tvrestore"

    geometry: Values = dataclasses.field(repr=False)
    texture: Values = dataclasses.field(repr=False)
    violation: float
    noise_bound: float
    center: float | None

    def summary(self) -> str:
        """Say in plain words how accurate the split is."""
        slack = f"to within {self.violation:.2g}" if self.violation else "exactly"
        bounds = f"The noise bound is {self.noise_bound:.4g}; all bounds hold {slack}."
        return f"{super().summary()} {bounds}"


def decompose(
    data: ArrayLike,
    weight: float | Auto,
    *,
    noise_bound: float | Auto,
    angles: ArrayLike | None = None,
    center: float | Auto | None = "auto",
    texture_bound: float | Auto = 1 / 3,
    bounds: tuple[float | None, float | None] | Auto | None = (0, 1),
    angle_unit: str | None = None,
    mask: ArrayLike | None = None,
    channel_axis: int | None = None,
    method: str | Solver = "auto",
    tol: float | None = None,
    max_iter: int | None = None,
    device: str | None = None,
    callback: Callback | None = None,
    screen: bool | None = None,
    texture: str = TEXTURES[0],
) -> DecompositionResult:
    r"""Split an image into geometry and texture, or reconstruct and split at once.

    After Chouzenoux, Corbineau and Pesquet (2020), it minimises

    .. math::

        \tfrac12 \|(I - \Delta) t\|^2 + \kappa \operatorname{TV}(g) \quad \text{with} \quad
        \|H(g + t) - y\|_\infty \le \chi, \quad |t| \le \alpha, \quad g + t \text{ in bounds}.

    The Laplacian :math:`\Delta` is periodic. TV is isotropic, and sees zeros before the first row
    and column. :math:`H` is `project`, or the identity. Each plane of a stack stands alone.

    Parameters
    ----------
    data : array_like
        :math:`y`: an image in its last two axes, or with `angles` a sinogram as in `reconstruct`.
    weight : float or "auto"
        :math:`\kappa`; a larger one moves more into the texture. "auto" is the paper's 0.25 for an
        image from 0 to 1, and grows with the range of another.
    noise_bound : float or "auto"
        :math:`\chi`, the most by which noise has changed any sample. "auto" is 0 for an image. For
        a sinogram it is the largest misfit that `reconstruct` leaves.
    angles, center, angle_unit, mask
        As in `reconstruct`. Masked samples of an image are free too.
    texture_bound : float or "auto"
        :math:`\alpha`. "auto" is a third of the image's range.
    bounds : (low, high) or "auto"
        Either may be None. "auto" is (0, 1) where that suits the image, otherwise its range; for a
        sinogram, (0, None).
    channel_axis : int, optional
        Of an image whose channels come last.
    method : str or tvrestore.solvers.Solver
        "admm", which "auto" stands for, or "pipa-vm", which is slow but always feasible.
    tol : float, optional
        The relative gap to stop at, and the share of the noise bound by which a ray may exceed it;
        by default 1e-3.
    max_iter, device, callback
        As in `denoise`.
    screen : bool, optional
        As in `denoise`. In an image, lone peaks count as texture.
    texture : {"smooth", "oscillating"}
        "smooth" is the paper's, for the gentle variations within a material. Stripes and weaves
        cost too much under it. "oscillating" takes those: its first term is
        :math:`\tfrac12 \langle t, t + (0.02 - \Delta)^{-1} t \rangle`, after Osher, Solé
        and Vese (2003).

    Returns
    -------
    DecompositionResult

    Raises
    ------
    ValueError, TypeError
        For a bad argument, and as soon as it is proven that no image meets the bounds.
    DeviceError
        If there is no usable device, or the data do not fit it.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> image = np.pad(np.full((8, 8), 0.8), 4) + 0.05 * (np.arange(16) % 2)
    >>> result = tv.decompose(image, 0.5, noise_bound=0.01)
    >>> result.converged, bool(abs(result.geometry + result.texture - image).max() < 0.0101)
    (True, True)
    """
    strength, slack, reach = (
        None if check.is_auto(value) else check.number(name, value, may_be_zero=may_be_zero)
        for name, value, may_be_zero in (
            ("weight", weight, False),
            ("noise_bound", noise_bound, angles is None),
            ("texture_bound", texture_bound, True),
        )
    )
    kind = check.choice("texture", texture, TEXTURES)
    term = BoundedNoise(is_constraint=True)
    wanted = None if check.is_auto(bounds) else check.bounds_of(bounds, term)
    solver = method_of(method) or ADMM()
    require_fit(solver, model := Model(2, SumOfParts(), term))
    monitor, processor = check.monitor(tol, max_iter, callback, 1e-3, solver), choose_device(device)

    def screening(kind: Screen) -> Screen:
        return kind.asked(screen, strength is None, model, None)

    given = (
        SplitInput.of_image(data, mask, channel_axis, processor, screening)
        if angles is None
        else SplitInput.of_scan(data, angles, center, angle_unit, mask, processor, screening)
    )
    limits = (wanted.low, wanted.high) if wanted else given.usual_bounds(slack or 0)
    slack = given.usual_noise_bound(limits, processor) if slack is None else slack
    span = given.span(slack)
    unit = 2.0 ** round(math.log2(span))
    image_box, ray_box = given.boxes(limits, slack, unit)
    reach = (span / 3 if reach is None else reach) / unit
    if solver._stays_interior:
        _require_interior(image_box, reach)

    with ExitStack() as stack:
        projector = (
            stack.enter_context(host_projector(given.beam, len(given.guess), processor, np.float64))
            if given.beam
            else None
        )
        problem = Decomposition(
            dataclasses.replace(model, bounds=Bounds(*limits)),
            Grid(given.guess.shape[:1], given.guess.shape[1:], (1.0, 1.0)),
            given.data,
            (float(given.data.min()), float(given.data.max())),
            given.data.dtype,
            np.array([strength or span / 4]),
            unit=unit,
            guess=image_box.clip(given.guess / unit),
            image_box=image_box,
            texture_box=Box(-reach, reach),
            projector=projector,
            ray_box=ray_box,
            noise_bound=slack / unit,
            texture=kind,
        )
        try:
            result = solve(problem, solver, processor, monitor)
        except InfeasibleError as error:
            raise ValueError(
                f"No image within bounds={limits} has a sinogram within noise_bound={slack:g} of "
                f"the data; it would take more than {slack + error.shortfall:.3g}. Raise "
                "noise_bound, widen bounds, check angles and center, or mask faulty rays."
            ) from None
        violation = problem.violation(*result.image) * unit
    image, fine = (given.restored(each * unit) for each in result.image)
    weight = float(problem.weights[0])
    split = DecompositionResult(
        **vars(completed(result, given.screened, (), image=image, weight=weight, regularizer="tv")),
        geometry=image - fine,
        texture=fine,
        violation=violation,
        noise_bound=slack,
        center=given.beam.center if given.beam else None,
    )
    besides = f" and a violation of {violation / slack:.2g} times noise_bound" if projector else ""
    return announced(split, monitor.tol, besides)


def _require_interior(box: Box, reach: float) -> None:
    widths = np.subtract(box.high, box.low)
    if not (reach and np.all(widths > 0) and np.isfinite(widths).all()):
        raise ValueError(
            "method 'pipa-vm' moves strictly inside the constraints, so it needs finite bounds "
            "and room within bounds, noise_bound and texture_bound. Widen them, or use admm."
        )
