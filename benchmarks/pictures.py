"""The README's picture: three real files before and after a command that is given no weight."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tvrestore as tv
from harness import data_folder
from tvrestore.cli._app import app


def result(task, name, *flags):
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "out.tif"
        app([task, str(data_folder() / name), str(out), *flags], standalone_mode=False)
        return np.array(tv.imread(out))


def stretched(plane, like=None):
    low, high = np.quantile(plane if like is None else like, (0.005, 0.998))
    return np.clip((plane - low) / (high - low), 0, 1)


def denoising(name="fluo_pairs/Confocal_BPAE_G_1_noisy.png"):
    after = result("denoise", name, "--regularizer", "auto")[130:330, 180:380]
    before = np.array(tv.imread(data_folder() / name))[130:330, 180:380]
    return "Confocal frame", stretched(before, after), "denoised", stretched(after)


def deconvolution(name="vendor/toxo.dv"):
    def coloured(stack):
        channels = stack if len(stack) == 2 else stack.swapaxes(0, 1)
        green, magenta = (stretched(each[8, 24:112, 26:114]) for each in channels)
        return np.dstack([magenta, green, magenta])

    before = np.array(tv.imread(data_folder() / name))
    return "Widefield stack", coloured(before), "deconvolved", coloured(result("deconvolve", name))


def reconstruction(name="ct/tooth.h5"):
    before, after = (
        result("reconstruct", name, "--quick", quick)[0, 180:490, 175:485]
        for quick in ("fbp", "no")
    )
    return "CT, back-projected", stretched(before, after), "reconstructed", stretched(after)


if __name__ == "__main__":
    figure = Figure((10.5, 7.4), layout="constrained")
    for column, draw in zip(
        figure.subplots(2, 3).T, (denoising, deconvolution, reconstruction), strict=True
    ):
        parts = draw()
        for axes, title, picture in zip(column, parts[::2], parts[1::2], strict=True):
            axes.imshow(picture, "gray", vmin=0, vmax=1)
            axes.set_title(title)
            axes.set_axis_off()
    figure.savefig(sys.argv[1], dpi=110)
