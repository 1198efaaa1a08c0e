"""What the examples share: their command line, test pictures and tables."""

import argparse
import os
import warnings
from pathlib import Path

import numpy as np
from skimage import data, io

import tvrestore as tv


def arguments(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="do a small part of the work")
    parser.add_argument("--plot", type=Path, metavar="PNG", help="draw the results")
    options = parser.parse_args()
    if options.plot and options.plot.exists():
        parser.error(f"{options.plot} exists. Choose another name.")
    warnings.simplefilter("ignore", tv.ConvergenceWarning)
    return options


def cameraman():
    """Return the classic picture if TVRESTORE_DATA has it, and otherwise a stand-in."""
    path = Path(os.environ.get("TVRESTORE_DATA", "")) / "classic" / "cameraman.tif"
    if path.is_file():
        return io.imread(path).astype(float)
    print("TVRESTORE_DATA names no folder with classic/cameraman.tif. This is another picture.")
    return data.camera()[::2, ::2].astype(float)


def fu_blur():
    """The 7×7 Gaussian of Fu et al. (2006)."""
    profile = np.exp(-2 * (np.arange(-3, 4) / 3) ** 2)
    return np.outer(profile, profile) / profile.sum() ** 2


def as_8_bits(clean, deviation, seed=0):
    return np.random.default_rng(seed).normal(clean, deviation).round().clip(0, 255)


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(title, *cells):
    print(f"\n{title}\n")
    row(*cells)
    print("|---" * len(cells) + "|")
