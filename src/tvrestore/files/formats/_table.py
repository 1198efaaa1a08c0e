"""Finds the block of numbers in a text file, with the labels above and beside it."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.files._image import FileError
from tvrestore.files.formats._text import read_text

Row = tuple[int, list[str]]  # the number of a line, and its cells

_SEPARATORS = ("\t", ";", ",", "|", " ")
_SUBSAMPLE = 200  # lines, from which the separator is told
_NUMBER = re.compile(
    r"[-+]?(?:\d{1,3}(?:[ ',.]\d{3})+|\d+|(?=[.,]\d))(?:[.,]\d*)?(?<!,)(?:[eEdD][-+]?\d+)? ?[%°]?"
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # whose mark may be decimal, or of thousands
_ERRORS = ("#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!")  # of spreadsheets
_MISSING = ("", "nan", "na", "n/a", "#n/a", "-", "null", "none", *_ERRORS)


@dataclass(frozen=True, eq=False)
class Table:
    """Numbers, with NaN for gaps. Either list of labels may be empty."""

    values: Array
    columns: list[str]
    rows: list[str]

    def transposed(self) -> Self:
        """Swap rows and columns."""
        return type(self)(self.values.T, self.rows, self.columns)


def read_table(path: Path, separator: str | None = None) -> Table:
    """Read it with any encoding, separator and decimal mark, under any title."""
    lines = list(enumerate(read_text(path).split("\n"), 1))
    lines = [
        (number, line)
        for number, line in lines
        if line.strip() and not re.fullmatch(r'"?sep=."?\s*', line)
    ]
    separator = separator or _separator(path, lines)
    rows = [row for row in _split(lines, separator) if any(row[1])]
    is_data = [_is_data(cells) and not _is_comment(cells) for _, cells in rows]
    if not any(is_data):
        raise FileError(f"{path} holds no table of numbers. Save one as CSV, TSV or plain text.")
    widths = [_count(cells) if flag else 0 for (_, cells), flag in zip(rows, is_data, strict=True)]
    # A title may hold a number too, but not as many as the table's rows.
    usual = np.median([each for each in widths if each])
    first = next(k for k, width in enumerate(widths) if width >= usual - 1 and width > usual / 2)
    first = _with_sparse_rows(rows, widths, first)
    last = max(k for k, width in enumerate(widths) if width)
    body = [row for row in rows[first : last + 1] if not _is_comment(row[1])]
    above = [cells for _, cells in rows[:first]]
    has_header = bool(above) and sum(map(_is_text, above[-1])) >= usual
    labels = [_has_label(cells) for _, cells in body]
    if (
        not has_header
        and len(body) > 2
        and _is_text(next(filter(None, body[0][1])))
        and not any(labels[1:])
    ):
        above.append(body.pop(0)[1])  # a header whose names are numbers
    return _labelled(path, body, above, separator)


def _with_sparse_rows(rows: list[Row], widths: list[int], first: int) -> int:
    """Move the table's start up over rows that are like its first, but for their blank cells."""
    model = rows[first][1]
    while first and widths[first - 1] > 1:
        cells = rows[first - 1][1]
        if len(cells) != len(model) or list(map(_is_text, cells)) != list(map(_is_text, model)):
            break
        first -= 1
    return first


def _split(lines: list[tuple[int, str]], separator: str) -> Iterator[Row]:
    for number, line in lines:
        text = line.replace("\t", " ").strip() if separator == " " else line
        try:
            cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [text]
        yield number, [cell.strip() for cell in cells]


def _separator(path: Path, lines: list[tuple[int, str]]) -> str:
    """Return the one that leaves the largest share of the cells as numbers."""
    some = lines[-_SUBSAMPLE:]

    def score(separator: str) -> tuple[float, float, bool]:
        rows = [cells for _, cells in _split(some, separator) if _count(cells)]
        shares = [_count(cells) / sum(map(bool, cells)) for cells in rows]
        is_used = any(len(cells) > 1 for cells in rows)
        return (
            round(sum(share > 0.4 for share in shares) / (len(some) or 1), 1),
            round(float(np.median(shares or 0)) + 0.24, 0) * is_used,
            is_used and separator != " ",
        )

    best = max(_SEPARATORS, key=score)
    pairs = [line for _, line in some if re.fullmatch(r"\s*-?\d+,\d+(?:[eE][-+]?\d+)?\s*", line)]
    if (
        best == ","
        and len(pairs) > len(some) / 2
        and np.any(np.diff([int(each.split(",")[0]) for each in pairs]) <= 0)
    ):
        if "," not in lines[0][1] or all(each.strip().startswith("0,") for each in pairs):
            return ";"
        if lines[0][1] in pairs:
            raise FileError(
                f"{path} has lines like {pairs[0].strip()}, which may be one number with a "
                "decimal comma or two numbers. Add a header that names the columns."
            )
    return best


