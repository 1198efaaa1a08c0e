"""Pairs a command's inputs with its outputs, so that none is written over another."""

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from tvrestore.files import _reading, _writing
from tvrestore.files._folders import files_in
from tvrestore.files._image import FileError
from tvrestore.files.vendors import _formats
from tvrestore.files.zarr._reading import is_zarr


@dataclass(frozen=True)
class FileJob:
    """The files of one image."""

    source: Path
    target: Path
    report: Path | None
    series: int | None = None

    def for_each_series(self, count: int) -> list[Self]:
        """Return a job for each image of its source, with the number in the outputs' names."""

        def numbered(path: Path, number: int) -> Path:
            stem, suffix = re.split(r"(?i)(?=(?:\.ome)?\.[^.]*$|$)", path.name, maxsplit=1)
            return path.with_name(f"{stem}-{number:0{len(str(count - 1))}}{suffix}")

        if count < 2:
            return [self]
        return [
            type(self)(
                self.source, numbered(self.target, k), self.report and numbered(self.report, k), k
            )
            for k in range(count)
        ]

    @property
    def is_tiled(self) -> bool:
        """Whether the result goes to disk tile by tile."""
        return self.target.suffix.lower() == ".zarr"


def plan(
    paths: list[Path],
    report: Path | None,
    *other_inputs: Path | None,
    suffixes: tuple[str, ...] = _reading.SUFFIXES,
) -> list[FileJob]:
    """Pair each input with its outputs, and make sure that none is written over another."""
    if len(paths) < 2:
        raise ValueError("Name the image to read and then the file to write, as in: in.tif out.tif")
    *given, target = paths
    is_file = target.suffix.lower() in (*_writing.SUFFIXES, ".zarr")
    if len(given) == 1 and (is_file or not is_folder(given[0])) and not is_folder(target):
        jobs, folders = [FileJob(given[0], target, report)], []
    else:
        sources = [source for path in given for source in _images_at(path, suffixes)]
        is_one_report = report and len(sources) == 1 and report.suffix.lower() == ".png"
        folders = [target] if is_one_report or not report else [target, report]
        names = Counter(map(_output_name, sources))
        jobs = [
            FileJob(
                source,
                target / _output_name(source, names),
                report if is_one_report else report and report / f"{source.stem}-report.png",
            )
            for source in sources
        ]
    require_distinct(
        [*other_inputs, *(job.source for job in jobs)],
        [path for job in jobs for path in (job.target, job.report) if path],
    )
    for folder in folders:
        make_folder(folder)
    return jobs


def is_folder(path: Path) -> bool:
    """Tell a folder of files from an image in Zarr."""
    return path.is_dir() and path.suffix.lower() != ".zarr" and not is_zarr(path)


def _images_at(path: Path, suffixes: tuple[str, ...]) -> list[Path]:
    return (
        files_in(path, suffixes)
        if is_folder(path) and not _formats.is_dicom_folder(path)
        else [path]
    )


def _output_name(source: Path, counts: Counter[str] | None = None) -> str:
    """Name it after its source. An instrument's file may lie beside its own export as TIFF."""
    if source.suffix.lower() in (".tif", ".tiff", ".npy"):
        return source.name
    name = f"{Path(source.name.removesuffix('.gz')).stem}.tif"
    is_taken = counts and counts[name] > 1 and source.name.lower().endswith(_formats.SUFFIXES)
    return f"{source.name}.tif" if is_taken or is_folder(source) else name


def _identity(path: Path) -> object:
    """Return what two names of one file have in common."""
    if path.exists() and (status := path.stat()).st_ino:
        return status.st_dev, status.st_ino
    return path.resolve()


def require_distinct(inputs: list[Path | None], outputs: list[Path]) -> None:
    """Make sure that no output is an input, or another output."""
    sources = {_identity(path) for path in inputs if path}
    counts = Counter(map(_identity, outputs))
    for path in outputs:
        if not sources.isdisjoint(
            map(_identity, (path, *filter(is_zarr, path.resolve().parents)))
        ) or any(
            path.resolve() in each.resolve().parents for each in inputs if each and path.is_dir()
        ):
            raise FileError(
                f"{path} is an input, and inputs are never overwritten. Write elsewhere."
            )
        if counts[_identity(path)] > 1:
            raise FileError(
                f"Two outputs would be called {path}. Rename one, or run them separately."
            )


def make_folder(folder: Path) -> None:
    """Create a folder for outputs."""
    if not folder.is_dir() and (
        folder.exists() or folder.suffix.lower() in (*_reading.SUFFIXES, ".zarr")
    ):
        raise FileError(
            f"Several images need a folder to be written to, and {folder} names a file."
        )
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise FileError(f"{folder} cannot be created: {error.strerror}. Choose another.") from error


def refuse_png(jobs: list[FileJob], what: str) -> None:
    """Make sure that a result which is no picture is not written as one."""
    if any(job.target.suffix.lower() == ".png" for job in jobs):
        raise ValueError(f"A PNG cannot hold {what}. Write a TIFF or NPY, and draw with --report.")
