"""Controls that say where a PSF comes from."""

from collections.abc import Callable
from typing import Any

from magicgui.widgets import ComboBox, Widget

from tvrestore.files._optics import Optics
from tvrestore.frontend._microscope import KINDS
from tvrestore.frontend._psf import Microns, PsfSpec
from tvrestore.plugin._layers import voxel_in_microns
from tvrestore.plugin._multiscale import level_data
from tvrestore.plugin.controls._basic import NumberEdit, NumberPair

_KINDS = {
    "Gaussian": "gaussian",
    "widefield microscope": "widefield",
    "confocal microscope": "confocal",
    "from a layer of beads": "beads",
    "a layer": "given",
}
_STATED = {"the file's microscope": "microscope"}
_MEDIA = {
    "oil (1.515)": 1.515,
    "glycerol (1.47)": 1.47,
    "silicone (1.406)": 1.406,
    "water (1.33)": 1.33,
    "air (1)": 1.0,
}


class PsfControls:
    """The kind of PSF, and those of its settings that the kind has."""

    def __init__(
        self, image_layers: Callable[[], list[tuple[str, Any]]], *, may_be_open: bool = False
    ) -> None:
        """With `may_be_open`, optics that are left empty come from the file."""
        self._may_be_open = may_be_open
        self.kind = ComboBox(
            label="PSF",
            choices=list(((_STATED if may_be_open else {}) | _KINDS).items()),
            tooltip="The image of a single point.",
        )
        self.layer = ComboBox(
            label="PSF layer", choices=lambda _: [("choose", None), *image_layers()]
        )
        self.width = NumberPair(
            ("across", "along z"),
            ("The width across", "The width along z"),
            label="FWHM (pixels)",
            tooltip="The full width at half maximum, in the unit of the voxel size; in pixels if "
            "there is none.",
        )
        self.na = NumberEdit(
            "such as 1.4", label="NA", tooltip="The objective's numerical aperture."
        )
        self.medium = ComboBox(
            label="Immersion", choices=[("auto", None)] * may_be_open + list(_MEDIA.items())
        )
        self.light = NumberPair(
            ("emission", "excitation"),
            ("The emitted wavelength", "The exciting wavelength"),
            label="Light (nm)",
            tooltip="The wavelengths. Only a confocal PSF depends on the exciting one.",
        )
        self.pinhole = NumberEdit("1 by default", label="Pinhole (AU)", tooltip="In Airy units.")
        self.specimen = NumberPair(
            ("index", "depth (µm)"),
            ("The specimen's index", "The depth"),
            label="Specimen",
            tooltip="Its refractive index, such as 1.36 for live cells, and how deep the stack "
            "lies in it. They add spherical aberration. Leave both empty to assume none.",
        )
        self.voxel = NumberPair(
            ("pixel", "z step"),
            ("The pixel size", "The z step"),
            label="Voxel (µm)",
            tooltip="Leave it empty to use the layer's scale, which is shown in grey.",
        )
        self.kind.changed.connect(self.offer_settings)

    def widgets(self) -> list[Widget]:
        """Return the controls in their order."""
        return [
            self.kind,
            self.layer,
            self.width,
            self.na,
            self.medium,
            self.light,
            self.pinhole,
            self.specimen,
            self.voxel,
        ]

    def offer_settings(self) -> None:
        """Show only what the kind needs."""
        kind = self.kind.value
        self.layer.visible = kind in ("given", "beads")
        self.width.visible = kind == "gaussian"
        for control in (self.na, self.medium, self.light, self.specimen):
            control.visible = kind in KINDS
        self.pinhole.visible = self.light.second.visible = kind == "confocal"

    def show_voxel(self, voxel: Microns) -> None:
        """Show the sizes that the layer gives, and offer depth only if it is restored along."""
        edits, has_depth = (self.voxel.first, self.voxel.second), len(voxel) == 3
        for edit, name, size in zip(edits, ("pixel", "z step"), (voxel[-1], voxel[0]), strict=True):
            edit.native.setPlaceholderText(f"{name} {size:.3g}" if size else name)
        is_known = all(voxel) or self.voxel.first.value.strip()
        self.width.label = "FWHM (µm)" if is_known else "FWHM (pixels)"
        self.voxel.second.visible = self.width.second.visible = has_depth

    def show_optics(self, optics: Optics) -> None:
        """Show what the file states. Where it names no microscope, start from a widefield one."""
        self.na.native.setPlaceholderText(
            f"{optics.na:g}, from the file" if optics.na else "such as 1.4"
        )
        pinhole = f"{max(optics.pinhole):.3g}, from the file" if optics.pinhole else "1 by default"
        self.pinhole.native.setPlaceholderText(pinhole)
        edits = {"emission": self.light.first, "excitation": self.light.second}
        for (name, edit), known in zip(
            edits.items(), (optics.wavelength, optics.excitation), strict=True
        ):
            edit.native.setPlaceholderText(", ".join(f"{each:.0f}" for each in known) or name)
        if self.kind.value in ("microscope", "widefield"):
            self.kind.value = "microscope" if optics.modality else "widefield"

    def typed_voxel(self, dims: int) -> Microns:
        """Return the sizes that were typed."""
        pixel, step = self.voxel.numbers()
        return [step, pixel, pixel][-dims:]

    def spec(self, dims: int) -> PsfSpec:
        """Return what the controls stand for."""
        kind = self.kind.value
        if kind == "gaussian":
            across, along = self.width.numbers()
            if across is None or (dims == 3 and along is None):
                fix = " across and along z" if dims == 3 else ""
                raise ValueError(
                    f"Type the blur's width{fix} under FWHM, or choose another kind of PSF."
                )
            return PsfSpec(kind, {"fwhm": [along, across, across][-dims:]})
        if kind in ("given", "beads"):
            if (layer := self.layer.value) is None or layer.rgb:
                raise ValueError("Choose a grey layer under PSF layer, or another kind of PSF.")
            return PsfSpec(
                kind, {}, level_data(layer), layer.name, voxel_in_microns(layer, range(layer.ndim))
            )
        emission, excitation = self.light.numbers()
        na, (index, depth) = self.na.number(), self.specimen.numbers()
        if None in (na, emission) and not self._may_be_open:
            raise ValueError("Type the objective's NA and the emitted wavelength.")
        options = {"na": na, "wavelength": emission, "refractive_index": self.medium.value}
        options |= {"specimen_index": index, "depth": depth}
        if kind == "confocal":
            options |= {"excitation": excitation, "pinhole": self.pinhole.number()}
        return PsfSpec(kind, {name: value for name, value in options.items() if value is not None})
