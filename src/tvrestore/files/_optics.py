"""What a file says about the microscope that recorded it."""

import math
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

# Patterns for an immersion medium, as OME and the objectives' names write it.
_MEDIA = {r"oil": 1.515, r"gly": 1.47, r"sil": 1.406, r"water|\bw\b": 1.33, r"air|dry": 1.0}
_MODALITIES = {  # The first that fits holds.
    "two-photon": r"(multi|two).?photon",
    "STED": r"\bsted\b",
    "light-sheet": r"spim|light.?sheet",
    "TIRF": r"tirf|totalinternal",
    "structured illumination": r"structured|\bsim\b",
    "confocal": r"confocal|laserscanning|\bisim\b|\bsora\b",
    "widefield": r"wide.?field|camera",
}
_BY_CHANNEL = ("wavelength", "excitation", "pinhole")


@dataclass(frozen=True)
class Optics:
    """Each part is None or empty if the file does not say.

    Wavelengths in nm and pinholes in Airy units are by channel, with 0 for one that has none.
    """

    modality: str | None = None  # "widefield", "confocal", or the name of another
    na: float | None = None
    refractive_index: float | None = None
    wavelength: tuple[float, ...] = ()
    excitation: tuple[float, ...] = ()
    pinhole: tuple[float, ...] = ()

    @classmethod
    def of(cls, metadata: Mapping[str, Any]) -> Self:
        """Take them from a layer's metadata."""
        known = metadata.get("optics")
        names = asdict(cls()).keys() & known.keys() if isinstance(known, Mapping) else ()
        return cls(**{name: metadata["optics"][name] for name in names})

    @classmethod
    def parsed(cls, modality: str, na: Any, index: Any, *by_channel: Iterable[Any]) -> Self:
        """Make sense of a file's own words and numbers. Any of them may be missing or absurd."""
        known = (name for name, words in _MODALITIES.items() if re.search(words, modality.lower()))
        lists = [tuple(positive(value) or 0.0 for value in each) for each in by_channel]
        stated = [each if any(each) else () for each in lists]
        return cls(next(known, None), positive(na), positive(index), *stated)

    def of_channel(self, index: int) -> Self:
        """Return those of one channel. A wavelength of 0 stays: it marks transmitted light."""
        own = {name: getattr(self, name)[index : index + 1] for name in _BY_CHANNEL}
        return replace(
            self, **{k: each * (any(each) or k == "wavelength") for k, each in own.items()}
        )

    def for_channels(self, count: int) -> Self:
        """Drop what is given for another number of channels."""
        wrong: dict[str, Any] = {k: () for k in _BY_CHANNEL if len(getattr(self, k)) != count}
        return replace(self, **wrong)

    def stated(self) -> dict[str, Any]:
        """Return the parts that are known."""
        return {name: value for name, value in asdict(self).items() if value}

    def metadata(self) -> dict[str, Any]:
        """Return what a layer keeps."""
        return {"optics": self.stated()} if self.stated() else {}


def index_of(text: str) -> float | None:
    """Return the refractive index of the immersion medium that a text names."""
    return next((n for name, n in _MEDIA.items() if re.search(name, text.lower())), None)


def airy_units(microns: float | None, wavelength: float | None, na: float | None) -> float | None:
    """Convert a pinhole's diameter at the specimen, for a wavelength in nm."""
    return microns * na / (1.22e-3 * wavelength) if microns and wavelength and na else None


def positive(value: Any) -> float | None:
    """Return the number that a value or a text stands for, if it is finite and above 0."""
    with suppress(TypeError, ValueError):
        if 0 < (number := float(value)) < math.inf:
            return number
    return None
