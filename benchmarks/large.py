"""Denoising in tiles: time and memory beside a run in memory, and two workers beside one."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from distributed import Client, LocalCluster

import tvrestore as tv
from harness import NOISE, WEIGHT, drifting_camera, header, median_seconds, row, run, timed

GAIN = 4000
BLOCK = drifting_camera(200).astype(np.float32)


def volume(path, shape):
    """Write the block, mirrored to any size, with fresh noise in each plane."""
    out, rng = np.lib.format.open_memmap(path, "w+", np.uint16, shape), np.random.default_rng(0)
    pads = [(0, max(count - 200, 0)) for count in shape[1:]]
    for z, plane in enumerate(out):
        clean = np.pad(BLOCK[min(z % 400, 399 - z % 400)], pads, "symmetric")[
            : shape[1], : shape[2]
        ]
        plane[...] = GAIN * (1 + clean + NOISE * rng.standard_normal(shape[1:], np.float32))
    return path


def on_disk(source):
    """Return the seconds, the peak resident bytes and the gap of a run in a process of its own."""
    script = f"""
import pathlib, re, sys, tvrestore as tv
result = tv.denoise(tv.imread(sys.argv[1]), {WEIGHT * GAIN}, out=sys.argv[1] + ".zarr")
peak = re.search(r"VmHWM:\\s+(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(result.seconds, int(peak) * 1024, result.gap, result.tiles, len(result.history))
"""
    figures = subprocess.check_output([sys.executable, "-c", script, source]).split()
    shutil.rmtree(f"{source}.zarr")
    return map(float, figures)


def scale():
    header(
        "uint16 volume",
        "Tiles, rounds",
        "Gap",
        "Seconds",
        "Time per voxel, over that in memory",
        "Peak memory",
    )
    with tempfile.TemporaryDirectory() as folder:
        small = np.load(volume(Path(folder) / "small.npy", (256, 256, 256)))
        usual = median_seconds(lambda: tv.denoise(small, WEIGHT * GAIN)) / small.size
        for shape in [(464, 656, 656), (1000, 1414, 1414)]:
            seconds, peak, gap, tiles, rounds = on_disk(volume(Path(folder) / "in.npy", shape))
            cells = (
                f"{seconds:.0f}",
                f"{seconds / np.prod(shape) / usual:.1f}",
                f"{peak / 1e9:.2f} GB",
            )
            row(
                f"{2 * np.prod(shape) / 1e9:.1f} GB",
                f"{tiles:.0f}, {rounds:.0f}",
                f"{gap:.1e}",
                *cells,
            )
    print(f"In memory, at 256³: {usual * 1e9:.0f} ns for each voxel.")


def workers():
    os.environ["POCL_MAX_PTHREAD_COUNT"] = "1"
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        data = np.load(volume(Path(folder) / "in.npy", (384, 512, 512)), mmap_mode="r")
        for count in (1, 2):
            with (
                LocalCluster(
                    n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
                ) as cluster,
                Client(cluster),
            ):
                tv.denoise(
                    data[:32, :64, :64],
                    WEIGHT * GAIN,
                    tile=16,
                    tol=1e-3,
                    out=f"{folder}/warm{count}.zarr",
                )
                seconds.append(
                    timed(
                        lambda count=count: tv.denoise(
                            data, WEIGHT * GAIN, tile=(128, 256, 256), out=f"{folder}/{count}.zarr"
                        )
                    )[0]
                )
    header("384 × 512 × 512", "One worker of one thread", "Two", "Ratio")
    row("12 tiles", *(f"{each:.1f} s" for each in seconds), f"{seconds[0] / seconds[1]:.2f}")


if __name__ == "__main__":
    run(scale, workers)
