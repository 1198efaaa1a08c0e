"""The kind of a denoising problem, apart from its data."""

from dataclasses import dataclass

REGULARIZERS = ("tv", "anisotropic-tv")


@dataclass(frozen=True)
class Model:
    """All that decides which kernels are built and which solvers fit."""

    dims: int
    regularizer: str = "tv"
    channels: int = 1  # that the regulariser couples
    is_constrained: bool = False  # sigma stands in place of the weight

    @property
    def dual_components(self) -> int:
        """Components of the dual field."""
        return self.dims * self.channels

    def defines(self) -> dict[str, object]:
        """Return the kernels' build options."""
        anisotropic = {"ANISOTROPIC": 1} if self.regularizer == "anisotropic-tv" else {}
        return {"CHANNELS": self.channels, **anisotropic}
