"""Runs every kernel a few times, on shapes with ragged rows and several bands."""

import sys
import warnings

import numpy as np

import tvrestore as tv
from scenes import blocks, holes
from tvrestore.device import _choice, _sweep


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
        plain = {"weight": 0.1, "channel_axis": 0}
        for method in ("chambolle", "gpabb", "gpls", "bcd", "supermann:memory=1"):
            yield data, {**plain, "method": method}
        for method in ("bcd", "multilevel")[: 1 if len(shape) == 4 else 2]:
            yield data, {**plain, "method": method, "regularizer": "anisotropic-tv"}


def objectives():
    with warnings.catch_warnings(action="ignore", category=tv.ConvergenceWarning):
        return [tv.denoise(data, max_iter=2, **options).objective for data, options in runs()]


if __name__ == "__main__":
    _sweep._SAMPLES_PER_BAND = 1
    device = _choice.choose_device()
    assert "Oclgrind" in device.name
    device.units, device.largest_group = 3, 16
    np.save(sys.argv[1], objectives())
    print(*{name for _, _, name in device._kernels})
