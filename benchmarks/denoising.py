"""Gaussian TV denoising: speed beside peers, its steps, scaling and memory."""

from functools import partial

import numpy as np
from skimage import data as samples
from skimage.restoration import denoise_tv_chambolle

import tvrestore as tv
from harness import (
    WEIGHT,
    camera,
    drifting_camera,
    header,
    iterations_to,
    median_seconds,
    noisy,
    peak_copies,
    row,
    run,
)

TARGET = 1e-4


def objective(image, data, weight, order):
    u = np.asarray(image, float)
    gradient = [np.diff(u, axis=k, append=np.take(u, [-1], k)) for k in range(u.ndim)]
    return ((u - data) ** 2).sum() / 2 + weight * np.linalg.norm(gradient, order, axis=0).sum()


def race(label, data, regularizer, peer_name, peer, guess):
    """The peer is told the weight that we choose."""
    order, ours = (
        2 if regularizer == "tv" else 1,
        partial(tv.denoise, data, regularizer=regularizer),
    )
    weight = (result := ours()).weight
    minimum = objective(ours(weight, tol=1e-7), data, weight, order)

    def excess_of(image):
        return objective(image, data, weight, order) / minimum - 1

    def times():
        return [median_seconds(ours), median_seconds(partial(ours, weight))]

    before = times()
    count, theirs, excess = iterations_to(TARGET, partial(peer, data, weight), excess_of, guess)
    if theirs < 5:
        theirs = median_seconds(lambda: peer(data, weight, count))
    seconds = np.mean([before, times()], axis=0)
    row(
        label,
        f"{peer_name} {theirs:.3g} s ({count}, {excess:.1e})",
        *(f"{each * 1e3:.0f} ms, {theirs / each:.0f} ×" for each in seconds),
        f"{result.iterations}, {excess_of(result):.1e}",
    )
    return count


def speed():
    def scikit(data, weight, count):
        return denoise_tv_chambolle(data, weight, eps=0, max_num_iter=count)

    def proxtv(data, weight, count):
        import prox_tv

        return prox_tv.tv1_2d(data, weight, n_threads=2, max_iters=count)

    header(
        "Problem", "Peer (iterations, excess)", "No option", "Weight given", "Iterations, excess"
    )
    count = race("512²", noisy(camera()), "tv", "scikit-image", scikit, 600)
    race("2048²", noisy(camera(2048)), "tv", "scikit-image", scikit, count)
    race("128³", noisy(drifting_camera(128)), "tv", "scikit-image", scikit, count)
    race("512², anisotropic", noisy(camera()), "anisotropic-tv", "proxTV", proxtv, 40)


def schedule():
    """On pictures and weights that the steps of `auto` were not fitted to."""
    header("Tolerance", "Iterations of `auto` over the thesis's: least", "median", "most")
    pictures = [
        each[:192, :192] / 255
        for each in (samples.page(), samples.text(), samples.grass(), samples.cell())
    ]
    for tol in (1e-3, 1e-4, 1e-5):
        ratios = [
            np.divide(
                *(tv.denoise(image, w, method=m, tol=tol).iterations for m in ("auto", "pdhg"))
            )
            for image in map(noisy, [*pictures, drifting_camera(32)])
            for w in (0.02, 0.075, 0.4)
        ]
        row(tol, *(f"{each:.2f}" for each in np.quantile(ratios, [0, 0.5, 1])))


def scaling():
    large = noisy(camera(2048))
    frames = large.reshape(32, 64, 32, 64).swapaxes(1, 2).reshape(-1, 64, 64)[:1000].copy()
    header("Image", "Time for each pixel")
    for label, data in [
        ("512²", noisy(camera())),
        ("2048²", large),
        ("1,000 frames of 64²", frames),
    ]:
        seconds = median_seconds(
            lambda data=data: tv.denoise(data, WEIGHT, axes=(-2, -1)), budget=4
        )
        row(label, f"{seconds / data.size * 1e9:.0f} ns")


def memory():
    header("Image", "Peak extra resident memory, in float32 copies")
    for label, shape in [("4096²", (4096,) * 2), ("256³", (256,) * 3)]:
        data = f"np.random.default_rng(0).random({shape}, np.float32)"
        row(label, f"{peak_copies(data, 'tv.denoise(data, 0.1, callback=callback)'):.1f}")


if __name__ == "__main__":
    run(speed, schedule, scaling, memory)
