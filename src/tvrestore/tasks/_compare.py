"""Running several solvers on one image."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, Literal

from numpy.typing import ArrayLike

from tvrestore._notices import collected_notices
from tvrestore.device._errors import DeviceError
from tvrestore.solvers._registry import SOLVERS
from tvrestore.solvers._solver import Solver
from tvrestore.solvers.driver._result import Progress, Result
from tvrestore.tasks._comparison import Comparison
from tvrestore.tasks._deblur import deblur
from tvrestore.tasks._decompose import decompose
from tvrestore.tasks._denoise import denoise
from tvrestore.tasks._unmix import unmix
from tvrestore.tasks.ct._reconstruct import reconstruct
from tvrestore.tasks.validation import _arguments as check
from tvrestore.tasks.validation._named import label_of, method_of

_TASKS: dict[str, Callable[..., Result]] = {
    "denoise": denoise,
    "deblur": deblur,
    "unmix": unmix,
    "reconstruct": reconstruct,
    "decompose": decompose,
}
_CHOSEN = ("center", "total", "noise_bound")  # once, like the weight


def compare(
    image: ArrayLike,
    weight: ArrayLike | Literal["auto"] = "auto",
    *,
    task: str | Callable[..., Result] = "denoise",
    methods: str | Solver | Iterable[str | Solver] | None = None,
    time_limit: float | None = 30.0,
    callback: Callable[[str, Progress], object] | None = None,
    **options: Any,
) -> Comparison:
    r"""Restore one image with several solvers, and set their convergence side by side.

    All minimise the same objective :math:`P` and stop on the same gap :math:`(P - D) / D`. The
    weight is chosen once, and kernels are built before the clock starts.

    Parameters
    ----------
    image, weight
        As in the task.
    task : str or callable
        "denoise", "deblur", "unmix", "reconstruct" or "decompose", or that function itself.
    methods : sequence of str or tvrestore.solvers.Solver, optional
        The solvers, as `denoise` takes them. By default all that fit the model and the memory.
    time_limit : float or None
        The seconds after which a solver is cancelled, at its next convergence check.
    callback : callable, optional
        Called with a solver's label and its `Progress` at each check. If it returns True, that
        solver is cancelled.
    **options
        The task's other arguments, such as `psf`, `regularizer` and `tol`.

    Returns
    -------
    Comparison

    Raises
    ------
    ValueError, TypeError
        For a bad argument, or a solver in `methods` that does not fit, before any is timed.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> runs = tv.compare(np.eye(16), 0.1, methods=["pdhg", "gpbb-m:cycle=3", tv.solvers.CGM()])
    >>> [label for label, result in runs.items() if result.converged]
    ['pdhg', 'gpbb-m:cycle=3', 'cgm']
    """
    if "method" in options:
        raise TypeError('compare takes several solvers. Pass them as methods=["pdhg", "bcd"].')
    limit = float("inf") if time_limit is None else check.number("time_limit", time_limit)
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of two arguments, but is {callback!r}.")
    solvers = _labelled(SOLVERS if methods is None else methods)

    if options.get("out") is not None:
        raise ValueError("compare keeps its results in memory. Leave out out, and pass a crop.")
    restore = task if callable(task) else _TASKS[check.choice("task", task, _TASKS)]

    if not callable(task):  # Some solvers cannot mask, and all must solve the same problem.
        options.setdefault("screen", False)
    if options.get("screen", False) is None:
        options["screen"] = False
    first = restore(
        image, weight=weight, **options | {"callback": lambda _: True, "max_iter": None}
    )
    options |= {
        name: getattr(first, name) for name in _CHOSEN if getattr(first, name, None) is not None
    }
    if check.is_auto(options.get("regularizer")):
        options["regularizer"] = first.regularizer
    if hasattr(first, "band_weights"):
        options["band_weights"] = "equal" if first.band_weights is None else first.band_weights
    options["weight"] = weight if options.get("sigma") is not None else first.weight

    def run(solver: Solver | None, **changes: Any) -> Result:
        # The data's warnings have been given once, and the table shows what did not converge.
        with collected_notices():
            return restore(image, method=solver or "auto", **options | changes)

    skipped = {}
    for label, solver in solvers.items():
        try:
            trial = run(solver, max_iter=1)  # builds the kernels
            if trial.screened_samples != first.screened_samples:
                raise ValueError(
                    f"method {label!r} cannot handle screened samples. Pass screen=False."
                )
        except (ValueError, DeviceError) as refusal:
            if methods is not None:
                raise
            skipped[label] = str(refusal).partition(". ")[0]

    def watch(label: str, progress: Progress) -> bool:
        return bool(callback and callback(label, progress)) or progress.seconds > limit

    results = {
        label: run(solver, callback=partial(watch, label))
        for label, solver in solvers.items()
        if label not in skipped
    }
    return Comparison(results, skipped)


def _labelled(methods: Any) -> dict[str, Solver | None]:
    several = isinstance(methods, Iterable) and not isinstance(methods, str)
    solvers = [method_of(each) for each in (methods if several else [methods])]
    if not solvers:
        raise ValueError("methods is empty. Name some solvers, or leave it out to run all.")
    return {label_of(solver) if solver else "auto": solver for solver in solvers}
