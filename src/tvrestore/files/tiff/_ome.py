"""OME's XML, as OME-TIFF and bioformats2raw have it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from tvrestore._notices import notify
from tvrestore.files._bands import Bands
from tvrestore.files._description import described
from tvrestore.files._image import UNKNOWN_AXIS, FileError, ImageFile, hex_colour
from tvrestore.files._lengths import converted, is_known, length_unit
from tvrestore.files._optics import Optics, index_of, positive
from tvrestore.files.formats._text import whole_file
from tvrestore.files.tiff._notes import note_lines, with_notes
from tvrestore.files.tiff._tags import HELD

TYPES = ("uint8", "uint16", "uint32", "int8", "int16", "int32", "float32", "float64")

_LARGEST = 200_000_000  # bytes of a companion file
_MODES = {
    "widefield": "WideField",
    "confocal": "LaserScanningConfocalMicroscopy",
    "two-photon": "MultiPhotonMicroscopy",
}


def ome_images(xml: str) -> list[Any]:
    """Return the elements of a document's images."""
    return ElementTree.fromstring(xml).findall("{*}Image")


def with_ome(image: ImageFile, xml: str, index: int) -> ImageFile:
    """Describe an image as one of a document's images does."""
    root = ElementTree.fromstring(xml)
    element = root.findall("{*}Image")[index]
    pixels = element.findall("{*}Pixels")[0]
    unit = length_unit(pixels.get("PhysicalSizeXUnit", "µm"))

    def lengths(node: Any, prefix: str) -> dict[str, float]:
        units = {axis: length_unit(node.get(f"{prefix}{axis}Unit", "µm")) for axis in "XYZ"}
        sizes = {axis: float(size) for axis in "XYZ" if (size := node.get(prefix + axis))}
        return {axis: converted(size, units[axis], unit) for axis, size in sizes.items()}

    steps, channels = lengths(pixels, "PhysicalSize"), pixels.findall("{*}Channel")
    planes = sorted(
        pixels.findall("{*}Plane"), key=lambda p: [int(p.get(f"The{k}", 0)) for k in "TZC"]
    )
    stage = element.find("{*}StageLabel")
    names = tuple(channel.get("Name", "") for channel in channels)
    codes = [int(code) % 2**32 for channel in channels if (code := channel.get("Color"))]
    image = replace(
        image,
        steps={**steps, "T": float(pixels.get("TimeIncrement", 0))},
        origin=lengths({} if stage is None else stage, "")
        | lengths(planes[0] if planes else {}, "Position"),
        unit=unit if steps else None,
        time_unit=pixels.get("TimeIncrementUnit", "s"),
        is_ome=True,
        channel_names=names if all(names) else (),
        colours=tuple(hex_colour(*code.to_bytes(4)[:3]) for code in codes),
        bands=Bands.named(names),
        optics=_optics(root, element, channels),
    )
    return with_notes(image, element.findtext("{*}Description", ""))


def _optics(root: Any, image: Any, channels: list[Any]) -> Optics:
    settings = image.find("{*}ObjectiveSettings")
    settings = {} if settings is None else settings.attrib
    lenses = [each.attrib for each in root.iterfind(".//{*}Objective")]
    lenses = [each for each in lenses if each.get("ID") == settings.get("ID")] or lenses
    lens = lenses[0] if len(lenses) == 1 else {}
    index = positive(settings.get("RefractiveIndex"))
    index = index or index_of(lens.get("Immersion", "")) or index_of(settings.get("Medium", ""))
    lights = (
        [
            converted(positive(each.get(k)) or 0, length_unit(each.get(f"{k}Unit", "nm")), "nm")
            for each in channels
        ]
        for k in ("EmissionWavelength", "ExcitationWavelength")
    )
    modes = " ".join(each.get("AcquisitionMode", "") for each in channels)
    return Optics.parsed(modes, lens.get("LensNA"), index, *lights)


def is_companion(head: bytes) -> bool:
    """Tell whether a file begins as OME's XML."""
    return head.lstrip(b"\xef\xbb\xbf \r\n").startswith(b"<") and b"<OME" in head


def first_member(companion: Path) -> tuple[Path, str]:
    """Return a TIFF that a companion file names, and the companion's XML."""
    xml = whole_file(companion, _LARGEST).decode("utf-8-sig").strip()
    named = ElementTree.fromstring(xml).find(".//{*}UUID[@FileName]")
    if named is None:
        raise FileError(f"{companion} names no TIFF file. Name the image itself.")
    return _sibling(companion, named.attrib["FileName"]), xml


def metadata_file(path: Path, xml: str) -> Path | None:
    """Return the file that describes a set, if this member does not."""
    pointer = ElementTree.fromstring(xml).find("{*}BinaryOnly") if "BinaryOnly" in xml else None
    return None if pointer is None else _sibling(path, pointer.attrib["MetadataFile"])


