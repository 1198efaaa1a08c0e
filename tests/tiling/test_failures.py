"""Runs that are cancelled, killed, short of disk, or given a damaged input; and a real cluster."""

import errno
import gc
import os
import signal
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask.array as da
import numpy as np
import pytest
import zarr
from distributed import Client, LocalCluster

import tvrestore as tv
from processes import python
from scenes import blocks
from tvrestore._arrays import mapped_npy
from tvrestore.files._image import FileError
from tvrestore.tiling.storage import _destination, _stores
from tvrestore.tiling.storage._destination import Destination
from tvrestore.tiling.storage._ome import Frame

IMAGE = blocks((64, 96)).astype(np.float32)
OPTIONS = {"weight": 0.05, "tile": 32, "tol": 1e-3}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def finished():
    return {
        path: path.stat().st_mtime_ns
        for path in Path("out.zarr.partial").glob("*/tile-*/facts.json")
    }


def assert_it_resumes(image=IMAGE):
    """The tiles that were finished are kept, and the result is that of one whole run."""
    before, seen = finished(), []
    assert 0 < len(before) < 6
    assert not Path("out.zarr").exists()
    with pytest.raises(FileError, match="unfinished"):
        tv.imread("out.zarr.partial")
    result = tv.denoise(
        image, **OPTIONS, out="out.zarr", callback=lambda _: seen.append(finished())
    )
    assert before.items() <= seen[-1].items()
    np.testing.assert_array_equal(result, tv.denoise(IMAGE, **OPTIONS))
    assert (result.converged, Path("out.zarr.partial").exists()) == (True, False)


def test_a_cancelled_run_resumes_only_as_it_was():
    result = tv.denoise(IMAGE, **OPTIONS, out="out.zarr", callback=lambda now: now.fraction > 0.2)
    assert result.status == "cancelled"
    assert np.isnan(np.asarray(result)).any()
    other = IMAGE.copy()
    other[-1, -1] += 1e-3
    for image, changes, cause in [
        (other, {}, "input"),
        (IMAGE, {"weight": 0.06}, "weight"),
        (IMAGE, {"tile": 16}, "tile"),
    ]:
        with pytest.raises(ValueError, match=f"unfinished run with another {cause}"):
            tv.denoise(image, **OPTIONS | changes, out="out.zarr")
    assert_it_resumes()


def test_a_run_that_fails_after_its_gaps_are_put_back_keeps_its_proof(monkeypatch):
    out = Destination(Path("out.zarr"), gaps=np.eye(*IMAGE.shape, dtype=bool))
    with monkeypatch.context() as patch:
        patch.setattr(Destination, "add_pyramid", lambda *_: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            tv.denoise(IMAGE, **OPTIONS, out=out)
    result, whole = tv.denoise(IMAGE, **OPTIONS, out=out), tv.denoise(IMAGE, **OPTIONS)
    assert result.gap == pytest.approx(whole.gap)
    np.testing.assert_array_equal(result, np.where(out.gaps, np.nan, whole))


def test_a_signal_begun_in_version_2_resumes_with_its_one_axis(monkeypatch):
    signal = IMAGE[20]
    with monkeypatch.context() as patch:
        patch.setattr(_destination, "WORK_VERSION", 2)
        patch.setattr(Frame, "names", "X")
        tv.denoise(signal, **OPTIONS, out="out.zarr", callback=lambda now: now.fraction > 0.2)
    assert zarr.open_array("out.zarr.partial/0").shape == signal.shape
    assert tv.denoise(signal, **OPTIONS, out="out.zarr").converged
    np.testing.assert_array_equal(tv.imread("out.zarr"), tv.denoise(signal, **OPTIONS))


def test_a_killed_run_resumes():
    np.save("in.npy", IMAGE)
    kill = "lambda now: now.fraction > 0.4 and os._exit(9)"
    assert (
        python(
            "-c",
            f"import os, tvrestore as tv; tv.denoise(tv.imread('in.npy'), **{OPTIONS}, "
            f"out='out.zarr', callback={kill})",
        ).returncode
        == 9
    )
    assert_it_resumes()


def test_a_full_disk(monkeypatch):
    write = Path.write_text

    def failing(path, text):
        if len(finished()) >= 2:
            write(path, text[:9])
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, text)

    with monkeypatch.context() as patch:
        patch.setattr(_stores.Path, "write_text", failing)
        with pytest.raises(OSError, match=r"No space left.*finished tiles are kept"):
            tv.denoise(IMAGE, **OPTIONS, out="out.zarr")
    assert_it_resumes()


