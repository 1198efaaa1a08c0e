"""What a problem and its solvers know of the operator H that maps an image to its data."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvrestore._arrays import Array, Values
from tvrestore.device._device import Device
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Field, Workspace
from tvrestore.operators._transforms import DCT


class Structure(Enum):
    """What a solver may rely on about H. Each value is how a message names such problems."""

    IDENTITY = "denoising"  # the data term has a proximal map in the image itself
    CONVOLUTION = "a blur"  # the data share the image's grid, and H has a sparse matrix
    OPEN_CONVOLUTION = "deconvolve"  # the image reaches beyond the data, and H is nonnegative
    PROJECTION = "CT"  # only H and its adjoint are at hand
    PIXELWISE = "unmixing"  # a small matrix maps each pixel's channels
    SUM = "a decomposition"  # the data see the sum of two images


class Operator:
    """H, as the host describes it. The base is the identity."""

    structure: ClassVar[Structure] = Structure.IDENTITY
    has_data_dual: ClassVar[bool] = False  # the data term has a dual variable y of its own
    boundary: str | None = None  # what H takes the image to be outside its frame, if it looks there

    def data_grid(self, grid: Grid) -> Grid:
        """Return the grid of Hx, given that of x."""
        return grid

    def defines(self, channels: int) -> dict[str, object]:
        """Return the kernels' build options."""
        return {"CHANNELS": channels, **({"WITH_OPERATOR": 1} if self.has_data_dual else {})}

    def fields(self, grid: Grid, channels: int, device: Device) -> list[int]:
        """Return the sizes of the data's buffers and of its own, in copies of one channel."""
        return [channels]

    @property
    def is_nearly_a_filter(self) -> bool:
        """Whether a filter that is cheap beside H can stand for H'H in most steps."""
        return False

    def favours_transforms(self, grid: Grid, device: Device) -> bool:
        """Tell whether a fast transform in each iteration saves more time than it costs."""
        return False


class Diagonal(NamedTuple):
    """H in a basis: its eigenvalues, or else sizes whose squares bound H'H from above."""

    basis: DCT
    symbol: Values
    is_exact: bool


class Fusion(NamedTuple):
    """What a kernel needs to apply H by itself; see opencl/loops/operator_sweep.cl."""

    defines: dict[str, int]
    reach: int  # in layers
    spare: Field | None
    tables: list[Field]  # of H and of H'
    weights: Field


class DeviceOperator(ABC):
    """H and its adjoint, between fields on a device."""

    fusion: Fusion | None = None  # if a sweep can apply it within the cache
    diagonal: Diagonal | None = None  # if it is applied as that product

    @abstractmethod
    def forward(self, out: Field, field: Field) -> None:
        """Set `out` to Hx."""

    @abstractmethod
    def adjoint(self, out: Field, field: Field) -> None:
        """Set `out` to H'y."""


class LinearOperator(Operator, ABC):
    """One that couples samples, so that solvers apply it and its adjoint in each iteration."""

    has_data_dual = True

    @abstractmethod
    def on_device(self, workspace: Workspace, gain: float = 1.0) -> DeviceOperator:
        """Return H over `gain`, for a workspace on the image's grid."""

    @abstractmethod
    def diagonal(self, workspace: Workspace) -> Diagonal:
        """Return what stands for H, over `gain`, in the linear system of ADMM."""

    @property
    def gain(self) -> float:
        """A power of two near the norm of H. Solvers work with H over it."""
        return 1.0

    @property
    def cost(self) -> float:
        """The time of an iteration, roughly, in those of denoising as many data."""
        return 10

    def coarse_spectrum(self) -> Array | None:
        """Return a bound on H'H at evenly spaced frequencies, if H is a filter."""
        return None


@dataclass(frozen=True, eq=False)
class Mixing(Operator):
    """The spectra of unmixing: a matrix that maps each pixel's abundances to its data."""

    structure = Structure.PIXELWISE

    matrix: Array
    # Where pixels lack some bands: which they are, and the matrix of each.
    own_matrices: tuple[tuple[NDArray[np.intp], ...], Array] | None = None

    def defines(self, channels: int) -> dict[str, object]:
        """Have the regulariser take one material at a time."""
        own = {"OWN_SPECTRA": 1} if self.own_matrices else {}
        return {"CHANNELS": 1, "MATERIALS": channels, **own}

    def fields(self, grid: Grid, channels: int, device: Device) -> list[int]:
        """Count the data, three sets of maps to work in, and any matrix for each pixel."""
        return [channels] * 4 + [channels**2] * bool(self.own_matrices)


class SumOfParts(Operator):
    """The sum of a geometry and a texture, which may then be projected."""

    structure = Structure.SUM
