"""Time and iterations beside another checkout's.

Usage: python benchmarks/release.py FOLDER [CALL ...]
"""

import os
import subprocess
import sys
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage

import tvrestore as tv
from harness import WEIGHT, camera, drifting_camera, header, noisy, row, timed

SECONDS = 15  # for each call. The sides take turns, so that a busy spell slows both.


def calls():
    rng, image = np.random.default_rng(0), noisy(camera())
    psf, angles = tv.psf.gaussian((1.5, 1.5)), np.arange(0, 180, 2.0)
    blurred = rng.normal(ndimage.convolve(camera(), psf), 0.01).astype(np.float32)
    rays = rng.normal(tv.project(np.pad(camera()[::4, ::4], 36), angles), 0.3).astype(np.float32)
    spectra, maps = (
        rng.random((60, 5)),
        ndimage.gaussian_filter(rng.dirichlet(np.ones(5), (256, 256)), (3, 3, 0)),
    )
    cube = rng.normal(maps @ spectra.T, 0.03).astype(np.float32)
    return {
        "512": partial(tv.denoise, image, WEIGHT),
        "2048": partial(tv.denoise, noisy(camera(2048)), WEIGHT),
        "volume": partial(tv.denoise, noisy(drifting_camera(128)), WEIGHT),
        "auto": partial(tv.denoise, image),
        "second-order": partial(tv.denoise, image, 0.04, regularizer="second-order"),
        "deblur": partial(tv.deblur, blurred, psf, 0.001),
        "unmix": partial(tv.unmix, cube, spectra, 0.01),
        "reconstruct": partial(tv.reconstruct, rays, angles, 2, center=100),
    }


def serve():
    """Run each call that is named on the input, and answer with its time and iterations."""
    warnings.simplefilter("ignore", UserWarning)
    known = calls()
    for name in sys.stdin:
        seconds, result = timed(known[name.strip()])
        print(seconds, result.iterations, flush=True)


def started(checkout):
    environment = os.environ | {"PYTHONPATH": str(Path(checkout) / "src")}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, __file__, "--serve"], env=environment, **pipes)


def asked(process, name):
    print(name, file=process.stdin, flush=True)
    return [float(word) for word in process.stdout.readline().split()]


def compare(other, names):
    header("Call", "There (iterations)", "Here (iterations)", "Times as fast")
    with started(other) as there, started(Path(__file__).parents[1]) as here:
        for name in names or calls():
            turns = []
            while len(turns) < 4 or np.sum(turns[1:], axis=(0, 1))[0] < SECONDS:
                turns.append([asked(each, name) for each in (there, here)])
            turns = np.array(turns[1:])
            cells = (f"{1e3 * time:.1f} ms ({count:.0f})" for time, count in np.median(turns, 0))
            row(name, *cells, f"{np.median(turns[:, 0, 0] / turns[:, 1, 0]):.2f}")


if __name__ == "__main__":
    serve() if sys.argv[1] == "--serve" else compare(sys.argv[1], sys.argv[2:])
