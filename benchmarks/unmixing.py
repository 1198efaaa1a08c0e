"""Unmixing on the Urban experiment: speed beside NumPy and SciPy, quality and memory."""

import itertools

import numpy as np
import pywt
from scipy.optimize import nnls

import tvrestore as tv
from harness import header, median_seconds, peak_copies, row, run, timed

# isort: split
from _urban import experiment, snr

WEIGHT = 0.01
TRANSFORM = {"wavelet": "db2", "mode": "periodization"}


def feasible(x):
    """Project each column on nonnegative values that sum to at most 1."""
    levels = (np.cumsum(-np.sort(-x, axis=0), axis=0) - 1) / np.arange(
        1, len(x) + 1, dtype=x.dtype
    )[:, None]
    return np.maximum(x - np.maximum(levels.max(axis=0), 0), 0)


def numpy_admm(cube, spectra, of_details, of_sum):
    """Yield the iterates of a relaxed ADMM in float32, with a penalty for each of two copies."""
    shape = (spectra.shape[1], *cube.shape[:2])
    products = (spectra.T @ cube.reshape(-1, len(spectra)).T).astype(np.float32)
    inverse = np.linalg.inv(spectra.T @ spectra + (of_details + of_sum) * np.eye(shape[0])).astype(
        np.float32
    )
    smooth = confined = feasible(inverse @ products)
    u, v, limit = np.zeros_like(smooth), np.zeros_like(smooth), WEIGHT / of_details
    while True:
        x = 1.8 * inverse @ (products + of_details * (smooth - u) + of_sum * (confined - v))
        u += x - 0.8 * smooth
        v += x - 0.8 * confined
        coarse, *levels = pywt.wavedec2(u.reshape(shape), level=2, **TRANSFORM)
        shrunk = [tuple(each - each.clip(-limit, limit) for each in level) for level in levels]
        smooth, confined = (
            pywt.waverec2([coarse, *shrunk], **TRANSFORM).reshape(u.shape),
            feasible(v),
        )
        u -= smooth
        v -= confined
        yield confined.reshape(shape)


def speed():
    cube, spectra, _ = experiment()
    gram, products = spectra.T @ spectra, np.einsum("bm,yxb->myx", spectra, cube)
    energy = np.square(cube).sum() / 2

    def objective(x):
        x = x.astype(float)
        details = sum(np.abs(level).sum() for level in pywt.wavedec2(x, level=2, **TRANSFORM)[1:])
        return energy + np.vdot(x, np.tensordot(gram, x, 1) / 2 - products) + WEIGHT * details

    def needed(penalties, target, most):
        iterates = itertools.islice(numpy_admm(cube, spectra, *penalties), most)
        return next((k for k, x in enumerate(iterates, 1) if objective(x) <= target), most + 1)

    header("Urban", "tvrestore (iterations)", "Peer (iterations)", "Ratio")
    for tol in (1e-3, 1e-5):
        result, count, best = tv.unmix(cube, spectra, WEIGHT, tol=tol), 300, None
        ours = median_seconds(lambda tol=tol: tv.unmix(cube, spectra, WEIGHT, tol=tol))
        for penalties in itertools.product((0.3, 0.1, 1), (1, 0.3, 3)):
            if (found := needed(penalties, result.objective, count - 1)) < count:
                count, best = found, penalties
        theirs = median_seconds(
            lambda n=count, p=best: next(
                itertools.islice(numpy_admm(cube, spectra, *p), n - 1, None)
            )
        )
        cells = f"{ours * 1e3:.0f} ms ({result.iterations})", f"NumPy ADMM {theirs:.2f} s ({count})"
        row(f"weight {WEIGHT}, `tol` {tol:.0e}", *cells, f"{theirs / ours:.0f}")
    ours = median_seconds(lambda: tv.unmix(cube, spectra, 0, total="free"))
    theirs, _ = timed(lambda: [nnls(spectra, pixel) for pixel in cube.reshape(-1, len(spectra))])
    row(
        "weight 0, free sum",
        f"{ours * 1e3:.0f} ms",
        f"`nnls` {theirs:.2f} s",
        f"{theirs / ours:.0f}",
    )


def quality():
    cube, spectra, truth = experiment()
    header("SNR in dB", "Weight 0", f"Weight {WEIGHT}", "Best weight", '`"auto"`')
    for regularizer in ("wavelet", "tv"):
        sweep = [(0,), (WEIGHT,), np.geomspace(0.002, 0.03, 12), ("auto",)]
        scores = [
            max(snr(tv.unmix(cube, spectra, w, regularizer=regularizer), truth) for w in some)
            for some in sweep
        ]
        row(regularizer, *(f"{score:.2f}" for score in scores))


def memory():
    header("512², 6 materials", "Peak extra resident memory, in float32 copies of the abundances")
    for bands in (50, 400):
        data = f"np.random.default_rng(0).random((512, 512, {bands}), np.float32)"
        call = (
            f"tv.unmix(data, np.random.default_rng(1).random(({bands}, 6)), 0.1, callback=callback)"
        )
        row(f"{bands} bands", f"{peak_copies(data, call) * bands / 6:.0f}")


if __name__ == "__main__":
    run(speed, quality, memory)
