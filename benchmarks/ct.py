"""CT: speed beside ASTRA's CPU projector, quality on the tooth, memory, and the decomposition."""

import itertools
import time
from functools import partial
from unittest import mock

import astra
import h5py
import numpy as np
from skimage import data, transform

import tvrestore as tv
from harness import data_folder, header, median_seconds, peak_copies, row, run, timed
from tvrestore.problems._decomposition import Decomposition

# isort: split
from _slices import WEIGHTS, experiment
from _urban import snr


def astra_pair(side, angles):
    geometry = astra.create_proj_geom("parallel", 1.0, side, np.radians(angles))
    matrix = astra.OpTomo(
        astra.create_projector("linear", geometry, astra.create_vol_geom(side, side))
    )
    return matrix.FP, matrix.BP


def phantom(side):
    return transform.resize(data.shepp_logan_phantom(), (side, side)).astype(np.float32)


def projector():
    image, angles = phantom(512), np.arange(180.0)
    forward, back = astra_pair(512, angles)
    ours = median_seconds(lambda: tv.backproject(tv.project(image, angles), angles))
    theirs = median_seconds(lambda: back(forward(image)))
    header("512², 180 views", "tvrestore", "ASTRA", "Ratio")
    row(
        "forward and back", f"{ours * 1e3:.0f} ms", f"{theirs * 1e3:.0f} ms", f"{theirs / ours:.0f}"
    )


def gradient(u):
    return np.stack([np.diff(u, axis=k, append=u.take([-1], k)) for k in (0, 1)])


def primal_dual(pair, sinogram, weight, start, pace):
    """Yield the objective after each iteration of Chambolle and Pock's method."""
    forward, back = pair
    norm = back(forward(np.ones_like(start))).max()
    tau = pace / norm
    u, predicted, y, q = start, forward(start), 0 * sinogram, 0 * gradient(start)
    while True:
        divergence = sum(np.diff(q[k], axis=k, prepend=np.float32(0)) for k in (0, 1))
        new = np.maximum(u - tau * (back(y) - divergence), 0)
        seen = forward(new)
        y = (y + 0.5 / pace * (2 * seen - predicted - sinogram)) / (1 + 0.5 / pace)
        q += gradient(2 * new - u) / (16 * tau)
        q /= np.maximum(np.hypot(*q) / weight, 1)
        u, predicted = new, seen
        yield np.square(seen - sinogram, dtype=float).sum() / 2 + weight * np.hypot(
            *gradient(u)
        ).sum(dtype=float)


def reconstruction(side=256, weight=5.0):
    """Each side has its own projector, and so its own minimum. Both are brought within 1e-3."""
    image, angles = phantom(side), np.arange(0, 180, 2.0)
    pair = astra_pair(side, angles)
    noise = np.random.default_rng(0).normal(0, 0.5, (len(angles), side)).astype(np.float32)
    own, foreign = tv.project(image, angles) + noise, pair[0](image) + noise
    result = tv.reconstruct(own, angles, weight, center=None)
    ours = median_seconds(lambda: tv.reconstruct(own, angles, weight, center=None))
    start = tv.fbp(foreign, angles, center=(side - 1) / 2).clip(0)
    runs = [
        timed(
            lambda pace=pace: list(
                itertools.islice(primal_dual(pair, foreign, weight, start, pace), 500)
            )
        )
        for pace in (10, 30, 100)
    ]
    least = min(
        min(objectives) for _, objectives in runs
    )  # not below the minimum, which favours the peer
    count, theirs = min(
        (k, seconds * k / len(objectives))
        for seconds, objectives in runs
        for k, each in enumerate(objectives, 1)
        if each <= least * 1.001
    )
    header(
        f"{side}², 90 views",
        "tvrestore (iterations)",
        "Primal-dual over ASTRA (iterations)",
        "Ratio",
    )
    row(
        "to 1e-3",
        f"{ours:.2f} s ({result.iterations})",
        f"{theirs:.1f} s ({count})",
        f"{theirs / ours:.0f}",
    )


