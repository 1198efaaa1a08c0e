"""A cone-beam scan from files to volume. The files are simulated, in the form that Nikon writes."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

import tvrestore as tv
from _common import arguments, header, row

SETTINGS = """[XTekCT]
Name=foam
SrcToObject=100
SrcToDetector=400
DetectorPixelSizeX={pixel}
Projections={views}
AngularStep={step}
WhiteLevel=60000
"""


def foam(side):
    z, y, x = np.indices((side,) * 3) / side - 0.5
    pores = gaussian_filter(np.random.default_rng(0).normal(size=x.shape), side / 32)
    is_solid = (pores < 0.6 * pores.std()) & (np.hypot(x, y) < 0.4) & (np.abs(z) < 0.35)
    return np.float32(is_solid * 2.5 / side)


def write_scan(folder, truth, views):
    side, rng = len(truth), np.random.default_rng(1)
    beam = tv.ConeBeam(100, 400, 200 / side, center_row=(side - 1) / 2)
    rays = tv.project(truth, -360 * np.arange(views) / views, center=side / 2 + 1.3, beam=beam)
    for number, view in enumerate(rays, 1):
        counts = 40 * rng.poisson(1400 * np.exp(-view))
        tifffile.imwrite(folder / f"foam_{number:04}.tif", counts.clip(0, 65535).astype("u2"))
    text = SETTINGS.format(pixel=beam.pixel, views=views, step=360 / views)
    (folder / "foam.xtekct").write_text(text)


def main():
    options = arguments(__doc__)
    truth = foam(24 if options.quick else 128)
    volumes = {"Truth": truth}
    header("From the files alone", "Method", "RMS error, over the solid's value")
    row("All air", f"{np.sqrt(np.mean(truth**2)) / truth.max():.3f}")
    with tempfile.TemporaryDirectory() as name:
        write_scan(folder := Path(name), truth, 20 if options.quick else 60)
        for label, flags in (("Feldkamp", ["--quick", "fbp"]), ("tvrestore", [])):
            paths = [folder / "foam.xtekct", folder / f"{label}.tif"]
            command = [sys.executable, "-m", "tvrestore", "reconstruct", *paths, *flags]
            subprocess.run(command, check=True, stdout=sys.stderr)
            volumes[label] = volume = tifffile.imread(paths[1])
            row(label, f"{np.sqrt(np.mean((volume - truth) ** 2)) / truth.max():.3f}")
    figure, middle = Figure((9, 6.2), layout="constrained"), len(truth) // 2
    for column, (label, volume) in zip(figure.subplots(2, 3).T, volumes.items(), strict=True):
        for axes, plane in zip(column, (volume[middle], volume[:, middle]), strict=True):
            axes.imshow(plane, cmap="gray", vmin=0, vmax=1.3 * truth.max())
            axes.set_axis_off()
        column[0].set_title(label)
    if options.plot:
        figure.savefig(options.plot)


if __name__ == "__main__":
    main()
