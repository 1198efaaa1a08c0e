"""The layers that each task's result becomes."""

from typing import Any

import numpy as np
from napari.layers import Image, Labels

from tvrestore.files.spectra._library import colour
from tvrestore.files.zarr._output import pyramid
from tvrestore.plugin._call import Call
from tvrestore.plugin._placing import fit_contrast, overlay, place_of, place_of_slices
from tvrestore.tiling.storage._lazy import LazyArray, as_sliceable

DONE = {
    "denoise": "denoised",
    "deconvolve": "deconvolved",
    "deblur": "deblurred",
    "reconstruct": "reconstructed",
    "unmix": "unmixed",
    "decompose": "decomposed",
}
_LARGEST_PLANE = 4096**2  # that is shown without a pyramid


def layers_of(call: Call, result: Any) -> list[Any]:
    """Return them from the bottom up."""
    ending = f", level {call.level}" if call.level else ""
    ending += ", region" * bool(call.box)
    ending += " (cancelled)" if result.status == "cancelled" else ""
    if call.name == "unmix":
        layers = _maps(call, result)
    elif call.name == "decompose":
        parts = {"sum": result.image, "texture": result.texture, "geometry": result.geometry}
        layers = [_part(call, name, values) for name, values in parts.items()]
        for layer in layers[:-1]:
            layer.visible = False  # or it would show through
    else:
        is_large = call.source.multiscale or np.prod(result.image.shape[-2:]) > _LARGEST_PLANE
        data = pyramid(call.out, call.outline()) if call.out and is_large else result.image
        layers = [_part(call, DONE[call.name], data)]
    metadata = call.metadata(result)
    for layer in layers:
        layer.name, layer.metadata = layer.name + ending, metadata
    return layers


def picture_layer(call: Call, picture: Any, place: dict[str, Any], **options: Any) -> Any:
    """Return a layer of what a window shows. Slices and abundances have a look of their own."""
    if call.scan or call.name == "unmix":
        return Image(picture, rgb=not call.scan, **place, **options)
    return overlay(call.source, picture, place, **options)


def removed_layer(call: Call, image: Any) -> Any:
    """Return what a result lacks of its source."""
    given: Any = call.data
    if isinstance(image, np.ndarray):
        removed = np.asarray(given) - image
    else:
        import dask.array as da

        image = as_sliceable(image)
        if not isinstance(given, da.Array):
            given = da.from_array(given, image.chunks, name=False)
        removed = given - image
    layer = _fitted(
        removed.mean(axis=-1) if call.source.rgb else removed,
        place_of(call.source, call.level, corner=call.corner),
        name=f"{call.source.name} removed",
        visible=False,
    )
    reach = max(map(abs, layer.contrast_limits))
    layer.contrast_limits = (-reach, reach)
    return layer


def screened_layers(call: Call, result: Any) -> list[Any]:
    """Return a hidden Labels layer of the samples that were masked, if they lie on the source."""
    if (marks := result.screened) is None or marks.shape != call.data.shape:
        return []
    if not isinstance(marks, np.ndarray):
        import dask.array as da

        marks = da.from_array(marks, "auto", name=False, fancy=False, meta=np.empty(0, bool))
    marks = (marks.any(axis=-1) if call.source.rgb else marks).astype(np.uint8)
    place = place_of(call.source, call.level, corner=call.corner)
    return [Labels(marks, name=f"{call.source.name} screened", visible=False, **place)]


def _fitted(data: Any, place: dict[str, Any], **options: Any) -> Any:
    options |= {"rgb": False, "multiscale": isinstance(data, list), "contrast_limits": (0, 1)}
    layer = Image(data, **place, **options)
    fit_contrast(layer)
    return layer


def _part(call: Call, title: str, data: Any) -> Any:
    source, name = call.source, f"{call.source.name} {title}"
    if call.scan:
        place = place_of_slices(source, call.level, source.ndim, call.scan)
        return _fitted(data, place, name=name)
    place = place_of(source, call.level, corner=call.corner)
    if title == "texture":
        return _fitted(data.mean(axis=-1) if source.rgb else data, place, name=name)
    # A new layer that is visible reads its first frame, which may have yet to be restored.
    layer = overlay(source, data, place, name=name, visible=not isinstance(data, LazyArray))
    if "psf" in call.parameters and not layer.rgb:  # The light is gathered, the background gone.
        fit_contrast(layer)
        own = source.contrast_limits
        is_near = np.allclose(layer.contrast_limits, own, 0, np.ptp(own))
        if is_near and not call.parameters.get("background"):  # so that before and after compare
            layer.contrast_limits = own
    return layer


def _maps(call: Call, result: Any) -> list[Any]:
    """Return a hidden layer of the residual, and a coloured one for each material."""
    axis, shape = call.parameters["channel_axis"], call.data.shape
    # napari matches layers by their last axes, so one in the middle must stay.
    is_dropped = axis in (0, len(shape) - 1)
    place = place_of(call.source, call.level, axis if is_dropped else None, call.corner)

    def layer(values: Any, **options: Any) -> Any:
        spread = values if is_dropped else np.broadcast_to(np.expand_dims(values, axis), shape)
        return _fitted(spread, place, **options)

    title = f"{call.source.name} residual"
    return [
        layer(result.rms_residual, name=title, colormap="magma", visible=False),
        *(
            layer(result.image[k], name=name, colormap=colour(k), blending="additive")
            for k, name in enumerate(call.parameters["spectra"].library.names)
        ),
    ]
