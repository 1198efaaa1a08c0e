"""CT at a beamline's size with no option, in units of one filtered back-projection by ASTRA."""

import tempfile
from pathlib import Path

import astra
import h5py
import numpy as np

import tvrestore as tv
from harness import header, in_new_process, row, run, timed

PHOTONS = 2000


def counts(side, views, rows=1):
    """Return exact projections of balls in a cylinder, with shot noise, and their angles."""
    rng, angles = np.random.default_rng(1), np.arange(views) * 180 / views
    turns, places = np.radians(angles)[:, None], np.arange(side) - side // 2 - 1.3
    heights = np.arange(rows)[:, None, None] - rows // 2
    integrals = np.zeros((rows, views, side), np.float32)
    integrals += 4 / side * np.sqrt(np.maximum((0.42 * side) ** 2 - places**2, 0))
    for _ in range(40):
        distance, direction, size, value = rng.uniform((0, 0, -5.3, -0.6), (0.33, 6.3, -2.7, 1.5))
        across = np.float32(places - distance * side * np.cos(turns - direction))
        squares = np.float32((side * np.exp(size)) ** 2 - heights**2) - across**2
        integrals += np.float32(2 * value / side) * np.sqrt(np.maximum(squares, 0))
    return rng.poisson(PHOTONS * np.exp(-integrals)).astype(np.uint16).swapaxes(0, 1), angles


def astra_seconds(sinogram, angles):
    side = sinogram.shape[-1]
    geometry = astra.create_proj_geom("parallel", 1.0, side, np.radians(angles))
    matrix = astra.OpTomo(astra.create_projector("linear", geometry, astra.create_vol_geom(side)))
    return timed(lambda: matrix.reconstruct("FBP", sinogram))[0]


def one_slice(side, views):
    projections, angles = counts(side, views)
    return -np.log(np.maximum(projections[:, 0], 1) / np.float32(PHOTONS)), angles


def slices():
    header("Slice, views", "tvrestore (iterations)", "ASTRA's FBP", "Ratio", '`quick="fbp"`')
    tv.reconstruct(*one_slice(128, 128))
    for side, views in ((1024, 900), (2048, 1500)):
        scan = one_slice(side, views)
        result, unit = tv.reconstruct(*scan), astra_seconds(*scan)
        assert result.converged
        times = f"{result.seconds:.1f} s ({result.iterations})", f"{unit:.1f} s"
        quick = tv.reconstruct(*scan, quick="fbp").seconds
        row(f"{side}², {views}", *times, f"{result.seconds / unit:.2f}", f"{quick / unit:.2f}")


def volume(rows=32):
    header("32 slices, HDF5 to OME-Zarr", "Time", "Ratio for each slice", "Peak memory")
    projections, angles = counts(1024, 900, rows)
    with tempfile.TemporaryDirectory() as folder:
        paths = [str(Path(folder) / name) for name in ("scan.h5", "volume.zarr")]
        with h5py.File(paths[0], "w") as file:
            flat = np.full((1, rows, 1024), PHOTONS)
            file.create_group("exchange").update(data=projections, theta=angles, data_white=flat)
        seconds, kilobytes = timed(
            lambda: in_new_process(
                "from tvrestore.cli._app import app\n"
                f"app(['reconstruct', *{paths}], standalone_mode=False)\n"
                "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
            )
        )
    ratio = seconds / rows / astra_seconds(*one_slice(1024, 900))
    row("1024², 900", f"{seconds:.0f} s", f"{ratio:.2f}", f"{kilobytes * 1024e-9:.1f} GB")


if __name__ == "__main__":
    run(slices, volume)
