"""The life of an output on disk: made under another name, and put in place when whole."""

import math
import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from tvrestore._notices import notify
from tvrestore.device._errors import readable_size
from tvrestore.solvers.driver._result import Result
from tvrestore.tiling._job import Job
from tvrestore.tiling._runner import Runner
from tvrestore.tiling._tiles import Index, Tiles, largest_tiles
from tvrestore.tiling.storage._ome import PADDED, VERSIONS, Frame, create_array, group_files, shrink
from tvrestore.tiling.storage._stores import (
    IMAGE,
    WORK,
    FolderStore,
    read_json,
    write_json,
    writing,
)

WORK_VERSION = 3  # 1 had no screening, and 2 stored signals with one axis; both still resume

_OUTCOME = "outcome.json"
_MOST_AXES = 5
_LEVEL_SAMPLES = 1 << 21  # of a coarser level, made at a time


@dataclass(frozen=True)
class OmeZarr(os.PathLike[str]):
    """A path for a task's `out`, with the version of OME-Zarr to write there.

    Parameters
    ----------
    path : path
        The folder to create.
    version : {"0.4", "0.5"}
        A plain path gives 0.4, which more programs read. 0.5 is stored in Zarr 3.

    Examples
    --------
    >>> import tempfile, numpy as np, tvrestore as tv
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     out = tv.OmeZarr(f"{folder}/eye.zarr", "0.5")
    ...     _ = tv.denoise(np.eye(8), 0.1, out=out)
    ...     tv.imread(out).metadata.zarr_format
    3
    """

    path: str | os.PathLike[str]
    version: str = VERSIONS[0]

    def __fspath__(self) -> str:
        return os.fspath(self.path)


