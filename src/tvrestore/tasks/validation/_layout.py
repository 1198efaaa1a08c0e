"""Maps the axes of the user's array to those of a problem, and back."""

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore._notices import notify
from tvrestore.device._grid import Grid

_MOST_COLOURS = 4
_SHORT_ROW = 32  # rows shorter than this waste much of a vector, and of memory


@dataclass(frozen=True)
class Layout:
    """A problem's array is (coupled channel, *stack, *image), a view of the user's."""

    grid: Grid
    order: tuple[int, ...]  # the user's axes, in the problem's order
    channel_axis: int | None
    is_coupled: bool

    @classmethod
    def of(
        cls,
        shape: tuple[int, ...],
        axes: Any,
        spacing: Any,
        channel_axis: Any,
        couple_channels: bool = False,
    ) -> Self:
        """Check the arguments that name axes."""
        ndim = len(shape)
        channel = None if channel_axis is None else _axis("channel_axis", channel_axis, ndim)
        if couple_channels and channel is None:
            raise ValueError("couple_channels needs to know the channels. Pass channel_axis too.")
        named = _image_axes(axes, channel, shape)
        scales = dict(zip(named, axis_scales(spacing, named), strict=True))
        image = _fastest_order(named, shape)
        coupled = [channel] if couple_channels and channel is not None else []
        stack = [axis for axis in range(ndim) if axis not in (*image, *coupled)]
        grid = Grid(
            stack=tuple(shape[axis] for axis in stack),
            shape=tuple(shape[axis] for axis in image),
            scales=tuple(scales[axis] for axis in image),
        )
        return cls(grid, (*coupled, *stack, *image), channel, bool(coupled))

    @property
    def stack_axes(self) -> tuple[int, ...]:
        """The user's axes that count independent images."""
        return self.order[self.is_coupled : -self.grid.dims]

    @property
    def image_axes(self) -> tuple[int, ...]:
        """The user's axes along one image, in the problem's order."""
        return self.order[-self.grid.dims :]

    @property
    def channel_in_stack(self) -> int | None:
        """Which axis of the stack counts channels, if one does."""
        axes = self.stack_axes
        return axes.index(self.channel_axis) if self.channel_axis in axes else None

    def arrange(self, array: Values) -> Values:
        """View the user's array as a problem's."""
        view = array.transpose(self.order)
        return view if self.is_coupled else view[np.newaxis]

    def restore(self, array: Values) -> Values:
        """Undo `arrange`."""
        return (array if self.is_coupled else array[0]).transpose(np.argsort(self.order))

    def for_shape(self, shape: tuple[int, ...]) -> Self:
        """Return the layout of a part of the array, with its axes in the same order."""
        stack, image = (
            tuple(shape[axis] for axis in axes) for axes in (self.stack_axes, self.image_axes)
        )
        return replace(self, grid=replace(self.grid, stack=stack, shape=image))

    def weights(self, weight: Array) -> Array:
        """Spread one weight, or one for each channel or each image, over the images."""
        stack, channel = self.grid.stack, self.channel_in_stack
        if channel is not None and weight.shape == (stack[channel],):
            weight = weight.reshape([-1 if axis == channel else 1 for axis in range(len(stack))])
        elif weight.ndim and weight.shape != stack:
            raise ValueError(
                f"weight has shape {weight.shape}, but the independent images have shape {stack}. "
                "Give one number, one for each channel, or one for each image."
            )
        return np.broadcast_to(weight, stack).ravel()

    def brief(self, weights: Array) -> float | Array:
        """Return the shortest form that `weights` spreads to these."""
        if (weights == weights[0]).all():
            return float(weights[0])
        shaped = weights.reshape(self.grid.stack).copy()
        if (channel := self.channel_in_stack) is not None:
            by_channel = np.moveaxis(shaped, channel, 0).reshape(shaped.shape[channel], -1)
            if (by_channel == by_channel[:, :1]).all():
                return by_channel[:, 0]
        return shaped


