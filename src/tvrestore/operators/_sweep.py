"""A sweep whose stages apply H and H' in turn. The twin of opencl/loops/operator_sweep.cl."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from tvrestore.device._sweep import Sweep
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._operator import DeviceOperator


class OperatorSweep(Sweep):
    """Where it can, the kernel applies H itself; otherwise H runs between its stages."""

    def __init__(
        self,
        workspace: Workspace,
        operator: DeviceOperator,
        file: str,
        forward: tuple[Field, Field],
        adjoint: tuple[Field, Field],
        arguments: Sequence[object],
        components: int,
        data_step: Callable[..., None],
        *,
        is_adjoint_first: bool = False,
        closing: Callable[..., tuple[float, ...]] = lambda *steps: steps,
    ) -> None:
        """`file` has a kernel of the same name. `forward` and `adjoint` are (result, operand).

        Where the two results lie on different grids, the kernel cannot reach the data, and
        `data_step` is called after H with the iteration's step sizes.
        """
        self._operator, self._forward, self._adjoint = operator, forward, adjoint
        self._is_adjoint_first = is_adjoint_first
        self.is_held = False  # on two grids: H and H' are not applied, and their last results stand
        self._data_step = None if forward[0] is adjoint[0] else data_step
        reach, defines = 1, {"TWO_GRIDS": 1} if self._data_step else {}
        own: list[Field | None] = [None] * 4
        if fusion := operator.fusion:
            reach, defines = fusion.reach, {"FUSED": 1, **fusion.defines}
            own = [fusion.spare, *fusion.tables[:: -1 if is_adjoint_first else 1], fusion.weights]
        kernel = workspace.build(file, Path(file).stem, **defines)
        arguments = (adjoint[0], reach, *own, *arguments)
        super().__init__(workspace, kernel, arguments, components, closing=closing, reach=reach)

    def run(self, stages: range, steps: ArrayLike = ()) -> None:
        """Enqueue some stages."""
        if self._operator.fusion or self.is_held:
            super().run(stages, steps)
            return
        for stage in stages:
            if stage % 2 != self._is_adjoint_first:
                self._operator.adjoint(*self._adjoint)
            else:
                self._operator.forward(*self._forward)
                if self._data_step:
                    self._data_step(*np.asarray(steps)[stage // 2].tolist())
            super().run(range(stage, stage + 1), steps)
