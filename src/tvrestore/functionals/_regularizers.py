"""The regularisers that users can choose, and their table. The twin of opencl/regularizers."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from tvrestore._numbers import positive_number
from tvrestore.device._workspace import Workspace
from tvrestore.functionals._regularizer import NullSpace, Regularizer
from tvrestore.operators._wavelet import WaveletTransform, reach_and_period


@dataclass(frozen=True)
class TV(Regularizer):
    r"""Isotropic total variation, :math:`\sum_i |(\nabla u)_i|` (Rudin, Osher and Fatemi 1992)."""

    name: ClassVar[str] = "tv"
    _is_plain_tv: ClassVar[bool] = True

    @property
    def _hessian_share(self) -> float:
        return 0


@dataclass(frozen=True)
class AnisotropicTV(Regularizer):
    r"""The sum of the sizes of the differences along each axis, :math:`\sum_{i,k} |(D_k u)_i|`."""

    name: ClassVar[str] = "anisotropic-tv"
    _is_plain_tv: ClassVar[bool] = True
    _is_separable: ClassVar[bool] = True


@dataclass(frozen=True)
class HuberTV(Regularizer):
    r"""Total variation with a rounded corner, which leaves gentle slopes smooth.

    .. math::

        \sum_i h(|(\nabla u)_i|), \qquad
        h(t) = t^2 / 2\delta \text{ up to } \delta, \quad t - \delta / 2 \text{ beyond}.

    Parameters
    ----------
    delta : float, optional
        :math:`\delta`, in the data's units. By default half of each channel's noise
        deviation, as `estimate_noise` gives it.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> tv.denoise(np.eye(8), 0.1, regularizer=tv.regularizers.HuberTV(delta=0.05)).converged
    True
    """

    name: ClassVar[str] = "huber-tv"

    delta: float | None = None

    def __post_init__(self) -> None:
        if self.delta is not None:
            positive_number("HuberTV: delta", self.delta)

    @property
    def _smoothing(self) -> float | None:
        return self.delta


@dataclass(frozen=True)
class SecondOrder(Regularizer):
    r"""The sum of the sizes of second differences, :math:`\sum_{i,k} |u_{i-k} - 2u_i + u_{i+k}|`.

    A sample at either end of an axis has no second difference along it.
    """

    name: ClassVar[str] = "second-order"
    _null_space: ClassVar[NullSpace] = "multilinear"
    _is_separable: ClassVar[bool] = True


@dataclass(frozen=True)
class Hessian(Regularizer):
    r"""The Frobenius norm of the Hessian (Lefkimmiatis, Bourquard and Unser 2012).

    .. math:: \sum_i \Big( \sum_{j,k} (D_j D_k u)_i^2 \Big)^{1/2}

    It keeps smooth slopes and ridges, in every direction alike. Second differences along one axis
    are as in `SecondOrder`; a mixed one is the forward difference of a forward difference.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> plane = np.add.outer([0.0, 10.0], [1.0, 2.0, 3.0])
    >>> tv.denoise(plane, 1, regularizer=tv.regularizers.Hessian()).image
    array([[ 1.,  2.,  3.],
           [11., 12., 13.]])
    """

    name: ClassVar[str] = "hessian"
    _null_space: ClassVar[NullSpace] = "affine"

    @property
    def _hessian_share(self) -> float:
        return 1

    def _terms(self, dims: int) -> int:
        return dims * (dims + 1) // 2

    def _squared_gain(self, laplacians: Sequence[Any]) -> Any:
        return sum(laplacians) ** 2


@dataclass(frozen=True)
class TVHessian(Regularizer):
    r"""A weighted mean of `TV` and `Hessian` (Papafitsoros and Schönlieb 2014).

    .. math:: \sum_i (1 - s) |(\nabla u)_i| + s \, |(\nabla^2 u)_i|

    The Hessian leaves no terraces, and TV keeps the background flat. That suits most fluorescence.

    Parameters
    ----------
    share : float
        :math:`s`, the Hessian's, between 0 and 1.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> tv.denoise(np.eye(8), 0.1, regularizer=tv.regularizers.TVHessian(share=0.5)).regularizer
    'tv-hessian:share=0.5'
    """

    name: ClassVar[str] = "tv-hessian"

    share: float = 0.65

    def __post_init__(self) -> None:
        if positive_number("TVHessian: share", self.share) >= 1:
            raise ValueError(f"TVHessian: share must be below 1, but is {self.share}.")

    @property
    def _keeps_range(self) -> bool:
        return False

    @property
    def _hessian_share(self) -> float:
        return self.share

    def _terms(self, dims: int) -> int:
        return dims + Hessian()._terms(dims)

    def _squared_gain(self, laplacians: Sequence[Any]) -> Any:
        return sum(laplacians) + Hessian()._squared_gain(laplacians)

    def _extra_parameter(self, smoothing: Any) -> Any:
        return self.share

    def _reach_and_period(self, shape: tuple[int, ...]) -> tuple[int, int | None]:
        return 2, None


@dataclass(frozen=True)
class TGV(Regularizer):
    r"""Total generalised variation of second order, which keeps both edges and ramps.

    .. math:: \min_v \sum_i |(\nabla u - v)_i| + r \, |(E v)_i|

    Here :math:`E` is the symmetrised gradient, under the Frobenius norm. The slopes :math:`v` lie
    between samples, as the differences do, so that a plane costs nothing, up to the border.

    Parameters
    ----------
    ratio : float
        :math:`r`, the cost of a bend beside that of a jump. Larger comes closer to TV.

    Examples
    --------
    >>> import numpy as np, tvrestore as tv
    >>> ramp = np.arange(6.0)
    >>> tv.denoise(ramp, 1, regularizer=tv.regularizers.TGV(ratio=1.5)).image
    array([0., 1., 2., 3., 4., 5.])
    """

    name: ClassVar[str] = "tgv"
    _null_space: ClassVar[NullSpace] = "affine"
    # The preconditioner. v is smaller than u, and takes shorter steps; the dual of Ev takes longer.
    _slope_step: ClassVar[float] = 0.25
    _second_step: ClassVar[float] = 4.0

    ratio: float = 2.0

    def __post_init__(self) -> None:
        positive_number("TGV: ratio", self.ratio)

    def _unknowns(self, dims: int) -> int:
        return 1 + dims

    def _terms(self, dims: int) -> int:
        return dims + dims * (dims + 1) // 2

    def _squared_gain(self, laplacians: Sequence[Any]) -> Any:
        # K is at most [[g, a], [0, a b g]], with g the gradient's norm, which bounds E's too.
        gradient = sum(laplacians)
        second = self._slope_step * self._second_step * gradient
        half_trace = (gradient + self._slope_step + second) / 2
        return half_trace + (half_trace**2 - gradient * second) ** 0.5

    def _defines(self) -> dict[str, object]:
        scales = {"SLOPE_STEP_SCALE": self._slope_step, "SECOND_STEP_SCALE": self._second_step}
        return super()._defines() | {name: f"{value}f" for name, value in scales.items()}

    def _extra_parameter(self, smoothing: Any) -> Any:
        return self.ratio


@dataclass(frozen=True)
class Wavelet(Regularizer):
    """The sum of the sizes of the detail coefficients. Only unmixing has it."""

    name: ClassVar[str] = "wavelet"

    wavelet: str = "db2"
    levels: int = 2

    def _terms(self, dims: int) -> int:
        return 1

    def _transform(self, workspace: Workspace, components: int) -> WaveletTransform:
        return WaveletTransform(workspace, self.wavelet, self.levels, components)

    def _reach_and_period(self, shape: tuple[int, ...]) -> tuple[int, int | None]:
        return reach_and_period(self.wavelet, self.levels, shape)


REGULARIZERS: dict[str, Regularizer] = {
    each.name: each
    for each in (TV(), AnisotropicTV(), HuberTV(), TGV(), SecondOrder(), Hessian(), TVHessian())
}
