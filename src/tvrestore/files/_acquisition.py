"""What a scan has beside its projections."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, Self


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
