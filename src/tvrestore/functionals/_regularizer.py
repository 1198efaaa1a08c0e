"""What problems, solvers and tiles know of a regulariser, weight * R(Kx)."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Workspace
from tvrestore.operators._wavelet import WaveletTransform

# The images with Kx = 0. A multilinear one is linear along each axis, as xy is.
NullSpace = Literal["constant", "affine", "multilinear"]


@dataclass(frozen=True)
class Regularizer:
    """The base of the objects that `regularizer` accepts.

    Its methods are not public, and one of your own is refused, since it would have no kernel.
    """

    name: ClassVar[str]  # with underscores, that of its file in opencl/regularizers
    _null_space: ClassVar[NullSpace] = "constant"
    _is_plain_tv: ClassVar[bool] = False  # it is a sum of norms of the gradient
    _is_separable: ClassVar[bool] = False  # it is the l1 norm of differences along single axes

    @property
    def _order(self) -> int:
        """That of the differences in K.

        Those along single axes must be components of Kx, right after any that auxiliary unknowns
        are subtracted from, since a dual residual is repaired through them.
        """
        return 1 if self._null_space == "constant" else 2

    @property
    def _keeps_range(self) -> bool:
        """Whether clipping never raises it, so that a denoised image is within the data's range."""
        return self._order == 1

    @property
    def _smoothing(self) -> float | None:
        """The size up to which R is quadratic, in the data's units; None if the noise sets it."""
        return 0.0

    @property
    def _hessian_share(self) -> float | None:
        """Where it lies from the gradient's norm, 0, to the Hessian's, 1; None if not between."""
        return None

    def _unknowns(self, dims: int) -> int:
        """Count the components of x for one channel: the image, and any auxiliary unknowns."""
        return 1

    def _terms(self, dims: int) -> int:
        """Count the components of Kx, for one channel."""
        return dims

    def _squared_gain(self, laplacians: Sequence[Any]) -> Any:
        """Bound K'K, preconditioned, on a cosine with these eigenvalues of each axis's D'D."""
        return sum(each * each if self._order == 2 else each for each in laplacians)

    def _squared_norm(self, grid: Grid) -> float:
        """Bound the largest eigenvalue of K'K."""
        return float(self._squared_gain([4 * scale**2 for scale in grid.scales]))

    def _defines(self) -> dict[str, object]:
        """Return the kernels' build options."""
        return {"REGULARIZER": f"regularizers/{self.name.replace('-', '_')}.cl"}

    def _extra_parameter(self, smoothing: Any) -> Any:
        """Return ``parameters_t.extra``, given the smoothing in the solver's units."""
        return smoothing

    def _transform(self, workspace: Workspace, components: int) -> WaveletTransform | None:
        """Return K, if it is a transform that the host has to launch."""
        return None

    def _reach_and_period(self, shape: tuple[int, ...]) -> tuple[int, int | None]:
        """Return how far K sees and, if it is periodic, the least shift that commutes with it."""
        return self._order, None