@dataclass(frozen=True)
class Destination:
    """What `out` stands for. Front ends add what they know."""

    path: Path
    frame: Frame | None = None
    overwrite: bool = False
    attributes: Callable[[Result], dict[str, Any]] | None = None
    version: str = VERSIONS[0]
    gaps: Any = None  # an array that is true where the result is to be NaN

    @classmethod
    def of(cls, out: object) -> Self:
        """Check `out`."""
        if not isinstance(out, str | os.PathLike | cls) or "://" in str(getattr(out, "path", out)):
            raise TypeError(
                f"out must be the path of a folder to create, such as 'out.zarr', but is {out!r}."
            )
        given = out if isinstance(out, cls) else cls(Path(cast(str, out)))
        given = replace(given, version=str(getattr(out, "version", given.version)))
        if given.version not in VERSIONS:
            raise ValueError(
                f"OME-Zarr is written as {' or '.join(VERSIONS)}, not {given.version}."
            )
        path = given.path.expanduser().resolve()
        is_zarr = any((path / name).exists() for name in (".zgroup", ".zarray", "zarr.json"))
        if (
            path.exists()
            and not (given.overwrite and is_zarr)
            and (path.is_file() or any(path.iterdir()))
        ):
            raise ValueError(f"{given.path} exists. Choose another name, or delete it first.")
        if not path.parent.is_dir():
            raise ValueError(
                f"The folder {given.path.parent} does not exist. Create it, or choose another."
            )
        return replace(given, path=path)

    @property
    def draft(self) -> Path:
        """The name that it has until it is finished."""
        return self.path.with_name(f"{self.path.name}.partial")

    @contextmanager
    def claimed(self, job: Job) -> Iterator[FolderStore]:
        """Lend the draft, and keep other runs out of it."""
        import locket

        if (
            self.draft.exists()
            and not (self.draft / WORK).is_dir()
            and (self.draft.is_file() or any(self.draft.iterdir()))
        ):
            raise ValueError(
                f"{self.draft} is in the way, and is no unfinished run. Move it, or choose "
                "another name."
            )
        with writing(self.draft):
            (self.draft / WORK).mkdir(parents=True, exist_ok=True)
        lock = locket.lock_file(str(self.draft / WORK / "lock"), timeout=0)
        try:
            lock.acquire()
        except locket.LockError:
            raise ValueError(
                f"Another run is writing {self.draft}. Wait for it, or choose another name."
            ) from None
        try:
            frame = self.frame or Frame.guessed(len(job.shape), job.spacing, job.channel_axis)
            if len(frame.letters) > _MOST_AXES:
                notify(
                    f"OME-Zarr holds {_MOST_AXES} axes, and the result has {len(frame.letters)}. "
                    "tvrestore will open it, but other programs may not."
                )
            run = self.earlier_run()
            yield FolderStore(
                self.draft, replace(frame, is_legacy=bool(run and run["format_version"] < 3))
            )
        finally:
            lock.release()
            if self.draft.exists() and not (self.draft / WORK / "run.json").exists():
                shutil.rmtree(self.draft, ignore_errors=True)  # Nothing was begun.

    def earlier_run(self) -> dict[str, Any] | None:
        """Return the description of a run that did not finish."""
        run = read_json(self.draft / WORK / "run.json")
        if run and run.get("format_version") not in range(1, WORK_VERSION + 1):
            raise self.refusal("a newer tvrestore")
        if run and run.get("ome_zarr", VERSIONS[0]) != self.version:
            raise self.refusal("another version of OME-Zarr")
        return run

    def refusal(self, cause: str) -> ValueError:
        """Say why a run cannot resume."""
        return ValueError(
            f"{self.draft} holds an unfinished run with {cause}. Repeat that run to finish it, or "
            "delete the folder to start afresh."
        )

    def begin(self, store: FolderStore, job: Job, tiles: Tiles, run: dict[str, Any]) -> None:
        """Make the empty arrays, and describe the run."""
        size, free = job.stored_bytes, shutil.disk_usage(self.draft).free
        if size > free:
            notify(
                f"The output has {readable_size(size)} before compression, and the disk has "
                f"{readable_size(free)} free."
            )
        with writing(self.draft):
            for stale in (self.draft / WORK).glob("tile-*"):
                shutil.rmtree(stale)
            (self.draft / WORK / _OUTCOME).unlink(missing_ok=True)
            stored = Tiles(store.frame.stored(tiles.shape, 1), store.frame.stored(tiles.tile, 1))
            self._create(IMAGE, stored, store.frame, job.dtype)
            for name, first in job.side_arrays.items():
                create_array(
                    self.draft / name,
                    Tiles((*first, *tiles.shape[1:]), (*first, *tiles.tile[1:])),
                    job.dtype,
                    self.version,
                )
            write_json(
                self.draft / WORK / "run.json",
                {"format_version": WORK_VERSION, "ome_zarr": self.version, **run},
            )

    def _create(self, level: str, tiles: Tiles, frame: Frame, dtype: Any) -> None:
        create_array(
            self.draft / level, tiles, dtype, self.version, frame.stored(frame.names, None)
        )

    def write(self, array: Any, attributes: Callable[[], dict[str, Any]]) -> None:
        """Store an array that exists already, piece by piece."""
        import zarr

        assert self.frame
        if os.path.lexists(self.draft):
            raise ValueError(f"{self.draft} is in the way. Move it, or choose another name.")
        frame, store = self.frame, FolderStore(self.draft, self.frame)
        stored, runner = frame.as_stored(array), Runner(lambda _: False, may_use_cluster=False)
        try:
            with writing(self.path):
                self._create(IMAGE, tiles := _pieces(stored.shape, frame), frame, array.dtype)
                target = zarr.open_array(self.draft / IMAGE, mode="r+")
                for box in map(tiles.core, tiles):
                    target[box] = np.asarray(stored[box])
            self.add_pyramid(store, array.shape, array.dtype, runner)
            self.finish(store, array.shape, attributes())
        finally:
            shutil.rmtree(self.draft, ignore_errors=True)

    def solved_outcome(self) -> dict[str, Any] | None:
        """Return what `add_gaps` was given in an earlier run."""
        return read_json(self.draft / WORK / _OUTCOME)

    def add_gaps(self, store: FolderStore, tiles: Tiles, outcome: dict[str, Any]) -> None:
        """Put the gaps back. The proof cannot be repeated after that, so its outcome is stored."""
        if self.gaps is None:
            return
        with writing(self.draft):
            write_json(self.draft / WORK / _OUTCOME, outcome)
        for box in map(tiles.core, tiles):
            sides = zip(box, self.gaps.shape, strict=True)
            gaps = self.gaps[tuple(part if count > 1 else slice(1) for part, count in sides)]
            if gaps.any():
                store.blank(box, gaps)

    def add_pyramid(self, store: FolderStore, whole: Index, dtype: Any, runner: Runner) -> None:
        """Make the coarser levels."""
        levels, shape = store.frame.factors(whole), np.array(store.frame.stored(whole, 1))
        for level in range(1, len(levels)):
            steps = np.floor_divide(levels[level], levels[level - 1]).tolist()
            sides = tuple((-(-shape // levels[level])).tolist())
            tiles = _pieces(sides, store.frame)
            with writing(self.draft):
                self._create(str(level), tiles, store.frame, dtype)
                runner.run(
                    [
                        (partial(_shrink, self.draft, level, tiles.core(index), steps), [])
                        for index in tiles
                    ],
                    is_reported=False,
                )

    def finish(self, store: FolderStore, shape: Index, attributes: dict[str, Any]) -> FolderStore:
        """Give the draft its metadata and its name."""
        old = self.path.with_name(f".{self.path.name}.{secrets.token_hex(4)}.old")
        Destination.of(self)  # Something may have taken the name meanwhile.
        with writing(self.draft):
            others = attributes | ({PADDED: True} if store.frame.is_padded else {})
            multiscale = store.frame.multiscale(shape, self.path.stem)
            for name, content in group_files(self.version, multiscale, others).items():
                write_json(self.draft / name, content)
            if self.path.exists():
                self.path.rename(old)
            self.draft.rename(self.path)
        for waste in (old, self.path / WORK):
            shutil.rmtree(waste, ignore_errors=True)
        return replace(store, path=self.path)


def _pieces(sides: Index, frame: Frame) -> Tiles:
    """Cut a stored level into what is made at a time."""
    flat = [k for k, each in enumerate(frame.stored(frame.letters, "Q")) if each not in "ZYX"]
    tiles = largest_tiles(
        sides, flat, range(len(sides)), lambda each: math.prod(each.tile) <= _LEVEL_SAMPLES
    )
    assert tiles
    return tiles


def _shrink(group: Path, level: int, box: Any, steps: list[int], _: object) -> None:
    shrink(group, level, box, steps)
