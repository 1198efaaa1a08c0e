"""How a stack of images lies in a device's memory. The twin of opencl/loops/sites.cl."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tvrestore._arrays import Values

_VECTOR = 8
_LINE = 16  # samples in a line of the cache, and the zeros before the first row
_LEAST_ALIGNED = 128  # a shorter row would gain less by starting on a line than the padding costs
_PAGE = 1024  # samples


@dataclass(frozen=True)
class Grid:
    """Independent images of one shape, with zeros around each row."""

    stack: tuple[int, ...]  # the axes that count images
    shape: tuple[int, ...]  # the axes of one image; rows run along the last
    scales: tuple[float, ...]  # what multiplies the difference along each of those

    @property
    def dims(self) -> int:
        """Axes of one image."""
        return len(self.shape)

    @cached_property
    def images(self) -> int:
        """Images in the stack."""
        return math.prod(self.stack)

    @cached_property
    def image_samples(self) -> int:
        """Samples of one image."""
        return math.prod(self.shape)

    @cached_property
    def layers(self) -> int:
        """Rows of all 1-D or 2-D images, or planes of all 3-D ones."""
        return self.images * (self.shape[0] if self.dims > 1 else 1)

    @cached_property
    def layer_samples(self) -> int:
        """Samples of one layer."""
        return self.images * self.image_samples // self.layers

    @cached_property
    def pitch(self) -> int:
        """Distance between rows: whole lines, and at least one vector of zeros."""
        width = self.shape[-1]
        return math.ceil(width / _LINE) * _LINE + (_VECTOR if width < _LEAST_ALIGNED else _LINE)

    @cached_property
    def component(self) -> int:
        """Distance between the components of a field."""
        used = _LINE + self.pitch * self.images * math.prod(self.shape[:-1])
        # Components a whole number of pages apart would compete for the same cache sets.
        return used if used < 16 * _PAGE else math.ceil(used / _PAGE) * _PAGE + 9 * _LINE

    def view(self, flat: Values) -> Values:
        """View a field's memory as (component, *stack, *shape)."""
        rows = (*self.stack, *self.shape[:-1])
        components = flat.reshape(-1, self.component)
        used = components[:, _LINE : _LINE + self.pitch * math.prod(rows)]
        return used.reshape(-1, *rows, self.pitch)[..., : self.shape[-1]]

    def packed(self, real: np.dtype[Any]) -> bytes:
        """Return the bytes of ``grid_t``, whose axes run the other way."""
        sizes = (*self.shape[::-1], 1, 1)[:3]
        scales = (*self.scales[::-1], 0, 0, 0)[:4]
        counts = np.array([self.component, _LINE, self.pitch, *sizes, self.layers], np.int64)
        return counts.tobytes() + np.array(scales, real).tobytes()
