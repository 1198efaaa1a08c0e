"""Runs a task over one file or many, and reports on each."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import click

from tvrestore._notices import collected_notices
from tvrestore.cli import _terminal
from tvrestore.cli._options import FileFlags
from tvrestore.cli._paths import FileJob, require_distinct
from tvrestore.files import _reading, _writing
from tvrestore.files._image import FileError, ImageFile
from tvrestore.files.zarr._output import zarr_output
from tvrestore.frontend._masking import Masking
from tvrestore.frontend._tasks import Task
from tvrestore.solvers.driver._result import DoubtWarning, Result
from tvrestore.tasks._record import record
from tvrestore.tasks.validation._arguments import choice
from tvrestore.tiling.storage._ome import VERSIONS

_DTYPES = ("same", "uint8", "uint16", "int16", "float32", "float64")


@dataclass(frozen=True)
class Batch:
    """A task, and how its results are to be stored."""

    task: Task
    # Gives the image as it is to be described, and the task's arguments for it.
    prepare: Callable[[ImageFile], tuple[ImageFile, dict[str, Any]]]
    masking: Callable[[ImageFile], Masking]
    files: FileFlags
    scheduler: str | None = None
    dtype: str | None = None
    # For a task whose result is not like its input: describes it, with or without the result
    # itself, and draws the report.
    outcome: Callable[[ImageFile, dict[str, Any], Any], ImageFile] | None = None
    drawing: Callable[[str, ImageFile, dict[str, Any], Any], Any] | None = None
    read: Callable[[Path, int | None], ImageFile] | None = None
    finished: Callable[[ImageFile, dict[str, Any], Any], None] = lambda *_: None

    def run(self, jobs: list[FileJob]) -> None:
        """Do every job. A bad file does not stop the others, but sets the exit code."""
        if self.dtype is not None:
            choice("--dtype", self.dtype, _DTYPES)
        if self.scheduler and not all(job.is_tiled for job in jobs):
            raise ValueError(
                "--scheduler needs an output that workers can write: one that ends in .zarr."
            )
        choice("--ome-zarr", self.files.ome_zarr, VERSIONS)
        jobs = [replace(job, series=self.files.one_series()) for job in jobs]
        if self.files.has_all_series:
            jobs = [each for job in jobs for each in job.for_each_series(self._count(job.source))]
            require_distinct([job.source for job in jobs], [job.target for job in jobs])
        codes, done = [], dict[tuple[Path, int | None], Path]()
        with _cluster(self.scheduler):
            for number, job in enumerate(jobs, 1):
                label = job.source.name + (f" ({number} of {len(jobs)})" if len(jobs) > 1 else "")
                if target := done.get((job.source.resolve(), job.series)):
                    _terminal.say(f"{label} is part of the image in {target}.")
                    continue
                try:
                    members = self._run_one(job, label).members
                    done |= {(each.resolve(), job.series): job.target for each in members}
                except _terminal.EXPECTED_ERRORS as error:
                    is_named = len(jobs) == 1 or isinstance(error, FileError)
                    codes.append(_terminal.report_error(error, None if is_named else job.source))
        if codes and len(jobs) > 1:
            _terminal.say(f"{len(codes)} of {len(jobs)} files failed; the others are written.")
        if codes:
            raise click.exceptions.Exit(max(codes))

    def _read(self, path: Path, series: int | None) -> ImageFile:
        return (self.read or partial(_reading.read_image, is_lazy=True))(path, series)

    def _count(self, path: Path) -> int:
        """Count a file's images. One that cannot be read is reported when its turn comes."""
        with collected_notices(), suppress(FileError):
            return len(self._read(path, None).series_names)
        return 1

    def _run_one(self, job: FileJob, label: str) -> ImageFile:
        overwrite = self.files.overwrite
        with _terminal.plain_warnings(unless=DoubtWarning):  # The summary has those.
            if not job.is_tiled:
                _writing.require_writable(job.target, _writing.SUFFIXES, overwrite=overwrite)
            elif self.dtype:
                raise ValueError("A Zarr output holds floats. Leave --dtype out, or write a TIFF.")
            if job.report:
                _writing.require_writable(job.report, (".png",), overwrite=overwrite)
            image = self._read(job.source, job.series)
            require_distinct([*image.members], [each for each in (job.target, job.report) if each])
            image, parameters = self.prepare(image)
            masking = self.masking(image)
            wanted = self.dtype and self.dtype.lower()
            dtype = _writing.stored_dtype(
                job.target, image, image.data.dtype if wanted == "same" else wanted
            )

            def described(result: Result) -> dict[str, Any]:
                return record(self.task.function, parameters, masking.described(), result)

            def restored(result: Result | None = None) -> ImageFile:
                own = replace(image, no_data=image.no_data if masking.keeps_gaps else None)
                if self.outcome:
                    return self.outcome(own, parameters, result)
                windows = () if "psf" in parameters else own.windows  # The light is gathered.
                return replace(own, data=result.image if result else None, windows=windows)

            out = {}
            if job.is_tiled:
                out["out"] = zarr_output(
                    job.target,
                    restored,
                    described,
                    overwrite=overwrite,
                    version=self.files.ome_zarr,
                )
            with _terminal.progress_bar(label) as advance:
                result = masking.run(
                    self.task.run, image.data, **parameters, **out, callback=advance
                )
            self.finished(image, parameters, result)
            whole = replace(restored(result), record=described(result))
            if not job.is_tiled:
                _writing.write_image(job.target, whole, dtype, overwrite=overwrite)
            if job.report:
                from tvrestore.cli import _report

                shown = replace(image, no_data=masking.no_data)
                figure = (self.drawing or _report.before_and_after)(
                    job.source.name, shown, parameters, result
                )
                _report.write(job.report, figure, overwrite=overwrite)
        parts = (result.effort(), result.summary())
        lead = "Warning: " if result.doubts else ""
        _terminal.say(f"{lead}{label} -> {job.target}: {' '.join(parts[:: -1 if lead else 1])}")
        if self.files.as_json:
            names: dict[str, Any] = {"input": str(job.source), "output": str(job.target)}
            names |= {} if job.series is None else {"series": job.series}
            print(json.dumps({"doubts": [], **names, **result.scalars()}), flush=True)
        return image


def _cluster(address: str | None) -> AbstractContextManager[Any]:
    if not address:
        return nullcontext()
    from distributed import Client

    try:
        client: AbstractContextManager[Any] = Client(address)
    except OSError as error:
        raise ValueError(
            f"--scheduler is {address}, where no Dask scheduler answers. Check the address."
        ) from error
    return client
