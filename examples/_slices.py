"""The CT experiment of Chouzenoux, Corbineau and Pesquet (2020)."""

import os
from pathlib import Path

import numpy as np
import tifffile
from scipy.io import loadmat
from skimage import data, transform

import tvrestore as tv

WEIGHTS = {"Glass": 0.25, "Agaricus": 0.5}
PUBLISHED = {"Glass": 19.00, "Agaricus": 20.57}


def picture(name):
    """Return the paper's crop if TVRESTORE_DATA has it, and otherwise a stand-in."""
    folder = Path(os.environ.get("TVRESTORE_DATA", "")) / "pipa"
    if not folder.is_dir():
        print(f"TVRESTORE_DATA names no folder with pipa/. This is not {name}.")
        return data.camera()
    if name == "Glass":
        return loadmat(folder / "image1024.mat")["I"][285:701, 86:502]
    return tifffile.imread(folder / "agari0330.tif")[419:835, 419:835]


def experiment(name, side=128):
    """Return the truth, and the arguments of `decompose`."""
    y, x = np.ogrid[:side, :side]
    truth = transform.resize(picture(name), (side, side), order=3)
    truth *= np.hypot(y - side / 2, x - side / 2) <= 61 / 128 * side
    truth /= truth.max()
    angles = np.linspace(0, 180, 180 * side // 128, endpoint=False)
    clean = tv.project(truth, angles)
    bound = 0.02 * clean.max()
    noisy = clean + np.random.default_rng(0).uniform(-bound, bound, clean.shape)
    return truth, {
        "data": noisy,
        "weight": WEIGHTS[name],
        "noise_bound": bound,
        "angles": angles,
        "center": None,
    }
