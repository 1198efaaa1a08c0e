"""The Urban experiment of Chouzenoux, Corbineau and Pesquet (2020)."""

import os
from pathlib import Path

import numpy as np
from scipy import io, ndimage


def materials():
    """Return Urban's abundances and spectra if TVRESTORE_DATA has them, and otherwise stand-ins."""
    path = Path(os.environ.get("TVRESTORE_DATA", "")) / "pipa" / "Urban.mat"
    if path.is_file():
        urban = io.loadmat(path, simplify_cells=True)["Urban"]
        return urban["Xtrue"].reshape(6, 256, 256).swapaxes(1, 2), urban["lib"]
    print("TVRESTORE_DATA names no folder with pipa/Urban.mat. This is another scene.")
    rng = np.random.default_rng(0)
    maps = np.exp(40 * ndimage.gaussian_filter(rng.normal(size=(6, 256, 256)), (0, 4, 4)))
    return maps / maps.sum(axis=0), 0.3 + 0.5 * ndimage.gaussian_filter1d(
        rng.normal(size=(162, 6)), 9, 0
    )


def experiment(side=256):
    """Return the noisy cube, the spectra and the attenuated abundances."""
    maps, spectra = materials()
    y, x = np.ogrid[0:1:256j, 0:1:256j]
    truth = (maps * (1 - 0.25 * np.exp(-10 * ((y - 0.4) ** 2 + (x - 0.6) ** 2))))[:, :side, :side]
    cube = np.random.default_rng(0).normal(np.moveaxis(truth, 0, -1) @ spectra.T, 0.064)
    return cube, spectra, truth


def snr(abundances, truth):
    return 20 * np.log10(np.linalg.norm(truth) / np.linalg.norm(np.asarray(abundances) - truth))
