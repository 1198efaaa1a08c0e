"""Threads, worker processes, and any number of compute units."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from distributed import Client, LocalCluster

import tvrestore as tv
from processes import python
from scenes import blocks

IMAGES = [blocks((50 + seed, 60), seed=seed) for seed in range(12)]


def test_threads_get_what_one_would():
    with ThreadPoolExecutor(6) as pool:
        together = list(pool.map(lambda image: tv.denoise(image, 0.1), IMAGES * 3))
    for image, result in zip(IMAGES * 3, together, strict=True):
        np.testing.assert_array_equal(result, tv.denoise(image, 0.1))


def test_dask_workers():
    options = {
        "n_workers": 2,
        "threads_per_worker": 2,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        results = client.gather(client.map(tv.denoise, IMAGES, weight=0.1))
    for image, result in zip(IMAGES, results, strict=True):
        np.testing.assert_array_equal(result, tv.denoise(image, 0.1))


def test_a_forked_child_gets_an_error_and_does_not_hang():
    script = """
import os, tvrestore as tv
tv.denoise([0, 1], 0.1)
if os.fork():
    os.wait()
else:
    try:
        tv.denoise([0, 1], 0.1)
    except tv.DeviceError as error:
        print(error, flush=True)
    os._exit(0)
"""
    assert "spawn" in python("-c", script).stdout


@pytest.mark.parametrize("shape", [(301, 170), (7, 45, 130), (61, 30, 33)])
@pytest.mark.parametrize("units", [2, 3, 16])
def test_bands_and_seams_change_no_bit(device, shape, units):
    data, axes = blocks(shape).astype(np.float32), (-2, -1) if shape[0] == 7 else None
    device(units=1)
    alone = tv.denoise(data, 0.1, axes=axes, device="cpu")
    device(units=units)
    np.testing.assert_array_equal(tv.denoise(data, 0.1, axes=axes, device="cpu"), alone)
