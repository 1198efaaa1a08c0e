"""How a front end gets from what a scanner stored to a sinogram, and the tasks on such data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tvrestore._notices import collected_notices, notify
from tvrestore.estimate.ct._consistency import looks_like_counts
from tvrestore.estimate.ct._phase import Paganin
from tvrestore.estimate.ct._rebinning import turns_the_other_way
from tvrestore.files._acquisition import Acquisition
from tvrestore.files.scans._angles import FORMS, angles_of
from tvrestore.operators.tomography._geometry import ConeBeam, FanBeam, Geometry
from tvrestore.problems._problem import output_dtype
from tvrestore.tasks._decompose import DecompositionResult, decompose
from tvrestore.tasks.ct._line_integrals import line_integrals
from tvrestore.tasks.ct._reconstruct import ReconstructionResult, reconstruct
from tvrestore.tasks.validation._arguments import choice
from tvrestore.tasks.validation._scan import (
    Rays,
    beam_of,
    binned,
    binning_of,
    radians,
    require_memory,
    sinogram_array,
)
from tvrestore.tiling._tiles import Box, shape_of
from tvrestore.tiling.storage._lazy import LazyArray
from tvrestore.tiling.storage._sources import unmapped

VALUES = ("auto", "counts", "line-integrals")
BEAMS = ("auto", "parallel", "fan", "cone")

_LEAST_LAZY = 1 << 27  # rays; fewer are corrected once, and kept
_LENGTHS = {
    "source_to_axis": "the source's distance from the axis",
    "source_to_detector": "its distance from the detector",
    "pixel": "the size of the detector's pixels",
}
_LEAST_ROWS = 32  # that are corrected together
_FRINGES = 6  # lengths of Paganin's kernel, that a row's result depends on


@dataclass(frozen=True, eq=False)
class ScanSpec:
    """Nothing is loaded until `sinogram` is called."""

    acquisition: Acquisition
    angles: Any = None  # a range, a file or an array, in place of the acquisition's
    angle_unit: str | None = None
    values: str = "auto"
    stripes: Any = "auto"
    rows: tuple[int | None, int | None] = (None, None)
    sources: tuple[str | None, str | None] = (None, None)  # of flat and dark fields given apart
    binning: Any = 1
    paganin: Mapping[str, float] | None = None  # the arguments of `Paganin`
    beam: Mapping[str, Any] | None = None  # its kind, and arguments in mm that override the scan's

    def chosen_beam(self) -> Geometry | None:
        """Return it as it is before binning."""
        known = self.acquisition.beam._described() if self.acquisition.beam else {}
        lengths = known | dict(self.beam or {})
        if (
            not lengths
            or (kind := choice("beam", lengths.pop("kind", "cone"), BEAMS)) == "parallel"
        ):
            return None
        if lacking := [text for name, text in _LENGTHS.items() if name not in lengths]:
            raise ValueError(f"A {kind} beam needs {' and '.join(lacking)}. Give them too, in mm.")
        if kind == "fan":
            return FanBeam(*(lengths[name] for name in _LENGTHS))
        return ConeBeam(**lengths)

    def voxel(self) -> float | None:
        """Return the width of a result's voxels in µm, if a beam decides it."""
        return 1e3 * beam.voxel * self.binning if (beam := self.chosen_beam()) else None

    def geometry(self, views: int) -> dict[str, Any]:
        """Return the arguments `angles` and `angle_unit`."""
        angles, unit = self.acquisition.angles, self.acquisition.angle_unit
        if isinstance(self.angles, str):
            angles, unit = angles_of(self.angles, views) if self.angles else (angles, unit)
        elif self.angles is not None:
            angles, unit = self.angles, None
        if angles is None:
            raise ValueError(f"The scan's angles are not known. Give angles as {FORMS}.")
        return {"angles": angles, "angle_unit": self.angle_unit or unit}

    def sinogram(self, projections: Any, *, is_lazy: bool = False, screen: bool = True) -> Any:
        """Return the line integrals of the chosen rows."""
        shape = sinogram_array(projections, "The scan").shape
        if len(shape) == 2:
            return self.corrected(projections, None, self._holds_counts(projections, ...), screen)
        rows = self._chosen(shape[1])
        is_counts = self._holds_counts(projections, rows[len(rows) // 2])
        if is_lazy and shape[0] * len(rows) * shape[2] > _LEAST_LAZY:
            lazy = _Sinogram(self, projections, rows, is_counts, screen)
            middle = rows[len(rows) // 2 :][: 4 * self.binning]
            # Pieces are corrected in silence, so this one speaks for all.
            self.corrected(projections, slice(middle.start, middle.stop), is_counts, screen)
            return lazy
        return self.corrected(projections, slice(rows.start, rows.stop), is_counts, screen)

    def corrected(self, projections: Any, rows: slice | None, is_counts: bool, screen: bool) -> Any:
        """Load some rows, and make line integrals of them if they are counts."""
        binning, phase = binning_of(self.binning, projections.shape), self._phase(is_counts)
        if rows and phase and rows.stop - rows.start >= binning:
            # The filter reaches into the rows around them.
            reach = math.ceil(_FRINGES * phase._length / binning)
            before = min(reach, rows.start // binning)
            wide = slice(rows.start - before * binning, rows.stop + reach * binning)
            kept = slice(before, before + (rows.stop - rows.start) // binning)
            return self._loaded(projections, wide, is_counts, screen)[:, kept]
        return self._loaded(projections, rows, is_counts, screen)

    def _chosen(self, count: int) -> range:
        if not (rows := range(count)[slice(*self.rows)]):
            raise ValueError(f"rows holds none of the detector's {count}. Choose from 0:{count}.")
        return rows

    def _phase(self, is_counts: bool) -> Paganin | None:
        if self.paganin and not is_counts:
            raise ValueError("Phase retrieval needs counts. Set values to counts, or leave it out.")
        return Paganin(**self.paganin) if self.paganin else None

    def _loaded(self, projections: Any, rows: slice | None, is_counts: bool, screen: bool) -> Any:
        index: Any = ... if rows is None else (..., rows, slice(None))
        shape = projections.shape
        require_memory(
            3 * shape[0] * (rows.stop - rows.start if rows else 1) * shape[-1], np.float32
        )
        data = np.asanyarray(projections[index])
        if not is_counts and self.binning == 1:
            return data
        flat, dark = (
            each[index] if np.shape(each)[-2:] == shape[1:] else each
            for each in (self.acquisition.flat, self.acquisition.dark)
        )
        counts = data.astype(np.float32).filled(np.nan) if np.ma.is_masked(data) else data
        if not is_counts:
            return binned(counts.astype(output_dtype(data.dtype), copy=False), self.binning)
        options = {"binning": self.binning, "paganin": self._phase(is_counts), "screen": screen}
        return line_integrals(counts, flat, dark, stripes=self.stripes, **options)

    def prepared(
        self, projections: Any, mask: Any, *, is_lazy: bool = False, screen: bool = True
    ) -> tuple[Any, dict[str, Any]]:
        """Return the sinogram, and the arguments that go with it."""
        geometry, rows = self.geometry(projections.shape[0]), math.prod(projections.shape[1:-1])
        if beam := self.chosen_beam():
            geometry["beam"] = beam._binned(binning_of(self.binning, projections.shape), rows)
        if isinstance(beam, ConeBeam) and rows > 1 and self.rows != (None, None):
            # The rows stand for the slices at their height, which many more rows see.
            wanted, whole = self._chosen(rows), replace(self, rows=(None, None))
            first = min(wanted.start // self.binning, max(rows // self.binning - 1, 0))
            sinogram, arguments = whole.prepared(projections, mask, is_lazy=True, screen=screen)
            return sinogram, arguments | {"slices": (first, math.ceil(wanted.stop / self.binning))}
        if mask is not None and projections.ndim == 3 and mask.shape[-2:] == projections.shape[1:]:
            mask = mask[..., slice(*self.rows), :]
        if mask is not None and self.binning != 1:
            raise ValueError("A mask cannot be binned. Leave one of them out, or mask with NaN.")
        return self.sinogram(projections, is_lazy=is_lazy, screen=screen), {
            **geometry,
            "mask": mask,
        }

    def described(self) -> dict[str, Any]:
        """Return what a record keeps."""
        settings = {
            "angles": self.angles,
            "angle_unit": self.angle_unit,
            "values": self.values,
            "stripes": self.stripes,
            "rows": None if self.rows == (None, None) else list(self.rows),
            "binning": None if self.binning == 1 else self.binning,
            "paganin": self.paganin,
            "beam": self.beam or None,
            "flat": self.sources[0],
            "dark": self.sources[1],
        }
        return {name: value for name, value in settings.items() if value is not None}

    def _holds_counts(self, projections: Any, row: Any) -> bool:
        if (
            kind := choice("values", self.values, VALUES)
        ) != "auto" or self.acquisition.flat is not None:
            return kind != "line-integrals"
        data = np.asanyarray(projections[:, row])
        is_bright = looks_like_counts(data.reshape(-1, data.shape[-1])[:: data.size >> 20 | 1])
        if is_bright:
            notify(
                "The scan is brightest at its edges, and is taken for counts, with air there "
                "as its flat field. If it is not, set values to line-integrals."
            )
        return is_bright


class _Sinogram(LazyArray):
    """Line integrals that are made a few rows at a time."""

    def __init__(
        self, spec: ScanSpec, projections: Any, rows: range, is_counts: bool, screen: bool
    ) -> None:
        self._spec, self._projections = spec, unmapped(projections)
        self._rows, self._options = rows, (is_counts, screen)
        binning = binning_of(spec.binning, projections.shape)
        shape = (
            projections.shape[0],
            max(len(rows) // binning, 1),
            projections.shape[2] // binning,
        )
        super().__init__(shape, np.float32 if is_counts else output_dtype(projections.dtype))

    def _read(self, box: Box) -> Any:
        binning, out = self._spec.binning, np.ma.empty(shape_of(box), self.dtype)
        step = max(_LEAST_LAZY // (self.shape[0] * self.shape[2] * binning**2), _LEAST_ROWS)
        for first in range(box[1].start, box[1].stop, step):  # so that the copies stay small
            rows = self._rows[first * binning : min(first + step, box[1].stop) * binning]
            with collected_notices():
                some = self._spec.corrected(
                    self._projections, slice(rows.start, rows.stop), *self._options
                )
            out[:, first - box[1].start :][:, :step] = some[box[0], :, box[2]]
        return out if np.ma.is_masked(out) else out.data


def beam_settings(kind: str, **lengths: float | None) -> dict[str, Any] | None:
    """Return what is given of a beam."""
    given = {name: value for name, value in lengths.items() if value is not None}
    return ({} if choice("beam", kind, BEAMS) == "auto" else {"kind": kind}) | given or None


def phase_of(
    delta_beta: float | None, energy: float | None, distance: float | None, pixel: float | None
) -> dict[str, float] | None:
    """Return the settings of phase retrieval, if it is asked for."""
    if delta_beta is None and energy is None and distance is None:
        return None
    given = {"delta_beta": delta_beta, "energy": energy, "distance": distance, "pixel": pixel}
    if lacking := [name for name, value in given.items() if value is None]:
        raise ValueError(
            "Phase retrieval needs δ/β, the energy in keV, the distance in mm and the pixel size "
            f"in µm. Give the {' and the '.join(lacking).replace('delta_beta', 'δ/β')} too."
        )
    return {name: float(value or 0) for name, value in given.items()}


def one_row(scan: ScanSpec, projections: Any, mask: Any, row: int) -> tuple[Any, dict[str, Any]]:
    """Prepare what a preview needs. A cone shows its middle slice, which one row sees as a fan."""
    beam, rows = scan.chosen_beam(), math.prod(projections.shape[1:-1])
    if isinstance(beam, ConeBeam):
        row = min(max(round(beam._row(rows)), 0), rows - 1)
        scan = replace(scan, beam={**(scan.beam or {}), "kind": "fan"})
    sinogram, arguments = replace(scan, rows=(row, row + 1)).prepared(projections, mask)
    if beam:
        turns = radians(arguments["angles"], arguments["angle_unit"], sinogram.shape)
        fan = beam_of(arguments["beam"], turns, sinogram.shape, None, 1)
        with collected_notices():
            typical = Rays.of(sinogram, arguments["mask"]).typical()
        if turns_the_other_way(typical, fan, knows_center=False):
            arguments["angles"] = np.negative(arguments["angles"])
    return sinogram, arguments


def reconstruct_scan(
    projections: Any, scan: ScanSpec, mask: Any = None, **parameters: Any
) -> ReconstructionResult:
    """Run `tvrestore.reconstruct` on a scan."""
    is_lazy, screen = "out" in parameters, parameters.get("screen") is not False
    sinogram, arguments = scan.prepared(projections, mask, is_lazy=is_lazy, screen=screen)
    return reconstruct(sinogram, **arguments, **parameters)


def decompose_scan(
    data: Any, scan: ScanSpec | None = None, mask: Any = None, **parameters: Any
) -> DecompositionResult:
    """Run `tvrestore.decompose` on a scan, or on an image."""
    if scan and scan.chosen_beam():
        notify(
            "A decomposition takes the rays of a fan or cone beam to be parallel, which blurs it."
        )
        scan = replace(scan, beam={"kind": "parallel"})
    data, arguments = scan.prepared(data, mask) if scan else (data, {"mask": mask})
    return decompose(data, **arguments, **parameters)
