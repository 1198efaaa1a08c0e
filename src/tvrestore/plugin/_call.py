"""A task on a layer, with all of its arguments. Widgets and scripts both go through it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from tvrestore._activity import by_channel
from tvrestore._interruption import Interruption
from tvrestore.files._acquisition import Acquisition
from tvrestore.files._bands import Bands
from tvrestore.files._description import KEY
from tvrestore.files._image import ImageFile
from tvrestore.files.zarr._output import zarr_output
from tvrestore.frontend._masking import Masking
from tvrestore.frontend._tasks import Task
from tvrestore.plugin._calibration import CALIBRATION, borrowed, calibrated, file_part, with_voxel
from tvrestore.plugin._layers import outline_of, voxel_in_microns
from tvrestore.plugin._multiscale import level_data
from tvrestore.solvers.driver._result import Progress, Result
from tvrestore.tasks._record import plain, record
from tvrestore.tasks.validation._arguments import is_auto
from tvrestore.tiling._tiles import Box, whole
from tvrestore.tiling.storage._lazy import as_sliceable
from tvrestore.tiling.storage._ome import VERSIONS

ORIGIN = "tvrestore_origin"  # in a result layer's metadata, beside the record


@dataclass(frozen=True, eq=False)
class Call:
    """Nothing is loaded until it is run."""

    task: Task
    source: Any
    level: int
    parameters: dict[str, Any]
    masking: Masking
    files: Mapping[str, Any] = field(default_factory=dict)  # of the inputs, by their names
    out: Path | None = None
    zarr_version: str = VERSIONS[0]
    box: Box | None = None  # of the level, if only that is restored
    layers: Sequence[Any] = ()  # that its inputs may be among

    @property
    def name(self) -> str:
        """The task's."""
        return self.task.name

    @property
    def data(self) -> Any:
        """The chosen part of the chosen level of the source."""
        data = level_data(self.source, self.level)
        return as_sliceable(data)[self.box] if self.box else data

    @property
    def corner(self) -> Any:
        """The sample of the level at which the result begins."""
        return [part.start for part in self.box[: self.source.ndim]] if self.box else 0

    @property
    def scan(self) -> Any:
        """The spec of the scan, if the source is one."""
        return self.parameters.get("scan")

    @property
    def space(self) -> list[int]:
        """The source's axes that the regulariser couples."""
        return list(self.parameters.get("axes") or range(self.source.ndim)[-2:])

    def changed(self, **parameters: Any) -> Self:
        """Return it with other arguments."""
        return replace(self, parameters=self.parameters | parameters)

    def masking_within(self, box: Box) -> Masking:
        """Return that of a part of its data. Spectra of pure regions still come from the whole."""
        axis = self.parameters.get("channel_axis")
        if (spectra := self.parameters.get("spectra")) and not spectra.readings:
            spectra.readings = [spectra.made(self.data, axis)]
        if (marks := self.masking.marks) is None:
            return self.masking
        sides, shape = box[: self.source.ndim], self.data.shape[: self.source.ndim]
        if marks.shape != shape[-marks.ndim :]:
            sides = tuple(part for k, part in enumerate(sides) if k != axis)
        return replace(self.masking, marks=marks[sides[-marks.ndim :]])

    def within(self, region: Sequence[Sequence[int]]) -> Self:
        """Return it for a region: the first and the end along each axis of the layer."""
        shape = self.data.shape
        box = tuple(
            slice(*slice(*ends).indices(n)[:2]) for ends, n in zip(region, shape, strict=False)
        )
        if (
            self.scan
            or len(region) != self.source.ndim
            or any(part.start >= part.stop for part in box)
        ):
            raise ValueError(
                f"The region is {region}, but must lie on the image, of shape {shape}, which must "
                "not be a scan. Draw a rectangle on it."
            )
        box += whole(shape[len(box) :])
        return replace(self, box=box, masking=self.masking_within(box))

    def with_model_of(self, result: Result) -> Self:
        """Return it with what a result chose beside the weight, so that it is not chosen again."""
        names = [k for k in ("regularizer", "background") if is_auto(self.parameters.get(k))]
        return self.changed(**{name: plain(getattr(result, name)) for name in names})

    def run(self, callback: Any = None) -> Result:
        """Run it."""
        out = {}
        if self.out:
            out["out"] = zarr_output(self.out, self.outline, self.record, version=self.zarr_version)
        return self.masking.run(
            self.task.run, self.data, **self.parameters, **out, callback=callback
        )

    def record(self, result: Result) -> dict[str, Any]:
        """Describe the run."""
        return record(self.task.function, self.parameters, self.masking.described(), result)

    def metadata(self, result: Result) -> dict[str, Any]:
        """Return that of a result layer."""
        record = self.record(result)
        used = {self.source.name, *_texts([record.get("inputs"), record["masking"]])}
        layers = {each.name: each for each in (*self.layers, self.source) if each.name in used}
        part = file_part(self.source)
        # A file stands for a layer only if it holds just that, or if the command can pick it out.
        paths = {k: each.source.path for k, each in layers.items() if file_part(each) == {}}
        paths |= {self.source.name: part is not None and self.source.source.path, **self.files}
        origin = {
            "layer": self.source.name,
            "level": self.level,
            "axis_labels": list(calibrated(self.source).axis_labels),
            "files": {name: str(path) for name, path in paths.items() if path},
            "part": part or {},
            "ids": {name: str(each.unique_id) for name, each in layers.items()},
            "region": [[each.start, each.stop] for each in (self.box or ())[: self.source.ndim]],
        }
        own = {"tvrestore": record, ORIGIN: origin}
        if self.scan or "spectra" in self.parameters:
            return own
        found, psf = borrowed(self.source), self.parameters.get("psf")
        if psf and psf.image_voxel and all(psf.image_voxel):
            is_typed = list(psf.image_voxel) != voxel_in_microns(
                self.source, self.space, self.level
            )
            found = with_voxel(self.source, self.space, psf.image_voxel) if is_typed else found
        own |= {CALIBRATION: found} if found and not self.level else {}
        # What describes the source describes the result, so that another task can follow.
        known = {KEY, "no_data", "optics", *vars(Bands()), *vars(Acquisition())}
        kept = {name: each for name, each in self.source.metadata.items() if name in known}
        return kept | ({"no_data": math.nan} if "no_data" in kept else {}) | own

    def outline(self) -> ImageFile:
        """Describe the result."""
        channel = self.parameters.get("channel_axis")
        image = outline_of(self.source, self.level, self.space, channel, self.corner)
        if self.scan:
            axes = "ZYX"[-self.source.ndim :]
            if voxel := self.scan.voxel():
                return ImageFile(None, axes, dict.fromkeys(axes, voxel), "µm")
            steps = dict.fromkeys(axes, image.steps["X"] * self.scan.binning)
            return ImageFile(None, axes, steps, image.unit)
        if spectra := self.parameters.get("spectra"):
            axes = "C" + image.axes.replace(image.axes[channel or 0], "")
            return image.with_channels(None, axes, spectra.library.names if spectra.library else ())
        return image


def in_turn(works: Sequence[Callable[..., Result]], callback: Any) -> list[Result]:
    """Run each, with the progress of them all, until one is cancelled."""
    results: list[Result] = []

    def report(progress: Progress) -> object:
        return callback(replace(progress, fraction=(len(results) + progress.fraction) / len(works)))

    for work in by_channel(works):
        try:
            results.append(work(callback=report))
        except Interruption:
            if not results:
                raise
            break
        if results[-1].status == "cancelled":
            break
    return results


def _texts(value: Any) -> list[str]:
    """Return all the text in a part of a record."""
    if isinstance(value, Mapping | list):
        items = value.values() if isinstance(value, Mapping) else value
        return [text for each in items for text in _texts(each)]
    return [value] if isinstance(value, str) else []
