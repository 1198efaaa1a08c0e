"""Tikhonov, LMN and LAD, and their preconditioners, as in Fu, Ng, Nikolova and Barlow (2006)."""

import numpy as np
from matplotlib.figure import Figure
from scipy import fft, ndimage

import tvrestore as tv
from _common import arguments, cameraman, fu_blur, header, row

MODEL = {"regularizer": "anisotropic-tv", "bounds": (0, None)}
NOISES = {"lmn": "gaussian", "lad": "impulse"}
PRECONDITIONERS = {
    "None": "cg",
    "Diagonal": "diagonal",
    **{f"FSIP {p}": f"fsip,p={p},q={p}" for p in (2, 3, 4)},
}


def psnr(image, truth):
    return -10 * np.log10(np.mean((np.asarray(image) - truth) ** 2))


def tikhonov(data, alpha):
    """Equation (1.3) with first differences, which cosines make diagonal."""
    corner = np.zeros_like(data)
    corner[0, 0] = 1
    gains = fft.dctn(ndimage.convolve(corner, fu_blur())) / fft.dctn(corner)
    roughness = np.add.outer(*(2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in data.shape))
    return fft.idctn(fft.dctn(data) * gains / (gains**2 + alpha * roughness))


def best(restore, truth, weights):
    """The paper gives no weights. Each method gets its best."""
    return max(weights, key=lambda weight: psnr(restore(weight), truth))


def ranking(label, data, truth, methods):
    alpha = best(lambda alpha: tikhonov(data, alpha), truth, np.geomspace(0.005, 0.5, 21))
    images, weights = {"Tikhonov": tikhonov(data, alpha)}, {}
    row(label, "Tikhonov", f"{alpha:.3g}", f"{psnr(images['Tikhonov'], truth):.2f}", "")
    for method in methods:

        def restore(weight, solver="auto", noise=NOISES[method]):
            return tv.deblur(data, fu_blur(), weight, noise=noise, method=solver, **MODEL)

        weights[method] = best(restore, truth, np.geomspace(0.002, 0.5, 17))
        result = images[method.upper()] = restore(weights[method], method)
        effort = f"{result.iterations} in {result.seconds:.0f} s"
        row(label, method.upper(), f"{weights[method]:.3g}", f"{psnr(result, truth):.2f}", effort)
    return {"Data": data, **images}, weights


def preconditioners(data, method, weight, steps):
    header(f"CG iterations of {method.upper()} at each step", "Preconditioner", *steps, "Seconds")
    for label, inner in PRECONDITIONERS.items():
        solver = f"{method}:inner={inner},cg_tol=1e-6"
        options = {"noise": NOISES[method], "max_iter": steps[-1], "tol": 1e-14, **MODEL}
        result = tv.deblur(data, fu_blur(), weight, method=solver, **options)
        counts = np.diff([0, *(each.operator_calls for each in result.history)])
        cells = [counts[step - 1] if step <= len(counts) else "-" for step in steps]
        row(
            label,
            *("over 3000" if each == 3000 else each for each in cells),
            f"{result.seconds:.0f}",
        )


def main():
    options = arguments(__doc__)
    truth = cameraman()[(slice(40, 64), slice(100, 124)) if options.quick else ...] / 255
    rng, blurred = np.random.default_rng(0), ndimage.convolve(truth, fu_blur())
    noise = rng.normal(0, 0.05, truth.shape)
    half = blurred + noise * (rng.random(truth.shape) < 0.5)
    header("Restorations", "Noisy pixels", "Method", "Weight", "PSNR", "Iterations")
    ranking("all", blurred + noise, truth, ["lmn"])
    images, weights = ranking("half", half, truth, ["lmn", "lad"])
    if options.plot:
        figure = Figure(figsize=(13, 3.5), layout="constrained")
        for axes, (name, image) in zip(figure.subplots(1, 4), images.items(), strict=True):
            axes.imshow(image, cmap="gray", vmin=0, vmax=1)
            axes.set(title=f"{name}: {psnr(image, truth):.2f} dB", xticks=[], yticks=[])
        figure.savefig(options.plot)
    part = half if options.quick else half[32:160, 64:192]  # since plain CG is slow
    for method in ("lad", "lmn"):
        preconditioners(part, method, weights[method], (3,) if options.quick else (10, 14, 20))


if __name__ == "__main__":
    main()
