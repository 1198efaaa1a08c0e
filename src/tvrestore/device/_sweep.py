"""Runs many stages for each pass through the cache. The twin of opencl/loops/sweep.cl."""

from collections.abc import Callable, Sequence

from numpy.typing import ArrayLike

from tvrestore.device._device import Kernel
from tvrestore.device._workspace import Workspace

_MOST_STAGES = 20  # of one pass; more gain nothing
_CACHE_BYTES = 8e6  # that one core can count on, over all levels
_SAMPLES_PER_BAND = 4096  # below this, waking another thread costs more than it saves
_MOST_PENDING = 200  # iterations


class Sweep:
    """Runs a sweeping kernel: at once, or by collecting iterations until their result is needed."""

    def __init__(
        self,
        workspace: Workspace,
        kernel: Kernel,
        arguments: Sequence[object],
        components: int,
        stages: int = 2,
        closing: Callable[..., tuple[float, ...]] = lambda *steps: steps,
        reach: int = 1,
        is_in_pairs: bool = False,
    ) -> None:
        """`components` is how many values the kernel touches at a site.

        An iteration has `stages`. `closing` gives the steps of one that is about to be looked at.
        A stage needs layers up to `reach` away. `is_in_pairs`: the kernel defines IN_PAIRS.
        """
        self._workspace = workspace
        self._kernel = kernel
        self._arguments = arguments
        self._stages = stages
        self._closing = closing
        self._steps: list[tuple[float, ...]] = []
        grid, device = workspace.grid, workspace.device
        worthwhile = grid.layers * grid.layer_samples // _SAMPLES_PER_BAND
        self._bands = max(1, min(device.units, grid.layers // 4, worthwhile))
        layer_bytes = grid.layer_samples * components * workspace.real.itemsize
        cached = max(2, int(_CACHE_BYTES / layer_bytes / reach))
        thick = grid.layers // self._bands // (2 * reach)
        self._depth = max(1, min((1 + is_in_pairs) * min(_MOST_STAGES, cached), thick))

    def iterate(self, *steps: float) -> None:
        """Add one iteration, with its step sizes."""
        if len(self._steps) >= _MOST_PENDING:
            self._workspace.flush()
        self._workspace.defer(self._run_pending)
        self._steps.append(steps)

    def run(self, stages: range, steps: ArrayLike = ()) -> None:
        """Enqueue some stages."""
        workspace = self._workspace
        workspace.flush()
        arguments = (workspace.table(steps), *self._arguments)
        if workspace.device.loop_shape == "gpu":
            for first in stages:
                workspace.launch(self._kernel, workspace.grid.layers, first, 1, 0, *arguments)
            return
        for first in stages[:: self._depth]:
            count = min(self._depth, stages.stop - first)
            for at_seams in (0, 1) if count > 1 else (0,):
                workspace.launch(self._kernel, self._bands, first, count, at_seams, *arguments)

    def _run_pending(self) -> None:
        steps, self._steps = self._steps, []
        self.run(range(self._stages * len(steps)), [*steps[:-1], self._closing(*steps[-1])])