@pytest.mark.skipif(sys.platform == "win32", reason="it has no limits of that kind")
def test_a_chunk_that_cannot_be_written():
    np.save("in.npy", IMAGE)
    limit = "lambda now: now.fraction > 0.4 and resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))"
    script = f"import resource, tvrestore as tv; tv.denoise(tv.imread('in.npy'), **{OPTIONS}, "
    run = python("-c", script + f"out='out.zarr', callback={limit})")
    assert "could not be written" in run.stderr
    assert_it_resumes()


def test_a_chunk_that_is_damaged_before_or_during_a_run():
    source, chunk = zarr.create_array("in.zarr", data=IMAGE, chunks=(16, 16)), Path("in.zarr/c/3/5")
    good = chunk.read_bytes()
    chunk.write_bytes(good[:50])
    with pytest.raises(ValueError, match=r"cannot be read at \[32:64, 64:96\]"):
        tv.denoise(source, **OPTIONS, out="out.zarr", screen=False)
    with pytest.raises(ValueError, match="cannot be read at"):
        tv.denoise(source, **OPTIONS, out="out.zarr")
    assert not Path("out.zarr.partial").exists()
    chunk.write_bytes(good)

    def lose_the_disk(now):
        if now.fraction:
            for path in chunks:
                path.write_bytes(b"?")

    chunks = {path: path.read_bytes() for path in Path("in.zarr/c").glob("*/*")}
    with pytest.raises(ValueError, match="cannot be read"):
        tv.denoise(source, **OPTIONS, out="out.zarr", callback=lose_the_disk)
    for path, content in chunks.items():
        path.write_bytes(content)
    assert_it_resumes(source)


def test_two_runs_do_not_share_an_output():
    def second_run(_):
        with pytest.raises(ValueError, match="Another run"):
            tv.denoise(IMAGE, **OPTIONS, out="out.zarr")

    assert tv.denoise(IMAGE, **OPTIONS, out="out.zarr", callback=second_run).converged


def test_threads_read_seams_while_garbage_is_collected():
    def read(depth):
        return read(depth - 1) if depth else mapped_npy(Path("seam.npy")).shape

    np.save("seam.npy", IMAGE)
    usual = gc.get_threshold()
    gc.callbacks.append(lambda *_: time.sleep(1e-5))  # lets another thread in, as a finaliser may
    gc.set_threshold(3, 10**6)
    try:
        with ThreadPoolExecutor(4) as pool:
            assert set(pool.map(read, range(40))) == {IMAGE.shape}
    finally:
        gc.callbacks.pop()
        gc.set_threshold(*usual)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="it has no SIGKILL")
def test_a_cluster_that_loses_a_worker():
    expected, killed = tv.denoise(IMAGE, **OPTIONS), []
    with (
        LocalCluster(
            n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))

        def kill_one(now):
            if now.fraction and not killed:
                killed.append(os.kill(victim, signal.SIGKILL))

        np.testing.assert_array_equal(
            tv.denoise(IMAGE, **OPTIONS, out="a.zarr", callback=kill_one), expected
        )
        np.testing.assert_array_equal(
            tv.denoise(da.from_array(IMAGE, 20).persist(), **OPTIONS, out="b.zarr"), expected
        )
        assert killed
        assert any(client.run(lambda: "pyopencl" in sys.modules).values())
        np.save("in.npy", IMAGE)
        options = (
            "--weight",
            0.05,
            "--tile",
            32,
            "--tol",
            1e-3,
            "--scheduler",
            cluster.scheduler_address,
        )
        run = python("-m", "tvrestore", "denoise", "in.npy", "c.zarr", *options)
        assert run.returncode == 0, run.stderr
        np.testing.assert_array_equal(tv.imread("c.zarr"), expected)
