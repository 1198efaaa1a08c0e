"""The deconvolution problem, as the host holds it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self, cast

from tvrestore._arrays import Values
from tvrestore.device._workspace import Workspace
from tvrestore.operators.blur._open import OpenBlur
from tvrestore.problems._point import Start
from tvrestore.problems._problem import Problem
from tvrestore.problems._units import Units
from tvrestore.problems.deconvolution._device import DeviceDeconvolution


@dataclass(frozen=True)
class Exposure:
    """What is read off one channel, in the data's units.

    ``data - background + shift`` is taken for a Poisson count, times the gain.
    """

    background: float
    shift: float  # the variance in the dark, over the gain; above 0
    gain: float
    light: float  # the mean of the data above the background; above 0
    correlation: tuple[float, ...]  # the noise's length along each axis

    @property
    def level(self) -> float:
        """What counts as dim: the mean light, or in nearly empty data a multiple of the noise."""
        return max(self.light, 1.5 * math.sqrt(self.gain * (self.light + self.shift)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Deconvolution(Problem):
    """Minimise ``KL(Hu + stray + shift)`` plus the regulariser of opencl/regularizers/adaptive.cl.

    The grid is the image's, with its margins, and its scales are in deviations of the PSF.
    """

    float32_reach: ClassVar[float] = 1e-4
    is_warm_startable: ClassVar[bool] = False  # its map of the brightness depends on the weight

    exposure: Exposure
    # Both are in the solver's units, and come from a coarser solve.
    guess: Values | None = None
    stray: Values | None = None  # the light from beyond the margins

    @property
    def blur(self) -> OpenBlur:
        """H."""
        return cast(OpenBlur, self.model.operator)

    @cached_property
    def units(self) -> Units:
        """The units of the image. They follow the exposure, so that crops share them."""
        peak = self.exposure.light + self.exposure.shift
        return Units.spanning(0, peak, self.output_dtype, centre=False)

    @property
    def data_units(self) -> Units:
        """The units of the data, in which they are counts times a constant."""
        taken = self.exposure.background - self.exposure.shift
        return replace(self.units, offset=taken / self.units.scale)

    @property
    def added_background(self) -> float:
        """The shift."""
        return self.exposure.shift / self.units.scale

    @property
    def weight_unit(self) -> float:
        """What a weight of 1 in the solver's units is to the user."""
        return math.sqrt(self.units.scale)

    def with_blur(self, blur: OpenBlur, data: Values, valid: Values | None) -> Self:
        """Pose the same model with another blur, on other data."""
        dims = self.grid.dims
        shape = blur.image_shape(data.shape[-dims:])
        return replace(
            self,
            model=replace(self.model, operator=blur),
            grid=replace(self.grid, stack=data.shape[1:-dims], shape=shape),
            data=data,
            sample_weights=valid,
        )

    def on_device(self, workspace: Workspace, start: Start | None) -> DeviceDeconvolution:
        """Put the problem on a device."""
        level, is_guessed = self.exposure.level / self.units.scale, self.guess is not None
        return DeviceDeconvolution(self, workspace, start, level, self.stray, is_guessed)

    def guess_into(self, out: Values) -> None:
        """Write the guess, or else a flat image."""
        out[...] = self.exposure.light / self.units.scale if self.guess is None else self.guess
