"""The tasks as the command, the widgets and copied scripts know them."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from tvrestore.frontend._options import OPTIONS, Option
from tvrestore.frontend._psf import deblur_with_spec, deconvolve_with_spec
from tvrestore.frontend._scan import decompose_scan, reconstruct_scan
from tvrestore.frontend._spectra import unmix_with_spec
from tvrestore.solvers._scaled_gradient import ScaledGradient
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks._deblur import deblur
from tvrestore.tasks._decompose import decompose
from tvrestore.tasks._deconvolve import deconvolve
from tvrestore.tasks._denoise import denoise
from tvrestore.tasks._record import plain
from tvrestore.tasks._unmix import unmix
from tvrestore.tasks.ct._reconstruct import reconstruct
from tvrestore.tasks.validation._spectra import MAP_REGULARIZERS


@dataclass(frozen=True, eq=False)
class Task:
    """A public function, whose signature declares its options and their defaults."""

    function: Callable[..., Result]
    run: Callable[..., Result]  # the same, with a spec in place of a PSF, spectra or angles
    changes: Mapping[str, Mapping[str, Any]]  # to the fields of some options, in front ends

    @property
    def name(self) -> str:
        """The function's."""
        return self.function.__name__

    @cached_property
    def options(self) -> dict[str, Option]:
        """Those that the function takes, with their defaults."""
        declared = inspect.signature(self.function).parameters
        return {
            name: replace(
                option, **{"default": declared[name].default, **self.changes.get(name, {})}
            )
            for name, option in OPTIONS.items()
            if name in declared
        }

    @property
    def defaults(self) -> dict[str, Any]:
        """What a front end passes for each option that is not set."""
        return {name: plain(option.default) for name, option in self.options.items()}


_BY_CHANNEL = {
    "kind": "numbers",
    "help": "Larger is smoother: a number, one for each channel, or auto.",
}
_CHOSEN = {
    "help": f"auto is the one of least estimated error. {OPTIONS['regularizer'].help}",
    "choices": ("auto", *OPTIONS["regularizer"].choices),
    "preset": "auto",
}

DENOISE = Task(denoise, denoise, {"weight": _BY_CHANNEL, "regularizer": _CHOSEN})
DEBLUR = Task(deblur, deblur_with_spec, {"weight": _BY_CHANNEL})
DECONVOLVE = Task(
    deconvolve,
    deconvolve_with_spec,
    {
        "weight": _BY_CHANNEL,
        "regularizer": {
            "help": "tv suits solid objects, and hessian filaments and spots. auto is their mean.",
            "choices": ("auto", "tv", "tv-hessian", "hessian"),
        },
        "background": {
            "kind": "numbers",
            "words": ("auto",),
            "help": "The camera's offset, which is taken off: a number, one for each channel, or "
            "auto.",
        },
        "method": {"choices": ("auto", ScaledGradient.name)},
        "tol": {
            "help": "Go on until the cost is proven within this fraction of the lowest possible, "
            "which takes far longer. Default: stop once the image has settled."
        },
    },
)
UNMIX = Task(
    unmix,
    unmix_with_spec,
    {
        "weight": {"help": "Larger is smoother; 0 is plain least squares."},
        "regularizer": {
            "help": "wavelet keeps texture; tv keeps edges and flattens the rest.",
            "choices": MAP_REGULARIZERS,
        },
        "total": {"default": "auto"},
        "background": {
            "kind": "numbers",
            "words": ("auto",),
            "help": "What is taken off the cube, such as the camera's offset: a number, one for "
            "each band, or auto.",
        },
    },
)
RECONSTRUCT = Task(reconstruct, reconstruct_scan, {})
DECOMPOSE = Task(
    decompose,
    decompose_scan,
    {name: {"default": "auto"} for name in ("noise_bound", "texture_bound", "bounds")}
    | {"weight": {"default": "auto", "help": "A larger one moves more into the texture."}},
)
TASKS = {task.name: task for task in (DENOISE, DECONVOLVE, DEBLUR, UNMIX, RECONSTRUCT, DECOMPOSE)}
