"""What a scan has beside its projections."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from tvrestore._notices import notify
from tvrestore.operators.tomography._geometry import ConeBeam, FanBeam, Geometry


@dataclass(frozen=True, eq=False)
class Acquisition:
    """Any part may be unknown. Flat and dark fields are one frame or several, and may be lazy."""

    angles: Any = None
    angle_unit: str | None = None
    flat: Any = None
    dark: Any = None
    beam: Any = None  # a FanBeam or a ConeBeam, in mm

    @classmethod
    def of(cls, metadata: Mapping[str, Any]) -> Self:
        """Read it from a layer's metadata."""
        return cls(*(metadata.get(each.name) for each in fields(cls)))

    def metadata(self) -> dict[str, Any]:
        """Return what a layer keeps of it."""
        return {name: value for name, value in vars(self).items() if value is not None}


def notify_divergent(name: str) -> None:
    """Warn that a file gives the distance to a source, in a form that is not read."""
    notify(
        f"{name} seems to describe a fan or cone beam, in a form that is not read. Unless its "
        "distances are given, the rays are taken to be parallel, and the result is blurred."
    )


def cone_of(to_axis: float, to_detector: float, pixel: float, shape: tuple[int, ...]) -> Geometry:
    """Return the beam of a scan whose source faces the middle of the detector."""
    if len(shape) == 2:
        return FanBeam(to_axis, to_detector, pixel)
    return ConeBeam(to_axis, to_detector, pixel, (shape[1] - 1) / 2)
