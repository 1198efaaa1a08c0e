"""Runs a widget's settings on each file of a folder."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from napari.layers import Image

from tvrestore._activity import begin_phase
from tvrestore._interruption import Interruption
from tvrestore._notices import counted
from tvrestore.files._folders import files_in
from tvrestore.files._reading import CUBE_SUFFIXES
from tvrestore.files.scans._reading import HDF5_SUFFIXES
from tvrestore.plugin._calibration import PART
from tvrestore.plugin._call import Call, in_turn
from tvrestore.plugin._job import Outcome
from tvrestore.plugin._reader import get_reader
from tvrestore.plugin._results import layers_of
from tvrestore.plugin._writer import image_of, save
from tvrestore.plugin.widgets._workbench import Workbench

_MOST_LISTED = 5


@dataclass(eq=False)
class FolderRun:
    """Each file takes two jobs: one reads it, and one restores and writes it.

    Between them, `calls_for` asks the controls what they mean for its layers.
    """

    widget: Workbench
    calls_for: Callable[[list[Any]], list[Call]]
    files: list[Path]
    target: Path
    _done: int = 0
    _written: int = 0
    _remarks: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, widget: Workbench, calls_for: Any, source: str, target: str) -> "FolderRun":
        """Check the two folders."""
        folders = [Path(each.strip()).expanduser() for each in (source, target)]
        if not (all(each.is_absolute() for each in folders) and folders[0].is_dir()):
            raise ValueError(
                "Choose the folder to read and the one to write, under A whole folder."
            )
        if folders[0].resolve() == folders[1].resolve():
            raise ValueError(
                "The results would lie among their sources. Choose another folder to write."
            )
        return cls(
            widget, calls_for, files_in(folders[0], (*CUBE_SUFFIXES, *HDF5_SUFFIXES)), folders[1]
        )

    @cached_property
    def _stems(self) -> Counter[str]:
        return Counter(each.stem for each in self.files)

    def go_on(self) -> str:
        """Start on the next file, or return the summary."""
        if self._done < len(self.files):
            self._start(partial(_read, self.files[self._done]), self._on_read)
            return ""
        return self._summary()

    def _start(self, work: Callable[..., Any], on_end: Callable[[Outcome], str]) -> None:
        part = f"{self.files[self._done].name}, {self._done + 1} of {len(self.files)}"
        self.widget.start(None, work, on_end, part, hears_failures=True)

    def _on_read(self, outcome: Outcome) -> str:
        if outcome.result is None or outcome.is_cancelled:
            return self._on_written(outcome)
        try:
            images = [self.calls_for(layers) for layers in outcome.result]
        except (ValueError, TypeError) as error:
            return self._on_written(Outcome(None, [str(error)]))
        file = self.files[self._done]
        is_unique = self._stems[file.stem] == 1
        self._start(
            partial(_written, images, self.target / (file.stem if is_unique else file.name)),
            self._on_written,
        )
        return ""

    def _on_written(self, outcome: Outcome) -> str:
        if outcome.is_cancelled:
            return f"Cancelled. {self._summary()}"
        if remarks := outcome.messages if outcome.result is None else outcome.result:
            self._remarks.append(f"{self.files[self._done].name}: {remarks[0]}")
        self._done, self._written = self._done + 1, self._written + (outcome.result is not None)
        return self.go_on()

    def _summary(self) -> str:
        lines, rest = self._remarks[:_MOST_LISTED], len(self._remarks) - _MOST_LISTED
        lines += [f"There is something to say of {counted(rest, 'more file')}."] * (rest > 0)
        done = f"Wrote the results of {self._written} of {counted(len(self.files), 'file')}"
        return "\n".join([*lines, f"{done} to {self.target}."])


def _read(path: Path, callback: Any) -> list[list[Any]]:
    """Return the channels of each image in a file."""
    if not (reader := get_reader(str(path))):
        raise ValueError("It holds no image or scan.")
    images: dict[int, list[Any]] = {}
    for data, options, _ in reader(str(path)):
        series = options["metadata"][PART].get("series", 0)
        images.setdefault(series, []).append(Image(data, **options))
    return [images[series] for series in sorted(images)]


def _written(images: list[list[Call]], stem: Path, callback: Any) -> list[str]:
    """Restore and write each image. Return the reasons to distrust any."""
    doubts = []
    for k, calls in enumerate(images):
        path = stem.with_name(f"{stem.name}{f'-{k}' * (len(images) > 1)}.tif")
        if path.exists():
            raise ValueError(f"{path} exists, and is left as it is.")
        results = in_turn([call.run for call in calls], callback)
        if len(results) < len(calls) or results[-1].status == "cancelled":
            raise Interruption
        begin_phase("Writing")
        layers = [layer for pair in zip(calls, results, strict=True) for layer in layers_of(*pair)]
        path.parent.mkdir(parents=True, exist_ok=True)
        save(path, image_of(layers), overwrite=False)
        doubts += [
            each.summary()
            for each in results
            if each.doubts or each.status not in ("converged", "settled")
        ]
    return doubts
