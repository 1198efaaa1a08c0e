"""A scanner's settings, as lines of ``name=value``."""

import math
import re
from pathlib import Path

from tvrestore._notices import collected_notices
from tvrestore.files._image import FileError
from tvrestore.files.formats._text import read_text


class Settings:
    """Names count whatever their case and spaces. The first of two that are alike holds."""

    def __init__(self, path: Path) -> None:
        with collected_notices():  # The encoding matters only to names that are not used.
            lines = [line.partition("=") for line in read_text(path).split("\n")]
        self.path = path
        self._values = {_key(name): value.strip() for name, is_set, value in lines[::-1] if is_set}

    def text(self, name: str) -> str:
        """Return a value; nothing if it is missing."""
        return self._values.get(_key(name), "").strip('"')

    def number(self, name: str, default: float | None = None) -> float:
        """Return a value that may have a decimal comma."""
        if not (text := self.text(name)) and default is not None:
            return default
        is_number = re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", text, re.IGNORECASE)
        if not is_number or not math.isfinite(number := float(text.replace(",", "."))):
            found = (
                f"gives {name} as {text[:40]!r}, which is no number" if text else f"has no {name}"
            )
            raise FileError(f"{self.path} {found}. Correct it, or copy it from the scanner again.")
        return number

    def length(self, name: str, default: float | None = None) -> float:
        """Return a value that must be positive."""
        if not (number := self.number(name, default)) > 0:
            raise FileError(f"{self.path} gives {name} as {number:g}. It must be above 0.")
        return number


def _key(name: str) -> str:
    return re.sub(r"\s", "", name).lower().replace("µ", "u")
