"""What a file says about the bands of a cube."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

_LONGEST_MICRONS = 50  # wavelengths without a unit that all lie below it are in µm
_NANOMETRES = {r"nm|nanomet": 1.0, r"[uµμ]m|micro": 1e3, r"mm|millimet": 1e6}


@dataclass(frozen=True)
class Bands:
    """Each part is empty if the file does not say."""

    wavelengths: tuple[float, ...] = ()  # in nm
    is_good: tuple[bool, ...] = ()
    scale: float | None = None  # the stored value of a reflectance of 1

    @classmethod
    def of(cls, metadata: Mapping[str, Any]) -> Self:
        """Take them from a layer's metadata."""
        return cls(**{name: metadata[name] for name in asdict(cls()) if name in metadata})

    @classmethod
    def named(cls, names: Iterable[str]) -> Self:
        """Take wavelengths from the names of channels, if each is one, as "523" or "523 nm"."""
        found = [re.fullmatch(r"(\d{3,4}(?:\.\d+)?) ?(?:nm)?", str(name).strip()) for name in names]
        return cls(tuple(float(each[1]) for each in found if each)) if all(found) else cls()

    def metadata(self) -> dict[str, Any]:
        """Return what a layer keeps."""
        return {name: value for name, value in asdict(self).items() if value}


def in_nanometres(wavelengths: Any, unit: str = "") -> tuple[float, ...]:
    """Convert wavelengths. Their unit is in a text, or else is told from their size."""
    values = np.ravel(wavelengths).astype(float)
    factors = (
        f for name, f in _NANOMETRES.items() if re.search(rf"(?<![a-z])(?:{name})", unit.lower())
    )
    return tuple(
        (values * next(factors, 1e3 if values.max(initial=0) < _LONGEST_MICRONS else 1)).tolist()
    )