def _count(cells: list[str]) -> int:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def _is_data(cells: list[str]) -> bool:
    return 0 < _count(cells) >= sum(cell.lower() not in _MISSING for cell in cells) / 2


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%", "//")) and cells[0].lower() not in _MISSING


def _is_text(cell: str) -> bool:
    return cell.lower() not in _MISSING and not _NUMBER.fullmatch(cell)


def _has_label(cells: list[str]) -> bool:
    return any(map(_is_text, cells))


def _labelled(path: Path, body: list[Row], above: list[list[str]], separator: str) -> Table:
    width = max(len(cells) for _, cells in body)
    grid = np.array([[*cells, *[""] * (width - len(cells))] for _, cells in body], object)
    used = [k for k in range(width) if any(grid[:, k])]
    texts = [
        k for k in used if sum(map(_is_text, grid[:, k])) >= max(sum(map(bool, grid[:, k])) / 2, 1)
    ]
    numeric = [k for k in used if k not in texts]
    if not numeric:
        raise FileError(f"{path} has no column of numbers. Give every row the same cells.")
    for number, cells in body:
        if separator == " " and len(cells) != width:
            raise FileError(
                f"{path}, line {number}, has {len(cells)} cells where others have {width}. Write "
                "NaN for a missing value, and put names with spaces in quotes."
            )
        if wrong := next(
            (cells[k] for k in numeric if k < len(cells) and _is_text(cells[k])), None
        ):
            raise FileError(
                f"{path}, line {number}, has {wrong!r} where a number should be. Correct or "
                "delete it."
            )
    values = _numbers(path, grid[:, numeric])
    rows = list(grid[:, texts[0]]) if texts else []
    return Table(values, _header(above, numeric, width), rows)


def _header(above: list[list[str]], numeric: list[int], width: int) -> list[str]:
    """Return the nearest row that labels the columns, joined with any row of units below it."""
    units = [""] * width
    for cells in reversed(above[-2:]):
        cells = [re.sub(r"^(#|%|//)+\s*", "", cells[0]), *cells[1:]]
        cells = cells[1:] if len(cells) > width and not cells[0] else cells
        while len(cells) > width and re.fullmatch(r"[(\[].*[)\]]", cells[1]):  # Wavelength (nm)
            cells = [f"{cells[0]} {cells[1]}", *cells[2:]]
        if (
            any(cells[width:])
            or len(cells) <= numeric[-1]
            or not all(cells[k] for k in numeric[1:])
        ):
            continue
        labels = [cells[k] for k in numeric]
        if (
            len(above) > 1
            and not any(units)
            and _is_row_of_units(cells)
            and (names := _header(above[:-1], numeric, width))
        ):
            return [f"{name} {unit}" for name, unit in zip(names, labels, strict=True)]
        if (
            len(above) > 1
            and not any(units)
            and re.fullmatch(r"[(\[]?(nm|[uµμ]m)[)\]]?", labels[0])
            and len(set(labels[1:])) == 1 < len(labels) - 1
        ):
            units = labels
            continue
        return [f"{labels[0]} {units[0]}".strip(), *labels[1:]]
    return []


def _is_row_of_units(cells: list[str]) -> bool:
    bare = [cell.strip("()[]").lower() for cell in cells]
    return any(each in ("deg", "degrees", "°", "rad", "radians") for each in bare)


def _numbers(path: Path, cells: Values) -> Array:
    """Parse cells. One whose mark is in doubt follows the others."""
    known = [cell for cell in cells.flat if cell.lower() not in _MISSING]
    marks = set(map(_decimal_mark, known))
    shown = {mark for mark in marks if mark}
    for cell in known:
        if _EITHER.fullmatch(cell) and len(shown) != 1 and ("," in cell or shown):
            raise FileError(
                f"In {path}, the mark in {cell} may be for decimals or thousands. Save all "
                "numbers with a decimal point and nothing between thousands."
            )

    def parsed(cell: str) -> float:
        if cell.lower() in _MISSING:
            return np.nan
        mark = _decimal_mark(cell) or next(iter(shown), ".")
        digits = (
            re.sub(rf"[^\deEdD+\-{mark}]", "", cell).replace(",", ".").lower().replace("d", "e")
        )
        return float(digits) / (100 if "%" in cell else 1)

    try:
        return np.reshape([parsed(cell) for cell in cells.flat], cells.shape)
    except ValueError as error:
        raise FileError(f"{path} has a malformed number ({error}). Correct it.") from error


def _decimal_mark(cell: str) -> str | None:
    """Return the mark that a number shows to be the decimal one, if it does."""
    marks = re.findall(r"[.,]", cell)
    if not marks or _EITHER.fullmatch(cell):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]
