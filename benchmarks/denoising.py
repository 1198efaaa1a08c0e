"""Gaussian TV denoising: speed beside peers, its steps, scaling and memory."""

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


def objective(image, data, order):
    u = np.asarray(image, float)
    gradient = [np.diff(u, axis=k, append=np.take(u, [-1], k)) for k in range(u.ndim)]
    return ((u - data) ** 2).sum() / 2 + WEIGHT * np.linalg.norm(gradient, order, axis=0).sum()


def race(label, data, regularizer, peer_name, peer, guess):
    order = 2 if regularizer == "tv" else 1

    def ours(tol=TARGET):
        return tv.denoise(data, WEIGHT, regularizer=regularizer, tol=tol)

    minimum = objective(ours(1e-7), data, order)

    def excess_of(image):
        return objective(image, data, order) / minimum - 1

    before = median_seconds(ours)
    count, theirs, excess = iterations_to(TARGET, lambda n: peer(data, n), excess_of, guess)
    if theirs < 5:
        theirs = median_seconds(lambda: peer(data, count))
    seconds = (before + median_seconds(ours)) / 2
    row(
        label,
        f"{seconds * 1e3:.0f} ms ({ours().iterations}, {excess_of(ours()):.1e})",
        f"{peer_name} {theirs:.3g} s ({count}, {excess:.1e})",
        f"{theirs / seconds:.0f}",
    )
    return count


def speed():
    def scikit(data, count):
        return denoise_tv_chambolle(data, WEIGHT, eps=0, max_num_iter=count)

    def proxtv(data, count):
        import prox_tv

        return prox_tv.tv1_2d(data, WEIGHT, n_threads=2, max_iters=count)

    header("Problem", "tvrestore (iterations, excess)", "Peer (iterations, excess)", "Ratio")
    count = race("512²", noisy(camera()), "tv", "scikit-image", scikit, 1000)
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
