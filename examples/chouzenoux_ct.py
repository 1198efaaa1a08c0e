"""Geometry and texture of Glass and Agaricus, after Chouzenoux, Corbineau and Pesquet (2020)."""

from matplotlib.figure import Figure

import tvrestore as tv
from _common import arguments, header, row
from _slices import PUBLISHED, experiment
from _urban import snr

SECONDS = 60


def main():
    options = arguments(__doc__)
    budget = 0.5 if options.quick else SECONDS
    header(
        f"After at most {budget} s",
        "Slice",
        "Method",
        "SNR, dB",
        "Published",
        "Objective",
        "Violation over the noise bound",
        "Seconds",
    )
    figure = Figure(figsize=(12, 6.4), layout="constrained")
    for name, panels in zip(PUBLISHED, figure.subplots(2, 4), strict=True):
        truth, problem = experiment(name, 16 if options.quick else 128)
        for method in ("pipa-vm", "admm"):
            result = tv.decompose(
                **problem, method=method, callback=lambda now: now.seconds > budget
            )
            cells = (
                f"{snr(result, truth):.2f}",
                f"{PUBLISHED[name]:.2f}",
                f"{result.objective:.1f}",
                f"{result.violation / result.noise_bound:.1g}",
            )
            row(name, f"`{method}`", *cells, f"{result.seconds:.0f}")
        shown = {
            name: truth,
            "sum": result.image,
            "geometry": result.geometry,
            "texture": result.texture,
        }
        for axes, (title, image) in zip(panels, shown.items(), strict=True):
            axes.imshow(image, cmap="gray")
            axes.set_title(title)
            axes.set_axis_off()
    if options.plot:
        figure.savefig(options.plot, dpi=80)


if __name__ == "__main__":
    main()