def _sibling(path: Path, name: str) -> Path:
    if not (sibling := path.parent / name).is_file():
        raise FileError(
            f"{path} is one of several files, and {name} is missing. Keep them all in one folder, "
            "with the names that they were saved under."
        )
    return sibling


def fits_ome(image: ImageFile) -> bool:
    """Tell whether the dialect holds its axes as they are, and its type."""
    return bool(re.fullmatch("[TZC]*(YXS?|SYX)", image.axes)) and image.data.dtype.name in TYPES


def as_ome(image: ImageFile) -> ImageFile:
    """Arrange the axes for OME: the picture's last, and at most one beside T, Z and C."""
    if fits_ome(image):
        return image
    data, axes = (
        (image.data, image.axes) if "Y" in image.axes else (image.data[None], "Y" + image.axes)
    )
    spare = [each for each in "TZC" if each not in axes]
    others = [k for k, each in enumerate(axes) if each not in "TZCYXS"]
    names = dict(zip(others[:-1], spare, strict=False))
    letters, others = [names.get(k, each) for k, each in enumerate(axes)], others[len(names) :]
    order = sorted(range(len(axes)), key=lambda k: "YXS".find(letters[k]))
    if others and len(names) == len(spare):  # It must follow the axis that it is nested in.
        order = [k for k in order if k not in others]
        order[1:1] = others
    data, axes = data.transpose(order), "".join(letters[k] for k in order)
    if len(others) > 1:
        notify(f"OME-TIFF holds 6 axes, so {len(others)} of the result's are joined into one.")
        data = data.reshape(len(data), -1, *data.shape[len(others) + 1 :])
        axes = axes[0] + UNKNOWN_AXIS + axes[len(others) + 1 :]
    return replace(image, data=data, axes=re.sub("[^TZCYXSAR]", UNKNOWN_AXIS, axes))


def ome_metadata(image: ImageFile) -> dict[str, Any]:
    """Return tifffile's metadata for writing it."""
    unit, optics = image.unit if is_known(image.unit) else "pixel", image.optics
    held = (*HELD, "colours", *["unit"] * is_known(image.unit))
    rest = replace(image, origin={k: each for k, each in image.origin.items() if k == "T"})
    notes = "\n".join(note_lines(image, described(rest, *held)))
    metadata: dict[str, Any] = {"axes": image.axes, "Description": notes}
    for axis in image.steps.keys() & set("XYZ"):
        metadata |= {f"PhysicalSize{axis}": image.steps[axis], f"PhysicalSize{axis}Unit": unit}
    if "T" in image.steps:
        metadata.update(TimeIncrement=image.steps["T"], TimeIncrementUnit=image.time_unit)
    colours = [bytes.fromhex(f"{each[1:]}ff") for each in image.colours]
    columns: dict[str, Any] = {
        "Name": [re.sub(r"[\x00-\x1f]", " ", name) for name in image.channel_names],
        "Color": [int.from_bytes(each, signed=True) for each in colours],
        "AcquisitionMode": [_MODES.get(optics.modality or "")] * image.channels,
        "EmissionWavelength": optics.wavelength or image.bands.wavelengths,
        "ExcitationWavelength": optics.excitation,
    }
    own = {name: values for name, values in columns.items() if len(values) == image.channels}
    metadata["Channel"] = [
        {name: str(values[k]) for name, values in own.items() if values[k]}
        for k in range(image.channels)
    ]
    return metadata | ({"Plane": _planes(image, unit)} if image.origin.keys() - {"T"} else {})


def _planes(image: ImageFile, unit: str | None) -> list[dict[str, Any]]:
    sizes = [(k, n) for k, n in zip(image.axes, image.data.shape, strict=True) if k not in "YXS"]
    depths = np.indices([n for _, n in sizes])[[k == "Z" for k, _ in sizes]].sum(axis=0).ravel()
    places = {f"Position{axis}": image.origin.get(axis, 0.0) for axis in "XYZ"}
    units = {f"{name}Unit": unit for name in places}
    step = image.steps.get("Z", 0)
    return [places | units | {"PositionZ": places["PositionZ"] + step * int(k)} for k in depths]


def with_objective(xml: str, optics: Optics) -> str:
    """Add the elements that tifffile does not write."""
    lens = f'<Objective ID="Objective:0" LensNA="{optics.na}"/>'
    index = f' RefractiveIndex="{optics.refractive_index}"' * bool(optics.refractive_index)
    settings = f'<InstrumentRef ID="Instrument:0"/><ObjectiveSettings ID="Objective:0"{index}/>'
    xml = xml.replace("<Image ", f'<Instrument ID="Instrument:0">{lens}</Instrument><Image ', 1)
    return xml.replace("<Pixels ", f"{settings}<Pixels ", 1)