def tooth():
    with h5py.File(data_folder() / "ct" / "tooth.h5") as file:
        scan = {name: values[()] for name, values in file["exchange"].items()}
    rays = tv.line_integrals(scan["data"], scan["data_white"], scan["data_dark"], stripes=0).data
    sinogram, angles = rays[:, 0, 104:488].reshape(-1, 192, 2).mean(axis=2), scan["theta"]
    center = tv.find_center(sinogram, angles)
    reference, few = tv.fbp(sinogram, angles, center=center), (sinogram[::6], angles[::6])
    disc = np.hypot(*np.ogrid[-96:96, -96:96]) < 96

    def psnr(image):
        return 20 * np.log10(
            np.ptp(reference) / np.sqrt(np.mean((np.asarray(image) - reference)[disc] ** 2))
        )

    def sirt():
        u = np.zeros_like(reference)
        lengths = np.maximum(tv.project(u + 1, few[1], center=center), 1e-6)
        hits = np.maximum(tv.backproject(lengths > 0, few[1], center=center), 1e-6)
        for _ in range(1000):
            misfit = (few[0] - tv.project(u, few[1], center=center)) / lengths
            yield (u := np.maximum(u + tv.backproject(misfit, few[1], center=center) / hits, 0))

    best = max(psnr(tv.reconstruct(*few, w, center=center)) for w in np.geomspace(0.01, 0.3, 11))
    scores = (
        psnr(tv.fbp(*few, center=center)),
        max(map(psnr, sirt())),
        best,
        psnr(tv.reconstruct(*few)),
    )
    header("PSNR in dB", "FBP", "SIRT at its best iteration", "Best weight", '`"auto"`')
    row("Tooth, every sixth view", *(f"{each:.1f}" for each in scores))


def memory():
    header("Views, rows, detector", "Peak extra resident memory, in copies of volume plus sinogram")
    for views, rows, side in ((64, 32, 256), (512, 32, 256), (128, 16, 512)):
        given = f"np.random.default_rng(0).random(({views}, {rows}, {side}), np.float32)"
        call = (
            f"tv.reconstruct(data, np.arange({views}) * 180 / {views}, 9, center=None, max_iter=3)"
        )
        row(f"{views}, {rows}, {side}", f"{peak_copies(given, call) * views / (views + side):.0f}")


def decomposition(budget=240):
    header("To a distance of 1e-2", "SNR in dB", "`admm`", "`pipa-vm`", "Ratio")
    for name in WEIGHTS:
        truth, problem = experiment(name)
        exact = tv.decompose(**problem, tol=2e-4)
        (fast, _), (slow, left) = (
            approach(exact, problem, method, budget) for method in ("admm", "pipa-vm")
        )
        cells = (
            (f"{slow:.0f} s", f"{slow / fast:.0f}")
            if left <= 1e-2
            else (f"{left:.1e} after {slow:.0f} s", f"over {slow / fast:.0f}")
        )
        row(name, f"{snr(exact, truth):.2f}", f"{fast:.1f} s", *cells)


def small_decomposition():
    header("To a proven 1e-3 at 16²", "`admm`", "`pipa-vm`", "Ratio")
    for name in WEIGHTS:
        fast, slow = (
            median_seconds(partial(tv.decompose, **experiment(name, 16)[1], method=method))
            for method in ("admm", "pipa-vm")
        )
        row(name, f"{fast:.1f} s", f"{slow:.1f} s", f"{slow / fast:.1f}")


def approach(exact, problem, method, budget):
    """Watch the iterates at their checks, since a callback does not see them."""
    goal, certify, distances = np.stack([exact.texture, exact.geometry]), Decomposition.certify, []

    def watched(posed, point):
        parts = np.squeeze(posed.parts_of(*point.arrays()[:2])[1:]) * posed.unit
        distances.append(np.linalg.norm(parts - goal) / np.linalg.norm(goal))
        return certify(posed, point)

    began = time.perf_counter()
    with mock.patch.object(Decomposition, "certify", watched):
        tv.decompose(
            **problem,
            method=method,
            max_iter=10**6,
            callback=lambda now: distances[-1] <= 1e-2 or now.seconds > budget,
        )
    return time.perf_counter() - began, distances[-1]


if __name__ == "__main__":
    run(projector, reconstruction, tooth, memory, decomposition, small_decomposition)
