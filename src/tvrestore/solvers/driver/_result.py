"""What a solve reports: while it runs, and at its end."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from tvrestore._arrays import Array, Values
from tvrestore._notices import Forecast, figures

Status = Literal["converged", "settled", "max_iter", "stalled", "cancelled"]

CAVEAT = "The accuracy that follows is that of the calculation alone."
_WORTH_SAYING = 0.1  # the gap of an image that has settled; a larger one says little about it


class ConvergenceWarning(UserWarning):
    """A solver stopped before it reached the tolerance."""

    __module__ = "tvrestore"
    _fix = ""


class DoubtWarning(UserWarning):
    """There is a reason to distrust a result, however well it is proven; see `Result.doubts`."""

    __module__ = "tvrestore"
    _is_early = False


def early_doubt(text: str) -> DoubtWarning:
    """Return one that is known before the solve, so that it may be worth cancelling."""
    doubt = DoubtWarning(text)
    doubt._is_early = True
    return doubt


def is_urgent(notice: Warning) -> bool:
    """Tell whether a warning is worth showing while the run goes on."""
    return isinstance(notice, Forecast) or (isinstance(notice, DoubtWarning) and notice._is_early)


@dataclass(frozen=True)
class Progress:
    """One convergence check: what `callback` receives, and what `Result.history` keeps.

    Attributes
    ----------
    iteration : int
        Iterations so far.
    seconds : float
        Time since the call began.
    objective : float
        The objective at the iterate.
    gap, residual : float or None
        As in `Result`.
    fraction : float
        An estimate, from 0 to 1, of the share of the work that is done.
    operator_calls : int or None
        As in `Result`.
    """

    __module__ = "tvrestore"

    iteration: int
    seconds: float
    objective: float
    gap: float | None
    residual: float | None
    fraction: float
    operator_calls: int | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """A restored image, and how close it is to the true minimiser.

    ``np.asarray(result)`` gives the image.

    Attributes
    ----------
    image : ndarray
        Shaped like the input; float64 for float64 input, otherwise float32.
    doubts : tuple of str
        Reasons to distrust the image, each with its remedy. A gap proves that the model was
        solved; these say that it may be the wrong model. Each is also a `DoubtWarning`.
    objective : float
        P, the objective at `image`, summed over independent images.
    gap : float or None
        (P - D) / D, with D the value of a feasible dual point: P exceeds its minimum by at most
        this fraction. It is infinite while no positive D is known, and None for a model that has
        no certificate.
    residual : float or None
        Where `gap` is None, the measure that `tol` applied to.
    error_bound : float or None
        A bound on the RMS distance to the exact minimiser, in the data's units, where the problem
        is strongly convex.
    status : {"converged", "settled", "max_iter", "stalled", "cancelled"}
        Why the solver stopped. "settled" is that of `deconvolve` without a `tol`: the image had
        nearly stopped changing, and only `gap` is proven.
    weight : float or ndarray
        The weight used; an array where channels or images each have their own. It can be passed
        back as `weight`.
    regularizer : str or None
        The regulariser used, with any parameters. It can be passed back as `regularizer`.
    screened : ndarray or None
        Shaped like the input, and True at the samples that screening masked; None if it masked
        none. It is read piece by piece where the input is.
    screened_samples : int
        Their number.
    method, device : str
        The solver, and where it ran.
    precision : {"float32", "float64"}
        The arithmetic of the last iterations.
    iterations : int
        Iterations run.
    operator_calls : int or None
        For chambolle-pock and supermann, how often their iterations applied the regulariser's
        operator or its adjoint.
    seconds : float
        The time of the whole call.
    history : tuple of Progress
        One record for each convergence check; of tiles, for each round.
    penalty : float or None
        The part of the objective that is weight times regulariser, where the solver keeps it apart.
    tiles : int
        How many tiles the image was solved in.
    disagreement : float or None
        Where tiles have no certificate together: the RMS difference between neighbours at their
        seams, in the image's units. `objective` is then an estimate.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> result = tv.denoise(np.eye(8), 0.1)
    >>> result.converged, result.gap <= 1e-4, np.asarray(result).shape
    (True, True, (8, 8))
    """

    __module__ = "tvrestore"

    image: Values = field(repr=False)
    doubts: tuple[str, ...] = ()
    objective: float
    gap: float | None
    residual: float | None
    error_bound: float | None
    status: Status
    weight: float | Array
    regularizer: str | None = None
    screened: Any = field(default=None, repr=False)
    screened_samples: int = 0
    method: str
    device: str
    precision: str
    iterations: int
    operator_calls: int | None = None
    seconds: float
    history: tuple[Progress, ...] = field(repr=False)
    penalty: float | None = None
    tiles: int = 1
    disagreement: float | None = None

    @property
    def converged(self) -> bool:
        """Whether the tolerance was reached."""
        return self.status == "converged"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Values:
        """Return the image."""
        return np.array(self.image, dtype=dtype, copy=copy)

    def scalars(self) -> dict[str, Any]:
        """Return all but the images and the history, as JSON can hold it: infinities are None."""
        names = [each.name for each in fields(self) if each.repr]
        return {name: _plain(getattr(self, name)) for name in [*names, "converged"]}

    def effort(self) -> str:
        """Say in plain words which model was used, and what the solve took."""
        if self.method == "fbp":
            return f"It took {self.seconds:.2f} s."
        shown = figures(np.ravel(self.weight))
        model = f" of {self.regularizer}" if self.regularizer not in (None, "tv") else ""
        return f"Weight {shown}{model}; {self.iterations} iterations in {self.seconds:.2f} s."

    def summary(self) -> str:
        """Say in plain words what is in doubt, and how accurate the image is."""
        if self.method == "fbp":
            accuracy = "This is filtered back-projection, which smooths nothing and proves nothing."
        elif not np.any(self.weight):
            accuracy = "The weight is 0, so nothing is smoothed. Pass one if you see noise."
        elif self.disagreement is not None:
            accuracy = f"Its {self.tiles} tiles have no proof together, and disagree by "
            accuracy += f"{self.disagreement:.2g} (RMS) at their seams."
        elif self.gap == 0 and not self.error_bound:
            accuracy = "This is the exact solution."
        elif self.error_bound is not None:
            bound = _rounded_up(self.error_bound)
            accuracy = f"Proven within {bound} intensity units (RMS) of the exact solution."
        elif self.status == "settled" and not gap_or_residual(self) <= _WORTH_SAYING:
            accuracy = "That is usually enough, but is no proof. Pass tol for one."
        elif 1 < gap_or_residual(self) < math.inf:
            accuracy = "Too little is known of its accuracy to give a figure."
        elif self.gap is None:
            accuracy = "This model has no proof of accuracy; its cost is estimated to be within "
            accuracy += f"{_rounded_up(100 * (self.residual or 0))}% of the lowest possible."
        elif math.isfinite(self.gap):
            accuracy = (
                f"Its cost is proven within {_rounded_up(100 * self.gap)}% of the lowest possible."
            )
        else:
            accuracy = "Nothing is proven about its accuracy yet."
        if self.method.startswith("fbp, "):
            accuracy = f"This is filtered back-projection, denoised. Of that last step: {accuracy}"
        caveat = [CAVEAT] * bool(self.doubts)
        return " ".join([*self.doubts, *caveat, _ENDINGS[self.status] + accuracy])


def gap_or_residual(record: Result | Progress) -> float:
    """Return the measure that the tolerance applied to."""
    return record.gap or record.residual or 0.0


def worst_status(statuses: Iterable[Status]) -> Status:
    """Return that of a result whose parts ended so."""
    return max(statuses, key=("converged", "settled", "stalled", "max_iter", "cancelled").index)


_ENDINGS = {
    "converged": "",
    "settled": "It ran until the image had settled. ",
    "max_iter": "Stopped at the iteration limit. ",
    "stalled": "Stopped, since it made no more progress. ",
    "cancelled": "Cancelled. ",
}


def _plain(value: object) -> object:
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, np.ndarray):
        return np.where(np.isfinite(value), value.astype(object), np.array(None)).tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rounded_up(bound: float) -> str:
    """Write a bound with two digits, so that it stays a bound."""
    if not 1e-300 < bound < math.inf:
        return f"{bound:g}"
    step = 10.0 ** (math.floor(math.log10(bound)) - 1)
    return f"{math.ceil(bound / step) * step:g}"
