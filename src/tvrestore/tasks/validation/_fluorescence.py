"""Checks the arguments that only `deconvolve` has."""

from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore._notices import counted
from tvrestore.device._grid import Grid
from tvrestore.functionals._data_terms import Gaussian
from tvrestore.functionals._regularizer import Regularizer
from tvrestore.functionals._regularizers import TVHessian
from tvrestore.operators.blur._blur import Blur
from tvrestore.operators.blur._open import OpenBlur
from tvrestore.tasks.validation._arguments import background, is_auto, real_array
from tvrestore.tasks.validation._layout import Layout, axis_scales
from tvrestore.tasks.validation._named import regularizer_of

_ELONGATION = 3  # of a microscope's PSF along the axis, where the voxel size is not known


def psfs_of(psf: Any, shape: tuple[int, ...], axes: Any, channel_axis: Any) -> list[Any]:
    """Return one PSF for all channels, or one for each."""
    is_list = isinstance(psf, list | tuple) and psf and all(np.ndim(each) > 1 for each in psf)
    if is_list and channel_axis is None and any(hasattr(each, "shape") for each in psf):
        if len(psf) == 1:
            return [real_array("psf", psf[0])]
        raise ValueError(
            f"psf is a list of {len(psf)}, one for each channel. Pass channel_axis too."
        )
    if is_list and channel_axis is not None:
        psfs = [real_array("psf", each) for each in psf]
    else:
        array = real_array("psf", psf)
        most = min(len(shape) - 1, 3) if axes is None else np.size(axes)
        psfs = list(array) if channel_axis is not None and array.ndim == most + 1 else [array]
    if (dims := {each.ndim for each in psfs}) not in ({2}, {3}):
        raise ValueError(
            f"psf has {' and '.join(map(str, sorted(dims)))} axes, but must be a plane or a "
            "volume, the same for all channels. For a signal, use deblur."
        )
    return psfs


def for_channels(name: str, values: list[Any], layout: Layout) -> list[Any]:
    """Spread one value over the channels, or check that each has one."""
    axis = layout.channel_in_stack
    count = 1 if axis is None else layout.grid.stack[axis]
    if len(values) not in (1, count):
        raise ValueError(
            f"{name} has {len(values)} entries, and the image {counted(count, 'channel')}. Give "
            "one for all, or one for each along channel_axis."
        )
    return values * (count // len(values))


def backgrounds_of(value: Any, layout: Layout) -> list[float | None]:
    """Check `background`. None stands for "auto"."""
    if isinstance(value, str) and not is_auto(value):
        raise ValueError(f'background must be a number or "auto", but is the text {value!r}.')
    given = np.ravel(np.asarray(value, object))
    levels = [None if is_auto(each) else background(each, Gaussian()) for each in given]
    return for_channels("background", levels, layout)


def depth_first(
    shape: tuple[int, ...], named: list[int], spacing: Any, channel_axis: Any
) -> Layout:
    """Return a layout that keeps all named axes, with the most coarsely sampled one for depth."""
    layout, scales = Layout.of(shape, named, spacing, channel_axis), axis_scales(spacing, named)
    order = list(range(len(named)))
    if len(named) == 3 and min(scales) < 0.8 * scales[0]:
        order.insert(0, order.pop(int(np.argmin(scales))))
    image, stack = [named[k] for k in order], [k for k in range(len(shape)) if k not in named]
    sizes = (tuple(shape[axis] for axis in axes) for axes in (stack, image))
    grid = Grid(next(sizes), next(sizes), tuple(scales[k] for k in order))
    return replace(layout, grid=grid, order=(*stack, *image))


def kernel_of(psf: Array, named: list[int], layout: Layout) -> Values:
    """Give a PSF the layout's order of axes and odd sizes."""
    return Blur.of(psf.transpose([named.index(k) for k in layout.image_axes]), "open").kernel


def guessed_scales(kernel: Values) -> tuple[float, ...]:
    """Infer the voxel's shape from the PSF's."""
    if kernel.ndim == 2:
        return 1.0, 1.0
    depth, *across = OpenBlur(kernel, ()).widths
    return min(float(depth / np.mean(across)) / _ELONGATION, 1), 1.0, 1.0


def adaptive_regularizer(value: object) -> Regularizer:
    """Check `regularizer`."""
    regularizer = TVHessian() if is_auto(value) else regularizer_of(value)
    if regularizer._hessian_share is None:
        raise ValueError(
            f"deconvolve has no {regularizer.name}. Pass auto, tv, tv-hessian or hessian; or use "
            'deblur, with noise="poisson" and boundary="open".'
        )
    return regularizer