def _axis(name: str, value: object, ndim: int) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise TypeError(f"{name} takes axis numbers, such as 0 or -1, but has {value!r}.")
    if not -ndim <= int(value) < ndim:
        raise ValueError(f"{name} has {value}, but the image's axes are 0 to {ndim - 1}.")
    return int(value) % ndim


def blurred_axes(axes: Any, channel_axis: Any, shape: tuple[int, ...], dims: int) -> list[int]:
    """Check the axes that a PSF's stand for; by default the last ones but that of channels."""
    channel = None if channel_axis is None else _axis("channel_axis", channel_axis, len(shape))
    free = [axis for axis in range(len(shape)) if axis != channel]
    named = _image_axes(free[-dims:] if axes is None else axes, channel, shape)
    if len(named) != dims:
        raise ValueError(
            f"psf has {dims} axes, but the image has shape {shape} and is to be restored along "
            f"{tuple(named)}. Pass a PSF with as many, such as the middle plane of a stack, or "
            "name other axes."
        )
    return named


def with_colours(
    shape: tuple[int, ...], psf_shape: tuple[int, ...], named: list[int]
) -> tuple[list[int], int | None]:
    """Take a last axis for colours if it is as short as theirs, and the PSF can do without it."""
    has_spare_axis = len(shape) > len(psf_shape) > 1
    if not (has_spare_axis and 3 <= shape[-1] <= _MOST_COLOURS < shape[-len(psf_shape) - 1]):
        return named, None
    notify(
        f"image has shape {shape}, so its last axis was taken for colours. Pass "
        "channel_axis=-1 to say so, or axes to say otherwise."
    )
    return [axis - 1 for axis in named], -1


def _image_axes(axes: Any, channel: int | None, shape: tuple[int, ...]) -> list[int]:
    if axes is None:
        named = [axis for axis in range(len(shape)) if axis != channel]
        if len(named) > 3:
            raise ValueError(
                f"The image has shape {shape}, and at most three axes can be smoothed along. Name "
                "them, as in axes=(-2, -1) or axes=(-3, -2, -1); the others count separate images."
            )
    else:
        named = [
            _axis("axes", axis, len(shape)) for axis in (axes if np.iterable(axes) else [axes])
        ]
    if not 1 <= len(set(named)) == len(named) <= 3:
        raise ValueError(
            "axes must be one to three different axes, apart from channel_axis, but is "
            f"{tuple(named)}."
        )
    if channel in named:
        raise ValueError(
            f"axes {tuple(named)} includes channel_axis {channel}. Leave it out of one."
        )
    return named


def axis_scales(spacing: Any, axes: list[int]) -> list[float]:
    """Check `spacing`, and return what multiplies the difference along each axis."""
    try:
        sizes = np.asarray(1 if spacing is None else spacing, np.float64)
    except (TypeError, ValueError) as error:
        raise TypeError(
            f"spacing must be numbers, such as (2, 0.5, 0.5), but is {spacing!r}."
        ) from error
    if sizes.shape not in ((), (len(axes),)):
        raise ValueError(
            f"spacing must have one size for each of the axes {tuple(axes)}, but is {spacing!r}."
        )
    if not (np.isfinite(sizes) & (sizes > 0)).all():
        raise ValueError(f"spacing must be finite and above 0, but is {spacing!r}.")
    return [float(scale) for scale in np.broadcast_to(sizes.min() / sizes, len(axes))]


def _fastest_order(axes: list[int], shape: tuple[int, ...]) -> list[int]:
    """Order axes so that rows are long and layers many. No model depends on the order."""
    axes = [axis for axis in sorted(axes) if shape[axis] > 1] or axes[:1]
    row = axes[-1] if shape[axes[-1]] >= _SHORT_ROW else max(axes[::-1], key=shape.__getitem__)
    others = sorted((axis for axis in axes if axis != row), key=lambda axis: -shape[axis])
    return [*others, row]
