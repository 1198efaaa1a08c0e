"""A task on a layer, with all of its arguments. Widgets and scripts both go through it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from tvrestore.files._acquisition import Acquisition
from tvrestore.files._bands import Bands
from tvrestore.files._description import KEY
from tvrestore.files._image import ImageFile
from tvrestore.files.zarr._output import zarr_output
from tvrestore.frontend._masking import Masking
from tvrestore.frontend._tasks import Task
from tvrestore.plugin._layers import level_data, outline_of
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks._record import plain, record
from tvrestore.tasks.validation._arguments import is_auto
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

    @property
    def name(self) -> str:
        """The task's."""
        return self.task.name

    @property
    def data(self) -> Any:
        """The chosen level of the source."""
        return level_data(self.source, self.level)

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

    def with_model_of(self, result: Result) -> Self:
        """Return it with what a result chose beside the weight, so that it is not chosen again."""
        names = [k for k in ("regularizer", "background") if is_auto(self.parameters.get(k))]
        return self.changed(**{name: plain(getattr(result, name)) for name in names})

    def run(self, callback: Any = None) -> Result:
        """Run it on the whole layer."""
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
        paths = {self.source.name: self.source.source.path, **self.files}
        files = {name: str(path) for name, path in paths.items() if path}
        origin = {
            "layer": self.source.name,
            "level": self.level,
            "axis_labels": list(self.source.axis_labels),
            "files": files,
        }
        own = {"tvrestore": self.record(result), ORIGIN: origin}
        if self.scan or "spectra" in self.parameters:
            return own
        # What describes the source describes the result, so that another task can follow.
        known = {KEY, "no_data", "optics", *vars(Bands()), *vars(Acquisition())}
        kept = {name: each for name, each in self.source.metadata.items() if name in known}
        return kept | ({"no_data": math.nan} if "no_data" in kept else {}) | own

    def outline(self) -> ImageFile:
        """Describe the result."""
        channel = self.parameters.get("channel_axis")
        image = outline_of(self.source, self.level, self.space, channel)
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
