"""How long a user waits for a first small run, beside another checkout.

Usage: python benchmarks/start.py FOLDER [command or Widget ...]

A cold start has an empty kernel cache. Widgets need a display. Their time runs from a click on Run,
five seconds after they were opened, to the result. They can be set only beside a checkout that has
them in the same modules.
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

ROUNDS = int(os.environ.get("ROUNDS", 2))
COMMANDS = {
    "denoise": "image.tif out.tif",
    "deblur": "blurred.tif out.tif --psf psf.tif",
    "deconvolve": "counts.tif out.tif --psf psf.tif",
    "unmix": "cube.tif out.tif --spectra spectra.csv",
    "reconstruct": "sinogram.tif out.tif --angles 0:180",
    "decompose": "small.tif out.tif",
}

WIDGET = """
import sys, time, napari, tifffile
from qtpy.QtTest import QTest
name, file, *flags = sys.argv[1:]
viewer = napari.Viewer()
viewer.add_image(tifffile.imread(file))
widget = viewer.window.add_plugin_dock_widget("napari-tvrestore", name)[1]
if "--psf" in flags:
    widget.psf.kind.value, widget.psf.width.first.value = "gaussian", "3.5"
if "--spectra" in flags:
    widget.file.value = flags[-1]
if "--angles" in flags:
    widget.scan.angles.value = flags[-1]
def wait(is_over):
    while not is_over():
        QTest.qWait(1)
        time.sleep(0.01)
wait(lambda end=time.perf_counter() + 5: time.perf_counter() > end)
began, before = time.perf_counter(), len(viewer.layers)
widget.run_button.native.click()
wait(lambda: not widget.is_running)
assert len(viewer.layers) > before, widget.status.value
print(time.perf_counter() - began)
"""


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
    if name.istitle():
        command = [sys.executable, "-c", WIDGET, name, *COMMANDS[name.lower()].split()]
        run = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True)
        return float(run.stdout) if run.returncode == 0 else np.nan
    command = [sys.executable, "-m", "tvrestore", name, *COMMANDS[name].split(), "--overwrite"]
    took, run = timed(lambda: subprocess.run(command, env=environment, capture_output=True))
    return took if run.returncode == 0 else np.nan


def starts(name, checkouts):
    """Return the cold and the warm time of each. They take turns, and the least time counts."""
    rounds = []
    for _ in range(ROUNDS):
        with tempfile.TemporaryDirectory() as cache:
            rounds.append(
                [
                    [seconds(name, each, f"{cache}/{k}") for k, each in enumerate(checkouts)]
                    for _ in "cw"
                ]
            )
    return np.min(rounds, axis=0)


if __name__ == "__main__":
    checkouts = Path(sys.argv[1]).resolve(), Path(__file__).resolve().parents[1]
    header("First run", "Cold, there", "here", "Ratio", "Warm, there", "here", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        write_inputs()
        for name in sys.argv[2:] or [*COMMANDS, *map(str.title, COMMANDS)]:
            pairs = starts(name, checkouts)
            row(
                name,
                *(text for a, b in pairs for text in (f"{a:.1f} s", f"{b:.1f} s", f"{b / a:.2f}")),
            )
