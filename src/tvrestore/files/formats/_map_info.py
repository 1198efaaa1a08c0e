"""ENVI's place on a map, in GeoTIFF's terms."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore._notices import notify

_WGS_84, _UTM_NORTH, _UTM_SOUTH = 4326, 32600, 32700  # EPSG's codes; a zone's number is added


def geo_of(path: Path, items: list[str], system: str) -> dict[str, Any]:
    """Convert the items of the map info, and the coordinate system's well-known text."""
    if not items:
        return {}
    try:
        column, row, east, north, width, height = map(float, items[1:7])
        turn = re.search(r"rotation *= *([^,]+)", ",".join(items), re.IGNORECASE)
        angle = math.radians(float(turn[1])) if turn else 0.0
    except ValueError:
        notify(f"The map info of {path} is malformed, and is not kept.")
        return {}
    cos, sin = math.cos(angle), math.sin(angle)
    matrix = np.eye(4)
    matrix[:2, :2] = [[width * cos, height * sin], [width * sin, -height * cos]]
    matrix[:2, 3] = [east, north] - matrix[:2, :2] @ [column - 1, row - 1]
    place = {"ModelPixelScale": (width, height, 0), "ModelTiepoint": (0, 0, 0, *matrix[:2, 3], 0)}
    place = {"ModelTransformation": tuple(matrix.flat)} if angle else place
    return place | _system(path, [each.lower() for each in items], system)


def _system(path: Path, items: list[str], known: str) -> dict[str, Any]:
    """Return the keys of the coordinate system: each is its number, a tag, a count and a value."""
    text, keys = "", [(1024, 0, 1, 1), (1025, 0, 1, 1)]
    if "wgs-84" in items and items[0].startswith("geographic"):
        keys = [(1024, 0, 1, 2), keys[1], (2048, 0, 1, _WGS_84)]
    elif "wgs-84" in items and items[0] == "utm" and re.fullmatch(r"\d\d?", items[7]):
        keys.append((3072, 0, 1, (_UTM_SOUTH if "south" in items else _UTM_NORTH) + int(items[7])))
    elif 0 < len(known) < 2**15 and known.isascii():
        text = f"ESRI PE String = {known}|"  # as GDAL has it
        keys = [(1024, 0, 1, 32767), keys[1], (3073, 34737, len(text), 0)]
    else:
        notify(f"The projection of {path} is not kept, but only its coordinates.")
    directory = (1, 1, 0, len(keys), *(number for key in keys for number in key))
    return {"GeoKeyDirectory": directory} | ({"GeoAsciiParams": text} if text else {})
