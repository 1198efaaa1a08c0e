"""The lines of JSON that tvrestore adds to a TIFF's free text."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from tvrestore.files._description import KEY, completed
from tvrestore.files._image import ImageFile

RECORD = "tvrestore"


def note_lines(image: ImageFile, description: Mapping[str, Any]) -> list[str]:
    """Return those of the record and of the description."""
    notes = {RECORD: image.record, KEY: description}
    return [f"{key} = {json.dumps(value)}" for key, value in notes.items() if value]


def with_notes(image: ImageFile, text: str) -> ImageFile:
    """Add what the lines of a text say."""
    return completed(replace(image, record=_note(RECORD, text)), _note(KEY, text))


def without_description(text: str) -> str:
    """Return a text to pass on. Earlier records stay in it, as its history."""
    return "\n".join(line for line in text.split("\n") if not line.startswith(f"{KEY} = "))


def _note(key: str, text: str) -> dict[str, Any] | None:
    for line in text.splitlines():
        if line.startswith(key + " = {"):
            with suppress(ValueError, RecursionError):
                return dict(json.loads(line.removeprefix(f"{key} = ")))
    return None
