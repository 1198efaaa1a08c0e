"""Completes a computed PSF's optics from the file, and says where each value came from."""

from dataclasses import replace
from typing import Any

import numpy as np

from tvrestore._notices import notify
from tvrestore.files._optics import Optics
from tvrestore.frontend._psf import PsfSpec

GIVEN, STATED, ASSUMED = "given", "from the file", "assumed"
KINDS = ("microscope", "widefield", "confocal")

_MEDIA = ((0.96, 1.0), (1.28, 1.33), (np.inf, 1.515))  # up to which NA each index is usual
_PHRASES = {
    "modality": "{}",
    "na": "NA {}",
    "refractive_index": "immersion index {}",
    "wavelength": "emission {} nm",
    "excitation": "excitation {} nm",
    "pinhole": "pinhole {} AU",
    "specimen_index": "specimen index {}",
    "depth": "depth {} µm",
    "voxel": "voxel {} µm",
}


def with_optics(
    spec: PsfSpec, optics: Optics, fix: str, *, is_voxel_given: bool = False
) -> PsfSpec:
    """Fill in what the user has left open. `fix` says how to give the NA and the wavelength."""
    if spec.kind not in KINDS:
        return spec
    given = dict(spec.options)
    if spec.kind != "microscope" or "pinhole" in given:
        given["modality"] = "confocal" if spec.kind == "microscope" else spec.kind
    known = optics.stated() | given
    if lacking := [k for k in ("na", "wavelength") if k not in known]:
        names = " and ".join({"na": "NA"}.get(name, name) for name in lacking)
        raise ValueError(f"The file does not state its {names}. {fix}")
    index = next(index for most, index in _MEDIA if known["na"] <= most)
    values: dict[str, Any] = {"modality": "widefield", "refractive_index": index} | known
    if values["modality"] not in KINDS:
        values |= _nearest(values, given)
    if values["modality"] == "confocal":
        values.setdefault("pinhole", 1.0)
    else:
        values = {k: v for k, v in values.items() if k not in ("pinhole", "excitation")}
    origins = {k: GIVEN if k in given else STATED if k in known else ASSUMED for k in values}
    origins["voxel"] = GIVEN if is_voxel_given else STATED
    kind = values.pop("modality")
    if "pinhole" in values and len(set(np.ravel(values["pinhole"]))) == 1:
        values["pinhole"] = np.ravel(values["pinhole"])[0]
    options = {name: np.squeeze(value).tolist() for name, value in values.items()}
    return replace(spec, kind=kind, options=options, origins=origins)


def _nearest(values: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that stand in for a microscope of another kind."""
    if values["modality"] == "two-photon" and "excitation" in values and "wavelength" not in given:
        # The square of the exciting light is what a closed pinhole gives at one wavelength.
        return {"modality": "confocal", "wavelength": values["excitation"], "pinhole": 0.0}
    kind = "widefield" if values["modality"] == "TIRF" else "confocal"
    notify(
        f"The file is from a {values['modality']} microscope, for which no PSF is computed. A "
        f"{kind} one stands in; a PSF from beads would be better."
    )
    return {"modality": kind}


def optics_used(*specs: PsfSpec) -> str:
    """Say which values the channels' PSFs were computed from; nothing for those of another kind."""
    spec = specs[0]
    values: dict[str, Any] = {"modality": spec.kind, "voxel": spec.image_voxel, **spec.options}
    for name in {name for each in specs for name in each.options}:
        own = [each.options.get(name, 0) for each in specs]
        values[name] = own if any(each != own[0] for each in own) else own[0]
    origins = {name: origin for each in specs for name, origin in each.origins.items()}
    groups = {
        origin: [
            phrase.format(_listed(values[name], " × " if name == "voxel" else ", "))
            for name, phrase in _PHRASES.items()
            if origins.get(name) == origin
        ]
        for origin in (GIVEN, STATED, ASSUMED)
    }
    parts = [f"{origin.capitalize()}: {'; '.join(own)}." for origin, own in groups.items() if own]
    return " ".join(parts)


def _listed(value: Any, between: str) -> str:
    items = [each if isinstance(each, str) else f"{each or 0:.4g}" for each in np.ravel(value)]
    items = ["none" if each == "0" and len(set(items)) > 1 else each for each in items]
    if len(items) > 4 and len(set(items)) == 1:
        return items[0]
    return between.join(items) if len(items) <= 4 else f"{items[0]} to {items[-1]}"
