"""Small problems of every task whose answers are known, by which a device is checked."""

import time
from collections.abc import Callable
from functools import partial

import numpy as np

from tvrestore._arrays import Array
from tvrestore._notices import collected_notices
from tvrestore.operators.tomography._geometry import ConeBeam
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks._deblur import deblur
from tvrestore.tasks._decompose import decompose
from tvrestore.tasks._deconvolve import deconvolve
from tvrestore.tasks._denoise import denoise
from tvrestore.tasks._unmix import unmix
from tvrestore.tasks.ct._reconstruct import reconstruct

# Given a device, it returns a result, the answer, and the RMS error allowed, as a share of that.
Case = Callable[[str], tuple[Result, Array, float]]

_SIDE = 24
_STEP = np.broadcast_to(np.arange(_SIDE) >= _SIDE // 2, (_SIDE - 3, _SIDE)).astype(np.float32)
_ANGLES = np.arange(0, 360, 7.5)


def verdict(case: Case, device: str) -> tuple[bool, str]:
    """Run a case, and say whether it passed and how."""
    began = time.perf_counter()
    try:
        with collected_notices():
            result, answer, allowed = case(device)
    except Exception as error:  # Whatever goes wrong belongs in the report.
        return False, f"{type(error).__name__}: {' '.join(str(error).split())[:400]}"
    misfit = float(np.linalg.norm(result.image - answer) / np.linalg.norm(answer))
    passed = misfit <= allowed and result.status in ("converged", "settled")
    took = f"{result.status} in {result.precision}, {time.perf_counter() - began:.1f} s"
    return passed, f"error {misfit:.1e} (at most {allowed:g}), {took}"


def _step(device: str, planes: tuple[int, ...] = ()) -> tuple[Result, Array, float]:
    """TV moves each side of a step by the weight over its width."""
    data = np.broadcast_to(_STEP, (*planes, *_STEP.shape))
    return denoise(data, 1.2, device=device), data + (1 - 2 * data) * 2.4 / _SIDE, 0.01


def _blurred(reach: int) -> tuple[Array, Array, Array]:
    """Return a bright square, a blur that is not separable, and the two convolved."""
    from scipy.ndimage import convolve

    square, psf = np.pad(np.ones((8, 8)), 12), np.eye(2 * reach + 1) / (4 * reach + 2)
    psf[reach, reach] += 0.5
    return square, psf, convolve(square, psf).astype(np.float32)


def _deblurring(device: str, reach: int) -> tuple[Result, Array, float]:
    square, psf, data = _blurred(reach)
    return deblur(data, psf, 1e-3, device=device), square, 0.02


def _deconvolution(device: str) -> tuple[Result, Array, float]:
    square, psf, data = _blurred(3)
    result = deconvolve(1000 * data + 10, psf, 1e-3, background=0, device=device)
    return result, 1000 * square + 10, 0.05


def _unmixing(device: str) -> tuple[Result, Array, float]:
    maps, spectra = np.stack([_STEP, 1 - _STEP]) * 0.6 + 0.1, np.array([[1, 0], [1, 1], [0, 2]])
    cube = np.einsum("bm,myx->yxb", spectra, maps).astype(np.float32)
    return (
        unmix(cube, spectra, 1e-3, regularizer="tv", device=device),
        np.asarray(maps, float),
        0.01,
    )


def _scan(device: str, beam: ConeBeam | None = None) -> tuple[Result, Array, float]:
    """Each ray through a Gaussian has a closed form. The cone is narrow enough to share it."""
    profile = np.exp(-((np.arange(_SIDE) - _SIDE // 2) ** 2) / 18)
    rays = np.broadcast_to(np.sqrt(18 * np.pi) * profile, (len(_ANGLES), 2, _SIDE))
    result = reconstruct(
        rays.astype(np.float32), _ANGLES, 0.05, center=_SIDE // 2, beam=beam, device=device
    )
    return result, np.stack([np.outer(profile, profile)] * 2), 0.05


def _decomposition(device: str) -> tuple[Result, Array, float]:
    """With no texture, the lowest image that is allowed has the least TV."""
    result = decompose(
        np.full((9, 9), 0.75, np.float32), 1, noise_bound=0.25, texture_bound=0, device=device
    )
    return result, np.full((9, 9), 0.5), 0.01


CASES: dict[str, Case] = {
    "denoise": _step,
    "denoise a volume": partial(_step, planes=(5,)),
    "deblur": partial(_deblurring, reach=1),
    "deblur, wide": partial(_deblurring, reach=11),
    "deconvolve": _deconvolution,
    "unmix": _unmixing,
    "reconstruct": _scan,
    "reconstruct a cone beam": partial(_scan, beam=ConeBeam(1e4, 1e4)),
    "decompose": _decomposition,
}
