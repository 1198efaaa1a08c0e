"""Leica's LIF."""

import re
from pathlib import Path
from typing import Any

import liffile
import numpy as np

from tvrestore.files._bands import Bands
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile, chosen_series
from tvrestore.files._lengths import converted
from tvrestore.files._optics import Optics, positive
from tvrestore.files._pixels import taken

_SPECTRAL = "λΛ"  # scans of the emitted and of the exciting wavelength
_COLOURS = {
    "red": "#ff0000",
    "green": "#00ff00",
    "blue": "#0000ff",
    "cyan": "#00ffff",
    "magenta": "#ff00ff",
    "yellow": "#ffff00",
}
_WIDEST_BAND = 80  # nm; in a wider one, a dye's light still lies near the blue end


def read(path: Path, series: int | None) -> ImageFile:
    """Describe one image. Each tile of a mosaic counts as one."""
    with liffile.LifFile(path) as file:
        images = [each for each in file.images if not each.is_flim and "X" in each.dims]
        tiles = [(each, k) for each in images for k in range(each.sizes.get("M", 1))]
        names = tuple(each.path + f" tile {k}" * ("M" in each.dims) for each, k in tiles)
        if not tiles:
            raise ValueError("it holds no image of intensities")
        image, tile = tiles[chosen_series(path, names, series)]
        data, dims = image.asarray(out="memmap"), [each for each in image.dims if each != "M"]
        if "M" in image.dims:
            data = taken(data, image.dims.index("M"), tile)
        xml, places = image.xml_element.find("Data/Image"), image.coords
    scanned = next((each for each in dims if each in _SPECTRAL and "C" not in dims), "C")
    axes = "".join(
        "C" if k == scanned else k if k in tuple("TZYXS") else UNKNOWN_AXIS for k in dims
    )
    steps = {k: abs(np.diff(places[k][:2])[0]) for k in "XYZT" if len(places.get(k, ())) > 1}
    steps |= {k: converted(each, "m", "µm") for k, each in steps.items() if k != "T"}
    bands = np.round(1e9 * places.get(scanned, np.empty(0)), 6).tolist()
    tables = [each.get("LUTName", "").lower() for each in xml.iterfind(".//ChannelDescription")]
    dyes, optics = _optics(xml, bands if scanned == "λ" else [], bands if scanned == "Λ" else [])
    return ImageFile(
        data,
        axes,
        steps,
        "µm" if "X" in steps else None,
        origin=_origin(xml, tile) | ({"Z": 1e6 * places["Z"][0]} if "Z" in places else {}),
        channel_names=dyes,
        colours=tuple(_COLOURS.get(each, "#ffffff") for each in tables),
        bands=Bands(tuple(bands)),
        optics=optics,
        series_names=names,
    )


def _settings(xml: Any) -> dict[str, str]:
    """Return the microscope's, as LAS X stores them or as LAS AF did."""
    records = xml.iterfind(".//FilterSettingRecord")
    older = {each.get("Attribute"): each.get("Variant") for each in records}
    found = [each for each in xml.iter() if re.fullmatch("ATL.*SettingDefinition", each.tag)]
    return older | {name: value for each in found[::-1] for name, value in each.attrib.items()}


def _origin(xml: Any, tile: int) -> dict[str, float]:
    tiles, settings = xml.findall("Attachment[@Name='TileScanInfo']/Tile"), _settings(xml)
    own = {k: tiles[tile].get(f"Pos{k}") for k in "XY"} if tile < len(tiles) else {}
    return {k: 1e6 * float(own.get(k) or settings.get(f"StagePos{k}") or 0) for k in "XY"}


def _optics(
    xml: Any, emitted: list[float], exciting: list[float]
) -> tuple[tuple[str, ...], Optics]:
    """Return the channels' names, and the optics. The lists are those of a spectral scan."""
    settings, main = _settings(xml), xml.find(".//ATLConfocalSettingDefinition")
    objective = settings.get("NumericalAperture"), settings.get("RefractionIndex")
    if main is None:
        cubes = xml.findall(".//WideFieldChannelInfo")
        lights = [
            each.get("EmissionWavelength")
            if "FLUO" in each.get("ContrastingMethodName", "FLUO")
            else 0
            for each in cubes
        ]
        names = tuple(each.get("UserDefName") or each.get("FluoCubeName", "") for each in cubes)
        return names, Optics.parsed("widefield" * bool(cubes), *objective, lights)
    sequence = xml.findall(".//LDM_Block_Sequential_List/ATLConfocalSettingDefinition") or [main]
    channels = [each for step in sequence for each in _detected(step, xml)]
    names, emission, excitation = zip(*channels, strict=True) if channels else ((), (), ())
    if count := len(emitted or exciting):
        names, emission = (), tuple(emitted or emission[:1] * count)
        excitation = tuple(exciting or excitation[:1] * count)
    pinholes = [settings.get("PinholeAiry")] * len(emission)
    modality = "STED" if settings.get("IsSTEDActive") == "1" else "confocal"
    return names, Optics.parsed(modality, *objective, emission, excitation, pinholes)


def _detected(step: Any, xml: Any) -> list[tuple[str, float, float]]:
    """Return the dye and both wavelengths of each detector that a step of a sequence uses."""
    bands = [*step.iterfind("Spectro/MultiBand"), *xml.iterfind(".//Spectro/MultiBand")]
    lines = [
        each for each in step.iterfind(".//LaserLineSetting") if positive(each.get("IntensityDev"))
    ]
    lasers = [positive(each.get("LaserLine")) or 0 for each in lines]
    found = []
    for detector in step.iterfind("DetectorList/Detector[@IsActive='1']"):
        band: Any = next(
            (each for each in bands if each.get("Channel") == detector.get("Channel")), {}
        )
        low, high = (positive(band.get(end)) or 0 for end in ("LeftWorld", "RightWorld"))
        name = band.get("DyeName", "").split("/")[-1] or detector.get("Name", "")
        laser = max((each for each in lasers if each < low), default=0)
        found.append((name, (low + min(high, low + _WIDEST_BAND)) / 2, laser))
    return found
