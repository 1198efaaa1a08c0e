"""Samples of a field, picked on a GPU. The twin of opencl/operators/gather.cl."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore._arrays import Values
from tvrestore.device._workspace import Field, Workspace


class Gather:
    """From the grid of `source` to that of `target`.

    Each axis has a table with a row of indices for each place, padded with -1. Those are added.
    """

    def __init__(self, source: Workspace, target: Workspace, picks: Sequence[Values]) -> None:
        tables = [*picks[::-1], np.zeros((1, 1)), np.zeros((1, 1))][:3]
        header = (
            np.cumsum([0, *(each.size for each in tables[:2])]),
            [each.shape[1] for each in tables],
        )
        joined = np.concatenate([each.ravel() for each in tables])
        self._tables = source.layout, *(target.table(each, np.int32) for each in (header, joined))
        self._kernel, self._size = (
            target.kernel("operators/gather.cl", "gather"),
            target.grid.component,
        )

    def __call__(self, out: Field, field: Field) -> None:
        """Set all components of `out`."""
        self._kernel(out, field, *self._tables, out.size // self._size)


def read_samples(
    workspace: Workspace, field: Field, components: int, index: Sequence[slice]
) -> Values:
    """Copy part of each image to the host, and move no more than that."""
    grid = workspace.grid
    picks = [np.arange(size)[part, None] for size, part in zip(grid.shape, index, strict=True)]
    if workspace.device.loop_shape == "cpu" or not all(map(len, picks)):
        with workspace.mapped(field) as view:
            chosen: Any = (slice(components), ..., *index)
            return np.array(view[chosen])
    small = workspace.on_grid(replace(grid, shape=tuple(map(len, picks))))
    Gather(workspace, small, picks)(samples := small.field(components), field)
    values = small.read(samples)
    small.free(samples)
    return values
