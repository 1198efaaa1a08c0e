"""What a scan has beside its projections."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from tvrestore._notices import notify


@dataclass(frozen=True, eq=False)
class Acquisition:
    """Any part may be unknown. Flat and dark fields are one frame or several, and may be lazy."""

    angles: Any = None
    angle_unit: str | None = None
    flat: Any = None
    dark: Any = None

    @classmethod
    def of(cls, metadata: Mapping[str, Any]) -> Self:
        """Read it from a layer's metadata."""
        return cls(*(metadata.get(each.name) for each in fields(cls)))

    def metadata(self) -> dict[str, Any]:
        """Return what a layer keeps of it."""
        return {name: value for name, value in vars(self).items() if value is not None}


def notify_divergent(name: str) -> None:
    """Warn that a file gives the distance to a source."""
    notify(
        f"{name} describes a fan or cone beam, but the rays are taken to be parallel. The result "
        "is blurred and out of scale, the more so the nearer the source."
    )
