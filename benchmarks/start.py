"""How long a user waits for a first small run, beside another checkout.

Usage: python benchmarks/start.py FOLDER [COMMAND or WIDGET ...]

A cold start has an empty kernel cache. Widgets need a display. Their time runs from a click on Run,
five seconds after they were opened, to the result.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from scipy import ndimage

import tvrestore as tv
from harness import camera, header, noisy, row, timed

COMMANDS = {
    "denoise": "image.tif out.tif",
    "deblur": "blurred.tif out.tif --psf psf.tif",
    "deconvolve": "counts.tif out.tif --psf psf.tif",
    "unmix": "cube.tif out.tif --spectra spectra.csv",
    "reconstruct": "sinogram.tif out.tif --angles 0:180",
    "decompose": "small.tif out.tif",
}


def write_inputs():
    rng, image, psf = np.random.default_rng(0), camera()[::2, ::2], tv.psf.gaussian((1.5, 1.5))
    small, blurred = image[::4, ::4], ndimage.convolve(image[::2, ::2], psf)
    spectra, maps = rng.random((12, 3)), np.stack([small, small.T, 2 - small - small.T]) / 2
    disc = np.hypot(*np.ogrid[-32:32, -32:32]) < 28
    for name, values in {
        "image": noisy(image),
        "small": small,
        "psf": psf,
        "blurred": rng.normal(blurred, 0.01),
        "counts": rng.poisson(200 * blurred),
        "sinogram": rng.normal(tv.project(small * disc, np.arange(0, 180, 2)), 0.2),
    }.items():
        tifffile.imwrite(f"{name}.tif", values.astype(np.float32))
    cube = rng.normal(np.tensordot(spectra, maps, 1), 0.02).astype(np.float32)
    tifffile.imwrite("cube.tif", cube, imagej=True, metadata={"axes": "CYX"})
    np.savetxt("spectra.csv", spectra, delimiter=",", header="a,b,c", comments="")


def seconds(name, checkout, cache):
    environment = os.environ | {"PYTHONPATH": f"{checkout}/src", "XDG_CACHE_HOME": cache}
    command = [sys.executable, "-m", "tvrestore", name, *COMMANDS[name].split(), "--overwrite"]
    took, run = timed(lambda: subprocess.run(command, env=environment, capture_output=True))
    return took if run.returncode == 0 else np.nan


def starts(name, checkout):
    with tempfile.TemporaryDirectory() as cache:
        cold, *warm = (seconds(name, checkout, cache) for _ in range(3))
    return cold, min(warm)


if __name__ == "__main__":
    checkouts = Path(sys.argv[1]).resolve(), Path(__file__).resolve().parents[1]
    header("First run", "Cold, there", "here", "Ratio", "Warm, there", "here", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_inputs()
        for name in sys.argv[2:] or COMMANDS:
            pairs = zip(*(starts(name, each) for each in checkouts), strict=True)
            row(
                name,
                *(text for a, b in pairs for text in (f"{a:.1f} s", f"{b:.1f} s", f"{b / a:.2f}")),
            )
