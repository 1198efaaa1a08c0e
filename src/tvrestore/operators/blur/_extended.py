"""A blur by Fourier transforms on a GPU: the boundary extends the image, and a filter follows."""

from dataclasses import replace

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._filter import FourierFilter, Window
from tvrestore.operators._gather import Gather
from tvrestore.operators._operator import DeviceOperator
from tvrestore.operators.blur._convolution import Convolution


def window_of(blur: Convolution, shape: tuple[int, ...]) -> Window:
    """Return the part of the extended image's convolution that lies on the image."""
    first = tuple(2 * reach for reach in blur.reach)
    return Window(tuple(np.add(shape, first).tolist()), blur.kernel.shape, first, shape)


class ExtendedBlur(DeviceOperator):
    """For images of two or three axes. Nothing leaves the device."""

    def __init__(self, blur: Convolution, workspace: Workspace) -> None:
        window = window_of(blur, workspace.grid.shape)
        wide = workspace.on_grid(replace(workspace.grid, shape=window.image))
        sources = [
            blur.source_of(np.arange(-reach, size + reach), size)
            for size, reach in zip(window.shape, blur.reach, strict=True)
        ]
        self._extend = Gather(workspace, wide, [each[:, None] for each in sources])
        self._fold = Gather(wide, workspace, list(map(_copies, sources, window.shape)))
        self._filter, self._extended = (
            FourierFilter(window, blur.kernel, wide, workspace),
            wide.field(),
        )

    def forward(self, out: Field, field: Field) -> None:
        """Set `out` to Hx."""
        self._extend(self._extended, field)
        self._filter.forward(out, self._extended)

    def adjoint(self, out: Field, field: Field) -> None:
        """Set `out` to H'y."""
        self._filter.adjoint(self._extended, field)
        self._fold(out, self._extended)


def _copies(sources: Values, size: int) -> Values:
    """Return the places at which each sample stands in the extension."""
    places = np.argsort(sources, kind="stable")[np.count_nonzero(sources < 0) :]
    samples = sources[places]
    ranks = np.arange(len(places)) - np.searchsorted(samples, samples)
    table = np.full((size, ranks.max() + 1), -1)
    table[samples, ranks] = places
    return table
