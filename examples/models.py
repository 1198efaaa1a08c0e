"""Which model suits which data: four kinds of image, each restored three ways with no tuning."""

import numpy as np
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter
from skimage import data
from skimage.metrics import peak_signal_noise_ratio

import tvrestore as tv
from _common import arguments, header, row


def cases(rng):
    """Yield a title, the truth, the spoiled image and the models to try."""
    y, x = np.mgrid[:160, :160] / 160
    spots = gaussian_filter(1.0 * (rng.random(x.shape) < 0.002), 6)
    smooth = 0.1 + 0.8 * spots / spots.max()
    regularizers = {name: {"regularizer": name} for name in ("tv", "huber-tv", "second-order")}
    yield "Smooth structure", smooth, rng.normal(smooth, 0.08), regularizers

    ramps = np.where(np.hypot(x - 0.5, y - 0.5) < 0.3, 0.95 - 0.8 * x, 0.05 + 0.8 * x * y)
    regularizers = {name: {"regularizer": name} for name in ("tv", "second-order", "tgv")}
    yield "Edges and ramps", ramps, rng.normal(ramps, 0.08), regularizers

    photo = data.camera()[60:220, 150:310] / 255
    is_hit = rng.random(photo.shape) < 0.15
    models = {name: {"noise": name} for name in ("gaussian", "impulse")}
    models["mask"] = {"mask": ~is_hit, "weight": 0.002}
    yield "Hot and dead pixels", photo, np.where(is_hit, rng.integers(0, 2, x.shape), photo), models

    colour = data.astronaut()[30:190, 140:300] / 255
    coupled = {"channel_axis": -1, "couple_channels": True}
    models = {"each channel": {"channel_axis": -1}, "coupled": coupled}
    models["coupled tgv"] = {**coupled, "regularizer": "tgv"}
    yield "Colour", colour, rng.normal(colour, 0.15), models


def main():
    options = arguments(__doc__)
    figure = Figure(figsize=(10, 10.6), layout="constrained")
    header("PSNR, dB", "Image", "Spoiled", "Restored", "Restored", "Restored")
    for panels, (title, truth, spoiled, models) in zip(
        figure.subplots(4, 4), cases(np.random.default_rng(0)), strict=True
    ):
        limit = {"max_iter": 10} if options.quick else {}
        images = {
            name: tv.denoise(spoiled, **model, **limit).image for name, model in models.items()
        }
        labels = []
        for panel, (name, image) in zip(panels, {"data": spoiled, **images}.items(), strict=True):
            labels.append(f"{name}: {peak_signal_noise_ratio(truth, image, data_range=1):.1f} dB")
            panel.imshow(image.clip(0, 1), cmap="gray", vmin=0, vmax=1)
            panel.set(title=labels[-1], xticks=[], yticks=[])
        panels[0].set_ylabel(title, fontsize="large")
        row(title, *labels)
    if options.plot:
        figure.savefig(options.plot, dpi=90)


if __name__ == "__main__":
    main()
