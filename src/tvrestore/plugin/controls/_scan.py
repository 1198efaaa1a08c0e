"""Controls that describe a scan: its angles, its flat and dark fields, and its centre."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from magicgui.widgets import CheckBox, ComboBox, FileEdit, FloatSlider, Slider, Widget

from tvrestore.files._acquisition import Acquisition
from tvrestore.files.scans._angles import FORMS
from tvrestore.frontend._scan import BEAMS, VALUES, ScanSpec, beam_settings, phase_of
from tvrestore.operators.tomography._geometry import ConeBeam
from tvrestore.plugin._layers import voxel_in_microns
from tvrestore.plugin._multiscale import level_data
from tvrestore.plugin.controls._basic import NumberEdit, NumberPair

_BEAM_HINTS = ("axis (mm)", "detector (mm)", "pixel (mm)", "source's row")
_LENGTHS = ("source_to_axis", "source_to_detector", "pixel", "center_row")


class ScanControls:
    """What is left empty comes from the layer's metadata."""

    def __init__(self, images: Callable[[], list[tuple[str, Any]]], *, has_beams: bool) -> None:
        self.angles = FileEdit(label="Angles (°)", tooltip=f"In degrees: {FORMS}.")
        self.finds_center = CheckBox(value=True, text="Find the centre")
        self.center = FloatSlider(
            label="Centre (pixel)",
            min=0,
            max=1,
            step=0.01,
            tooltip="Where the axis of rotation falls on the detector. A wrong one draws arcs.",
        )
        self.values = ComboBox(
            label="Values",
            choices=VALUES,
            tooltip="Counts are corrected, and their logarithm is taken.",
        )
        self.flat, self.dark = (
            ComboBox(
                label=label, choices=lambda _: [("the scan's own", None), *images()], tooltip=tip
            )
            for label, tip in (
                ("Flat field", "Frames with no object."),
                ("Dark field", "Frames with no beam."),
            )
        )
        self.stripes = NumberEdit(
            "auto",
            label="Stripes (pixels)",
            tooltip="The widest stripe to suppress in counts, in pixels; 0 for none.",
        )
        self.binning = NumberEdit("1", label="Binning", tooltip="Merge so many rows and columns.")
        self.phase = NumberPair(
            ("δ/β", "keV"),
            ("δ/β", "The energy"),
            label="Paganin",
            tooltip="Phase retrieval: δ/β, often some hundreds, and the photons' energy.",
        )
        self.lengths = NumberPair(
            ("distance (mm)", "pixel (µm)"),
            ("The distance", "The pixel size"),
            label="Its lengths",
            tooltip="From the object to the detector; and the pixel, by default the layer's.",
        )
        self.beam = ComboBox(
            label="Beam",
            choices=BEAMS,
            tooltip="auto is the scan's own; or else a cone once it has distances.",
        )
        self.distances = NumberPair(
            _BEAM_HINTS[:2],
            ("The distance to the axis", "The distance to the detector"),
            label="Source to",
            tooltip="The source's distances from the axis and from the detector, in mm.",
        )
        self.detector = NumberPair(
            _BEAM_HINTS[2:],
            ("The detector's pixel", "The source's row"),
            label="Detector",
            tooltip="The width of its pixels in mm, and its row at the source's height.",
        )
        self.rows = NumberPair(
            ("first", "last"),
            ("The first row", "The last row"),
            label="Rows",
            tooltip="Of the detector. Each becomes a slice.",
        )
        self.row = Slider(
            label="Preview row",
            min=0,
            max=1,
            tooltip="The row of the detector that a preview shows.",
        )
        self._has_beams = has_beams
        self.center.changed.connect(lambda: setattr(self.finds_center, "value", False))

    def essentials(self) -> list[Widget]:
        """Return the controls that most scans need."""
        return [self.angles, self.center, self.finds_center, self.row]

    def options(self) -> list[Widget]:
        """Return the others."""
        return [
            *[self.beam, self.distances, self.detector] * self._has_beams,
            self.values,
            self.flat,
            self.dark,
            self.stripes,
            self.rows,
            self.binning,
            self.phase,
            self.lengths,
        ]

    def fit_to(self, layer: Any) -> None:
        """Fit the slider to the detector, and say whether the layer knows its angles."""
        known = layer is not None and Acquisition.of(layer.metadata).angles is not None
        self.angles.line_edit.native.setPlaceholderText(
            "the scan's own" if known else "such as 0:180"
        )
        bins = 2 if layer is None else level_data(layer).shape[-1]
        self.center.max = max(bins - 1, 1)
        self.show_center(bins // 2, is_settled=False)
        self.rows.enabled = self.row.enabled = layer is not None and layer.ndim == 3
        beam = None if layer is None else Acquisition.of(layer.metadata).beam
        for edit, name, hint in zip(self._beam_edits, _LENGTHS, _BEAM_HINTS, strict=True):
            value = getattr(beam, name, None)
            own = "" if value is None else f"{value:.5g}: "
            edit.native.setPlaceholderText(own + hint)
        self.row.visible = self.row.enabled and not isinstance(beam, ConeBeam)
        rows = level_data(layer).shape[1] if self.row.enabled else 1
        self.row.max, self.row.value = rows - 1, rows // 2

    def show_center(self, center: float, *, is_settled: bool) -> None:
        """Move the slider without a word. A centre that is settled is used from now on."""
        with self.center.changed.blocked(), self.finds_center.changed.blocked():
            self.center.value, self.finds_center.value = center, not is_settled

    def parameters(self, layer: Any, level: int) -> dict[str, Any]:
        """Return the arguments `scan` and `center`."""
        chosen = {"flat": self.flat.value, "dark": self.dark.value}
        fields = {name: level_data(each) for name, each in chosen.items() if each is not None}
        stripes, (first, last) = self.stripes.number(), self.rows.numbers()
        distance, pixel = self.lengths.numbers()
        pixel = pixel or voxel_in_microns(layer, [layer.ndim - 1], level)[0]
        spec = ScanSpec(
            replace(Acquisition.of(layer.metadata), **fields),
            self.angles.line_edit.value.strip() or None,
            values=self.values.value,
            stripes="auto" if stripes is None else round(stripes),
            rows=(
                None if first is None else max(round(first), 0),
                None if last is None else round(last) + 1,
            ),
            sources=(
                getattr(self.flat.value, "name", None),
                getattr(self.dark.value, "name", None),
            ),
            binning=self.factor(),
            paganin=phase_of(
                self.phase.first.number(), self.phase.second.number(), distance, pixel
            ),
            beam=self._beam(layer, level),
        )
        return {
            "scan": spec,
            "center": "auto"
            if self.finds_center.value
            else round(
                (self.center.value + 0.5) / layer.downsample_factors[level][-1] / self.factor()
                - 0.5,
                2,
            ),
        }

    @property
    def _beam_edits(self) -> list[NumberEdit]:
        return [
            each for pair in (self.distances, self.detector) for each in (pair.first, pair.second)
        ]

    def _beam(self, layer: Any, level: int) -> dict[str, Any] | None:
        numbers = dict(zip(_LENGTHS, (each.number() for each in self._beam_edits), strict=True))
        given = beam_settings(self.beam.value, **numbers)
        beam = ScanSpec(Acquisition.of(layer.metadata), beam=given).chosen_beam()
        if not (beam and level):
            return given
        factor = round(layer.downsample_factors[level][-1])
        return beam._binned(factor, level_data(layer).shape[-2])._described()

    def factor(self) -> int:
        """Return the binning."""
        return max(round(self.binning.number() or 1), 1)
