"""Tells the names of a table's columns from the titles and the units around them."""

import re

_OF_AN_AXIS = re.compile(
    r"[(\[]?(nm|[uµμ]m|(nano|micro)met\w+|microns?|deg(rees)?|°|rad(ians)?)[)\]]?", re.IGNORECASE
)
_OF_VALUES = re.compile(
    r"|-|%|[(\[].*[)\]]|a\.? ?u\.?|arb\.?( ?u(nits?)?\.?)?|r\.?f\.?u\.?|counts?(/s)?|cps|percent"
    r"|norm(\.|ali[sz]ed)?|units?|reflectance|intensity",
    re.IGNORECASE,
)


def column_labels(above: list[list[str]], numeric: list[int], width: int) -> list[str]:
    """Return the nearest row that names the numeric columns, with an axis's unit from below it."""
    units = [""] * len(numeric)
    for cells in map(_without_marks, reversed(above[-3:])):
        cells = cells[1:] if len(cells) > width and not cells[0] else cells
        while len(cells) > width and re.fullmatch(r"[(\[].*[)\]]", cells[1]):  # Wavelength (nm)
            cells = [f"{cells[0]} {cells[1]}", *cells[2:]]
        if any(cells[width:]) or len(cells) <= numeric[-1]:
            continue
        labels = [cells[k] for k in numeric]
        if not any(units) and _are_units(labels, has_names=len(above) > 1):
            units = [each if _OF_AN_AXIS.fullmatch(each) else " " for each in labels]
        elif all(labels[1:]):
            return [f"{name} {unit}".strip() for name, unit in zip(labels, units, strict=True)]
    return [each.strip() for each in units] if any(map(str.strip, units)) else []


def _without_marks(cells: list[str]) -> list[str]:
    return [re.sub(r"^(#|%(?=.)|//)+\s*", "", cells[0]), *cells[1:]]


def _are_units(labels: list[str], *, has_names: bool) -> bool:
    if all(_OF_AN_AXIS.fullmatch(each) or _OF_VALUES.fullmatch(each) for each in labels):
        return any(labels)
    # Below a row of names, one known unit shows what the others are.
    is_angle = any(
        re.fullmatch(r"\W*(deg(rees)?|°|rad(ians)?)\W*", each.lower()) for each in labels
    )
    is_known = _OF_AN_AXIS.fullmatch(labels[0]) or _OF_VALUES.fullmatch(labels[-1])
    is_repeated = is_known and len(set(labels[1:])) == 1 < len(labels) - 1
    return has_names and bool(is_angle or is_repeated)
