"""Decodes a text file, however it was saved."""

import codecs
from pathlib import Path

from tvrestore._notices import notify
from tvrestore.device._errors import readable_size
from tvrestore.files._image import FileError

_LARGEST = 20_000_000  # bytes
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def head_of(path: Path, size: int = 64) -> bytes:
    """Return a file's first bytes, by which its kind is known."""
    try:
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise FileError(f"{path} cannot be opened: {error.strerror}. Check the path.") from error


def whole_file(path: Path, largest: int) -> bytes:
    """Return a text file's bytes, if there are no more than so many."""
    if len(content := head_of(path, largest + 1)) > largest:
        raise FileError(
            f"{path} is over {readable_size(largest)}, the limit for text. Keep only what is "
            "needed."
        )
    return content


def read_text(path: Path) -> str:
    """Return a file's text, with plain line ends and spaces."""
    content = whole_file(path, _LARGEST)
    encoding = encoding_of(content)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        text = content.decode("cp1252" if encoding == "utf-8" else encoding, "replace")
        if "\0" not in text:
            notify(
                f"{path} is not UTF-8, and was read as Western European text. If a name looks "
                "wrong, save it as UTF-8."
            )
    if "\0" in text.rstrip("\0") or content.startswith(b"PK\x03\x04"):
        raise FileError(f"{path} is not a text file. From a spreadsheet, save it as CSV.")
    text = text.replace("\r\n", "\n").rstrip("\0\x1a")
    return text.translate(
        {0x0D: "\n", 0xA0: " ", 0x202F: " ", 0x2212: "-", 0xFF0E: ".", 0xFEFF: None, 0x200B: None}
    )


def encoding_of(content: bytes) -> str:
    """Tell it from a byte-order mark, or from the zeros of UTF-16."""
    if marked := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return marked
    even, odd = (content[first:400:2].count(0) for first in (0, 1))
    if max(even, odd) > 0.8 * len(content[:400:2]) > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def beside(path: Path, names: list[str]) -> Path | None:
    """Return the first of some files in the same folder, in any letter case."""
    present = {each.name.lower(): each for each in path.parent.iterdir() if each != path}
    found = (present.get(name.lower()) for name in names)
    return next((each for each in found if each and each.is_file()), None)
