"""Units of length, as files spell them."""

import re

_MICRONS = {
    "Å": 1e-4,
    "pm": 1e-6,
    "nm": 1e-3,
    "µm": 1.0,
    "mm": 1e3,
    "cm": 1e4,
    "m": 1e6,
    "in": 25400.0,
}
_SPELLINGS = {"um": "µm", "μm": "µm", "micron": "µm", "å": "Å", "angstrom": "Å", "inch": "in"}
_PREFIXES = {"nano": "n", "micro": "µ", "milli": "m", "centi": "c", "": ""}


def length_unit(text: object) -> str | None:
    """Return the usual symbol of a unit, or the text itself if it is not a known one."""
    name = re.sub(
        r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(text or "")
    ).strip()
    plain = re.sub(r"(?<=ch)es$|(?<=...)s$", "", name.lower())
    if (metric := re.fullmatch(r"(.*)met(?:er|re)", plain)) and metric[1] in _PREFIXES:
        return _PREFIXES[metric[1]] + "m"
    if plain in ("", "pixel", "px"):
        return None
    return _SPELLINGS.get(plain, plain if plain in _MICRONS else name)


def is_known(unit: str | None) -> bool:
    """Tell whether a unit can be converted."""
    return unit in _MICRONS


def converted(length: float, unit: str | None, target: str | None) -> float:
    """Convert a length, if both units are known."""
    if unit == target or unit not in _MICRONS or target not in _MICRONS:
        return length
    return length * _MICRONS[unit] / _MICRONS[target]
