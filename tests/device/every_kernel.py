"""Runs every kernel a few times, on shapes with ragged rows and several bands."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np

import tvrestore as tv
from scenes import blocks, holes, lopsided
from tvrestore.device import _choice, _sweep
from tvrestore.operators import _filter
from tvrestore.problems.inverse import _feasibility
from tvrestore.solvers.driver import _checks
from tvrestore.tiling import _sizing


def runs():
    for shape in [(2, 19), (2, 13, 11), (2, 9, 3, 10)]:
        data = blocks(shape).astype(np.float32)
        yield data + 50, {"weight": 0.1, "channel_axis": 0}
        yield data, {"sigma": 0.1, "channel_axis": 0, "regularizer": "anisotropic-tv"}
        general = {"weight": 0.3, "channel_axis": 0, "mask": holes(shape[1:])}
        yield (
            data**2,
            {**general, "noise": "poisson", "regularizer": "tgv", "couple_channels": True},
        )
        yield data, {**general, "noise": "impulse", "regularizer": "second-order"}
        yield data, {"weight": 0.1, "channel_axis": 0, "regularizer": "tv-hessian"}
        plain = {"weight": 0.1, "channel_axis": 0}
        if len(shape) == 3:
            yield data[:1], {**plain, "tile": (13, 6)}
        for method in ("chambolle", "gpabb", "gpls", "bcd", "supermann:memory=1"):
            yield data, {**plain, "method": method}
        for method in ("bcd", "multilevel")[: 1 if len(shape) == 4 else 2]:
            yield data, {**plain, "method": method, "regularizer": "anisotropic-tv"}


def blurred_runs():
    for shape, psf in [
        ((2, 43), lopsided((4,))),
        ((2, 13, 11), np.ones((3, 2))),
        ((7, 3, 10), np.ones((3, 2, 3))),
        ((13, 3), lopsided((3, 9))),
    ]:
        data, plain = blocks(shape).astype(np.float32) ** 2, {"psf": psf, "weight": 0.1}
        yield (
            data,
            {**plain, "method": "chambolle-pock", "regularizer": "tgv" if psf.ndim == 2 else "tv"},
        )
        if len(shape) == 2:
            yield data, {**plain, "method": "admm", "noise": "poisson", "boundary": "periodic"}
            yield data, {**plain, "method": "supermann:memory=1", "boundary": "zero"}
    yield blocks((5, 9)), {"psf": np.ones((3, 3)), "weight": 0.1, "method": "pdhg"}


def deconvolved_runs():
    for shape in [(2, 5, 9), (1, 2, 3)]:
        psf = lopsided((3, 3) if shape[0] == 2 else (1, 3, 1))
        yield blocks(shape).astype(np.float32) ** 2, {"psf": psf, "weight": 0.1}


def mixed_runs():
    rng, spectra = np.random.default_rng(0), np.array([[1, 0.2], [0.3, 0.8], [0.5, 0.5]])
    for shape, options in [
        ((5, 21), {"mask": holes((5, 21, 3))}),
        ((3, 4, 5), {"method": "admm-vm", "total": "one", "wavelet": "haar"}),
        ((3, 9), {"method": "pipa-vm:prox_iterations=1", "regularizer": "tv"}),
        ((11,), {"method": "pds", "total": "free"}),
    ]:
        yield rng.random((*shape, 3), np.float32), {"spectra": spectra, "weight": 0.05, **options}


def scan_runs():
    yield blocks((2, 2, 5)).astype(np.float32), {"angles": [20, 110], "weight": 0.1, "center": 1.2}
    fista = {"method": "ramp-fista:inner=1", "center": 1.2}
    yield blocks((2, 5)).astype(np.float32), {"angles": [20, 110], "weight": 0.1, **fista}
    cone = {"angles": [20, 110], "weight": 0.1, "center": 1.2, "beam": tv.ConeBeam(5, 5)}
    yield blocks((2, 2, 3)).astype(np.float32), cone


def split_runs():
    yield (
        blocks((2, 9)).astype(np.float32),
        {"angles": [-30, 50], "center": 5, "weight": 0.1, "noise_bound": 1},
    )
    yield (
        blocks((2, 3)).clip(0, 1),
        {"weight": 0.1, "noise_bound": 1, "method": "pipa-vm:prox_iterations=1"},
    )


def objectives():
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [
            task(data, max_iter=2, **options).objective
            for task, some in (
                (tv.denoise, runs),
                (tv.deblur, blurred_runs),
                (tv.deconvolve, deconvolved_runs),
                (tv.unmix, mixed_runs),
                (tv.reconstruct, scan_runs),
                (tv.decompose, split_runs),
            )
            for data, options in some()
        ]


if __name__ == "__main__":
    _sweep._SAMPLES_PER_BAND = 1
    _sizing.LOCAL_THREADS = 1  # The simulator runs one kernel at a time.
    _checks._EFFORT = (1, 0, 1)
    _feasibility._FILTERED = (1, 1)
    _filter._ITEMS_PER_UNIT = 1
    device = _choice.choose_device()
    assert "Oclgrind" in device.name
    device.units, device.largest_group = 3, 16
    np.save(sys.argv[1], objectives())
    Path(sys.argv[2]).write_text(json.dumps(list(device._programs)))
    print(*{name for _, _, name in device._kernels})
