"""What a file says about the microscope that recorded it."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, Self

from tvrestore.files._lengths import converted, length_unit

# Patterns for an immersion medium, as OME and the objectives' names write it.
_MEDIA = {r"oil": 1.515, r"gly": 1.47, r"sil": 1.406, r"water|\bw\b": 1.33, r"air|dry": 1.0}


@dataclass(frozen=True)
class Optics:
    """Each part is None or empty if the file does not say. Wavelengths are in nm, by channel."""

    modality: str | None = None  # "widefield" or "confocal"
    na: float | None = None
    refractive_index: float | None = None
    wavelength: tuple[float, ...] = ()
    excitation: tuple[float, ...] = ()

    @classmethod
    def of(cls, metadata: Mapping[str, Any]) -> Self:
        """Take them from a layer's metadata."""
        known = metadata.get("optics")
        names = asdict(cls()).keys() & known.keys() if isinstance(known, Mapping) else ()
        return cls(**{name: metadata["optics"][name] for name in names})

    @classmethod
    def of_ome(cls, root: Any, image: Any) -> Self:
        """Read the elements of an OME document and of one of its images."""
        settings = image.find("{*}ObjectiveSettings")
        settings = {} if settings is None else settings.attrib
        lenses = [each.attrib for each in root.iterfind(".//{*}Objective")]
        lenses = [each for each in lenses if each.get("ID") == settings.get("ID")] or lenses
        lens = lenses[0] if len(lenses) == 1 else {}
        channels = [each.attrib for each in image.iterfind("{*}Pixels/{*}Channel")]
        modes = " ".join(each.get("AcquisitionMode", "") for each in channels).lower()
        index = _positive(settings.get("RefractiveIndex"))
        index = index or index_of(lens.get("Immersion", "")) or index_of(settings.get("Medium", ""))

        def nanometres(name: str) -> tuple[float, ...]:
            sizes = [
                (_positive(each.get(name)), each.get(f"{name}Unit", "nm")) for each in channels
            ]
            found = [converted(size, length_unit(unit), "nm") for size, unit in sizes if size]
            return tuple(found) if len(found) == len(channels) else ()

        return cls(
            next((each for each in ("confocal", "widefield") if each in modes), None),
            _positive(lens.get("LensNA")),
            index,
            nanometres("EmissionWavelength"),
            nanometres("ExcitationWavelength"),
        )

    @classmethod
    def of_lsm(cls, scan: Mapping[str, Any], wavelengths: tuple[float, ...]) -> Self:
        """Read Zeiss's description of a scan, whose objective is named as in "63x/1.4 Oil"."""
        name = str(scan.get("Objective", ""))
        na = _positive((re.findall(r"/\s*(\d[.,]\d+)", name) or [""])[0].replace(",", "."))
        return cls("confocal", na, index_of(name), wavelengths)

    def of_channel(self, index: int) -> Self:
        """Return those of one channel."""
        own = slice(index, index + 1)
        return replace(self, wavelength=self.wavelength[own], excitation=self.excitation[own])

    def stated(self) -> dict[str, Any]:
        """Return the parts that are known."""
        return {name: value for name, value in asdict(self).items() if value}

    def metadata(self) -> dict[str, Any]:
        """Return what a layer keeps."""
        return {"optics": self.stated()} if self.stated() else {}


def index_of(text: str) -> float | None:
    """Return the refractive index of the immersion medium that a text names."""
    return next((n for name, n in _MEDIA.items() if re.search(name, text.lower())), None)


def _positive(text: str | None) -> float | None:
    with suppress(TypeError, ValueError):
        if 0 < (number := float(text or "")) < math.inf:
            return number
    return None
