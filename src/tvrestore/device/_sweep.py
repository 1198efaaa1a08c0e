"""Runs many iterations for each pass through the cache. The twin of opencl/loops/sweep.cl."""

from collections.abc import Callable, Sequence

from tvrestore.device._device import Kernel
from tvrestore.device._workspace import Workspace

_MOST_ITERATIONS = 10  # of one pass; more gain nothing
_CACHE_BYTES = 8e6  # that one core can count on, over all levels
_SAMPLES_PER_BAND = 4096  # below this, waking another thread costs more than it saves
_MOST_PENDING = 200  # iterations


class Sweep:
    """Collects iterations of a sweeping kernel, and runs them when their result is needed."""

    def __init__(
        self,
        workspace: Workspace,
        kernel: Kernel,
        arguments: Sequence[object],
        components: int,
        closing: Callable[..., tuple[float, ...]] = lambda *steps: steps,
    ) -> None:
        """`components` is how many values the kernel touches at a site.

        `closing` gives the steps of an iteration whose result is about to be looked at.
        """
        self._closing = closing
        self._workspace = workspace
        self._kernel = kernel
        self._arguments = arguments
        self._steps: list[tuple[float, ...]] = []
        grid, device = workspace.grid, workspace.device
        worthwhile = grid.layers * grid.layer_samples // _SAMPLES_PER_BAND
        self._bands = max(1, min(device.units, grid.layers // 4, worthwhile))
        layer_bytes = grid.layer_samples * components * workspace.real.itemsize
        cached = max(2, int(_CACHE_BYTES / layer_bytes))
        self._depth = max(1, min(2 * _MOST_ITERATIONS, cached, grid.layers // self._bands // 2))

    def iterate(self, *steps: float) -> None:
        """Add one iteration, with its step sizes."""
        if len(self._steps) >= _MOST_PENDING:
            self._workspace.flush()
        self._workspace.defer(self._run)
        self._steps.append(steps)

    def _run(self) -> None:
        workspace = self._workspace
        half_steps = 2 * len(self._steps)
        self._steps[-1] = self._closing(*self._steps[-1])
        arguments = (workspace.table(self._steps), *self._arguments)
        self._steps = []
        if workspace.device.loop_shape == "gpu":
            for first in range(half_steps):
                workspace.launch(self._kernel, workspace.grid.layers, first, 1, 0, *arguments)
            return
        for first in range(0, half_steps, self._depth):
            count = min(self._depth, half_steps - first)
            for at_seams in (0, 1) if count > 1 else (0,):
                workspace.launch(self._kernel, self._bands, first, count, at_seams, *arguments)
