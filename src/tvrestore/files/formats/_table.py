"""Finds the block of numbers in a text file, with the labels above and beside it."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.files._image import FileError
from tvrestore.files.formats._header import column_labels
from tvrestore.files.formats._text import read_text

Row = tuple[int, list[str]]  # the number of a line, and its cells

_SEPARATORS = ("\t", ";", ",", "|", " ")
_SUBSAMPLE = 200  # lines, from which the separator is told
_NUMBER = re.compile(
    r"[-+]?(?:\d{1,3}(?:[ ',.]\d{3})+|\d+|(?=[.,]\d))(?:[.,]\d*)?(?<!,)(?:[eEdD][-+]?\d+)? ?[%°]?"
)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # whose mark may be decimal, or of thousands
# A gap, or a spreadsheet's error in any language, such as #DIV/0! or #NV.
_MISSING = re.compile(r"|-|nan|n/?a|null|none|#\S{2,14}[!?]|#n/?[abdv]|err:\d+", re.IGNORECASE)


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
    last = max(k for k, width in enumerate(widths) if width)
    while first and _is_sparse_row(rows[first - 1][1], [cells for _, cells in rows[first:][:2]]):
        first -= 1
    while last + 1 < len(rows) and _has_only_gaps(rows[last + 1][1]):
        last += 1
    body = [row for row in rows[first : last + 1] if not _is_comment(row[1])]
    body = [row for row in body if not re.fullmatch("units?", row[1][0], re.IGNORECASE)] or body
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


def _is_sparse_row(cells: list[str], below: list[list[str]]) -> bool:
    """Tell a row of the table that has gaps from a title that holds a number."""
    texts = [[k for k, cell in enumerate(each) if _is_text(cell)] for each in (cells, below[0])]
    if texts[0] != texts[1] or len(cells) > len(below[0]) or _is_comment(cells):
        return False
    if _has_only_gaps(cells) or (_count(cells) > 1 and len(cells) == len(below[0])):
        return True
    # A number alone belongs to the table if the first column goes on from it.
    with suppress(ValueError):
        steps = np.diff([float(each[0].replace(",", ".")) for each in (cells, *below)]).tolist()
        return len(steps) == 2 and steps[1] != 0 and 0.5 <= steps[0] / steps[1] <= 2
    return False


def _has_only_gaps(cells: list[str]) -> bool:
    """Tell whether a row has errors or NaN, and at most one number."""
    has_mark = any(len(cell) > 1 and _MISSING.fullmatch(cell) for cell in cells)
    return has_mark and _count(cells) <= 1 and not _has_label(cells)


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
    return 0 < _count(cells) >= sum(not _MISSING.fullmatch(cell) for cell in cells) / 2


def _is_comment(cells: list[str]) -> bool:
    return cells[0].startswith(("#", "%", "//")) and not _MISSING.fullmatch(cells[0])


def _is_text(cell: str) -> bool:
    return not _MISSING.fullmatch(cell) and not _NUMBER.fullmatch(cell)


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
    return Table(values, column_labels(above, numeric, width), rows)


def _numbers(path: Path, cells: Values) -> Array:
    """Parse cells. One whose mark is in doubt follows the others."""
    known = [cell for cell in cells.flat if not _MISSING.fullmatch(cell)]
    marks = set(map(_decimal_mark, known))
    shown = {mark for mark in marks if mark}
    for cell in known:
        if _EITHER.fullmatch(cell) and len(shown) != 1 and ("," in cell or shown):
            raise FileError(
                f"In {path}, the mark in {cell} may be for decimals or thousands. Save all "
                "numbers with a decimal point and nothing between thousands."
            )

    def parsed(cell: str) -> float:
        if _MISSING.fullmatch(cell):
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
