"""One plane at many weights, as Sopasakis et al. sweep it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from tvrestore._arrays import Values
from tvrestore._interruption import Interruption
from tvrestore.plugin._call import Call
from tvrestore.plugin._multiscale import level_data
from tvrestore.plugin._placing import fit_contrast, with_leading_axis
from tvrestore.plugin._results import picture_layer
from tvrestore.plugin.preview._windows import RowWindow, Window

FACTORS = 2.0 ** np.linspace(-2.5, 2.5, 11)


@dataclass(frozen=True, eq=False)
class WeightSweep:
    """For each weight: the picture, both terms of the objective, and any scores."""

    weights: list[float]
    pictures: Values
    residuals: list[float]
    regularizers: list[float]
    scores: dict[str, list[float]]

    @classmethod
    def of(
        cls, call: Call, window: Window | RowWindow, reference: Any, callback: Any
    ) -> "WeightSweep":
        """Sweep about the call's weight. `reference` is a layer like the result, or None."""
        truth = None if reference is None else _reference_plane(call, window, reference)
        results: list[Any] = []

        def solve(**changes: Any) -> Any:
            result = window.solve(
                call.changed(method="auto", **changes),
                lambda now: callback(
                    replace(now, fraction=(len(results) + now.fraction) / len(FACTORS))
                ),
            )
            if result.status == "cancelled":
                raise Interruption
            return result

        call = call.with_model_of(first := solve())
        if not np.all(middle := first.weight):
            raise ValueError("A sweep needs a weight above 0 to go around. Type one.")
        for factor in FACTORS:
            results.append(solve(weight=factor * middle))
        weights = [float(np.mean(each.weight)) for each in results]
        penalties = [each.penalty or 0.0 for each in results]
        pictures = np.stack([window.picture(call, each) for each in results])
        return cls(
            weights,
            pictures,
            [each.objective - penalty for each, penalty in zip(results, penalties, strict=True)],
            np.divide(penalties, weights).tolist(),
            {} if truth is None else _scores(pictures, truth, call.source.rgb),
        )

    def layer(self, call: Call, window: Window | RowWindow) -> Any:
        """Return a stack whose first slider is the weight."""
        place = with_leading_axis(window.place(call), "weight")
        figures = {name: values for name, values in vars(self).items() if name != "pictures"}
        options = {
            "name": f"{call.source.name} sweep",
            "metadata": {"tvrestore_sweep": figures},
            "blending": "translucent_no_depth",
        }
        layer = picture_layer(call, self.pictures, place, **options)
        if call.name != "denoise" and not layer.rgb:
            fit_contrast(layer)
        return layer

    def summary(self) -> str:
        """Say how to read it."""
        text = f"The slider named weight goes from {self.weights[0]:.3g} to {self.weights[-1]:.3g}."
        for name, values in self.scores.items():
            best = int(np.argmax(values))
            text += f" {name} is highest at {self.weights[best]:.3g}: {values[best]:.4g}."
        return text

    def draw(self, figure: Any) -> None:
        """Plot residual against regulariser, and the scores against the weight."""
        (curve, *others) = figure.subplots(1 + bool(self.scores), squeeze=False).flat
        middle = len(self.weights) // 2
        curve.plot(self.regularizers, self.residuals, "o-", markersize=3)
        for k in (0, middle, -1):
            curve.annotate(
                f"{self.weights[k]:.3g}",
                (self.regularizers[k], self.residuals[k]),
                (4, 3),
                textcoords="offset points",
            )
        curve.set(xlabel="regulariser", ylabel="residual")
        curve.margins(0.15)
        for left in others:
            for axes, (name, values), ink in zip(
                (left, left.twinx()), self.scores.items(), ("C0", "C1"), strict=True
            ):
                axes.semilogx(self.weights, values, "o-", color=ink, markersize=3)
                axes.set_ylabel(name, color=ink)
            left.minorticks_off()
            left.set_xticks(self.weights[::2], [f"{each:.3g}" for each in self.weights[::2]])
            left.set_xlabel("weight")


def _reference_plane(call: Call, window: Window | RowWindow, reference: Any) -> Values:
    data = level_data(reference, call.level * reference.multiscale)
    if isinstance(window, RowWindow):
        side = call.parameters.get("size") or call.data.shape[-1]
        if data.shape[-2:] == (side, side) and data.shape[:-2] in ((), call.data.shape[1:-1]):
            return np.asarray(data[window.row] if data.ndim == 3 else data, float)
    elif data.shape == call.data.shape and call.name != "unmix":
        return np.asarray(data[window.shown], float)
    raise ValueError(
        f"The reference has shape {data.shape}, unlike the result. Choose another, or none."
    )


def _scores(pictures: Values, truth: Values, is_rgb: bool) -> dict[str, list[float]]:
    from skimage.metrics import peak_signal_noise_ratio, structural_similarity

    truth, span = truth.squeeze(), float(np.ptp(truth)) or 1.0
    planes = [each.squeeze().astype(float) for each in pictures]
    psnr = partial(peak_signal_noise_ratio, data_range=span)
    ssim = partial(structural_similarity, data_range=span, channel_axis=-1 if is_rgb else None)
    scores = {"PSNR (dB)": psnr, "SSIM": ssim}
    return {name: [float(score(truth, each)) for each in planes] for name, score in scores.items()}
