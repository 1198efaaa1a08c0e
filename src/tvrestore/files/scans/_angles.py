"""The angles of a scan as users give them: a range, a list, or a text file."""

import re
from pathlib import Path

import numpy as np

from tvrestore._arrays import Array
from tvrestore._notices import collected_notices
from tvrestore.files._image import FileError
from tvrestore.files.formats._table import read_table
from tvrestore.files.formats._text import beside, read_text

FORMS = "0:180 (the end is left out), 0..360 (it is the last view), 0:180:0.5, or a text file"

_NUMBER = r"\s*([-+]?(?:\d+(?:[.,]\d+)?|\.\d+))\s*°?\s*"
_COLUMN = re.compile("angle|winkel|theta|θ|omega|phi|rot|tilt|deg|°|rad", re.IGNORECASE)


def unit_named_in(text: str) -> str | None:
    """Return "degrees" or "radians", if a label says which."""
    if re.search(r"(?<![a-z])rad(s|ians?)?(?![a-z])", text.lower()):
        return "radians"
    return "degrees" if re.search("deg|°|grad", text.lower()) else None


def angles_of(text: str, views: int) -> tuple[Array, str | None]:
    """Return the angles that a range or a file stands for, and their unit if it says."""
    forms = (rf"{_NUMBER}\.\.{_NUMBER}", f"{_NUMBER}:{_NUMBER}(?::{_NUMBER})?")
    closed, open_ended = (re.fullmatch(form, text) for form in forms)
    if not (match := closed or open_ended):
        if not (path := Path(text.strip()).expanduser()).exists():
            raise ValueError(f"angles is {text!r}, which is no range and no file. Write {FORMS}.")
        return read_angles(path)
    first, last, *step = (float(each.replace(",", ".")) for each in match.groups() if each)
    if first == last:
        raise ValueError(f"angles is {text!r}, an empty range. Write {FORMS}.")
    if not step:
        return np.linspace(first, last, views, endpoint=bool(closed)), None
    if not step[0] or not views - 1.01 <= (last - first) / step[0] <= views + 0.01:
        raise ValueError(
            f"angles is {text!r}, which does not make the scan's {views} views. Write "
            "start:stop:step, or leave the step out."
        )
    return first + step[0] * np.arange(views, dtype=float), None


def tilt_file(stack: Path) -> Path | None:
    """Return the angles that IMOD or SerialEM left beside a stack, the refined ones first."""
    stems = (stack.stem, re.sub(r"[_-](pre)?ali$", "", stack.stem))
    return beside(stack, [stem + suffix for suffix in (".tlt", ".rawtlt") for stem in stems])


def read_angles(path: Path) -> tuple[Array, str | None]:
    """Read a row or a column of angles, which may stand beside others."""
    table = read_table(path, ";" if _has_decimal_commas(path) else None)
    if table.values.shape[1] > len(table.values) and len(table.values) < 3:
        table = table.transposed()
    columns, labels = table.values.T, table.columns or [""] * table.values.shape[1]
    named = [k for k, label in enumerate(labels) if _COLUMN.search(label)]
    found = named or list(range(len(columns)))
    if len(found) == 2 and columns[0, 0] in (0, 1) and (np.diff(columns[found[0]]) == 1).all():
        found = found[1:]  # The first counts the views.
    if len(found) != 1:
        raise FileError(
            f"{path} has {len(found)} columns that could be the angles. Head one of them, and no "
            "other, with the word angle."
        )
    if len(gaps := np.flatnonzero(np.isnan(columns[found[0]]))):
        raise FileError(f"{path} lacks the angle of view {gaps[0] + 1}. Fill it in.")
    return columns[found[0]], unit_named_in(labels[found[0]])


def _has_decimal_commas(path: Path) -> bool:
    """Tell lines like 7,5 from those of two columns, which would both rise."""
    with collected_notices():
        text = read_text(path)
    pairs = re.findall(r"(?m)^ *[-+]?\d+(?:,(\d+))?°? *$", text)
    rises = (
        all(pairs)
        and (np.diff(list(map(float, pairs))) > 0).all()
        and not any(re.match(r"0\d", each) for each in pairs)
    )
    return len(pairs) > len(re.findall(r"(?m)^.*\d.*$", text)) / 2 and not rises
