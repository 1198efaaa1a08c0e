"""Choosing a device, and living without one."""

import sys
import tracemalloc
from dataclasses import replace

import dask.array as da
import numpy as np
import pytest

import tvrestore as tv
from processes import python
from scenes import blocks
from tvrestore.device import _choice, _errors

TRY_TO_DENOISE = """
import tvrestore as tv, tvrestore.plugin.widgets._denoise
try:
    tv.denoise([0, 1.0], 0.1)
except tv.DeviceError as error:
    print(error)
"""
NO_PLATFORM = """
import pyopencl as cl
def none():
    raise cl.LogicError("clGetPlatformIDs failed: PLATFORM_NOT_FOUND_KHR")
cl.get_platforms = none
"""


def test_by_kind_by_name_and_from_the_environment(monkeypatch):
    name = tv.denoise([0, 1], 0.1, device="cpu").device
    assert tv.denoise([0, 1], 0.1, device=name[2:-2].upper()).device == name
    monkeypatch.setenv("TVRESTORE_DEVICE", "abacus")
    with pytest.raises(tv.DeviceError, match=f"TVRESTORE_DEVICE is 'abacus'.*{name[:5]}"):
        tv.denoise([0, 1], 0.1)
    assert tv.denoise([0, 1], 0.1, device="cpu").converged


def test_a_discrete_gpu_is_the_best():
    cpu = _choice.choose_device("cpu")
    ranked = [
        replace(cpu, kind="other"),
        replace(cpu, units=64),
        replace(cpu, kind="gpu", units=96),
        replace(cpu, kind="gpu", units=20, is_discrete=True),
    ]
    assert sorted(ranked, key=_choice._merit, reverse=True) == ranked[::-1]


@pytest.fixture
def cards(monkeypatch):
    """Two identical GPUs and a CPU, all of which are the real device."""
    real = _choice.choose_device("cpu")
    devices = _choice._ranked(
        [replace(real, name=n, kind=k) for n, k in [("A", "gpu")] * 2 + [("B", "cpu")]]
    )
    monkeypatch.delenv("TVRESTORE_DEVICE", raising=False)
    monkeypatch.setattr(_choice, "list_devices", lambda: devices)
    return devices


def test_identical_cards_by_number_and_in_turn(cards, monkeypatch):
    assert [_choice.choose_device(each) for each in ("gpu:0", "GPU:1", "cpu:0")] == cards
    with pytest.raises(tv.DeviceError, match=r"'gpu:2'.*gpu:0.*gpu:1"):
        _choice.choose_device("gpu:2")
    for number in range(3):
        monkeypatch.setattr(_choice, "process_number", lambda number=number: number)
        assert _choice.choose_device() is cards[number % 2]


def test_processes_that_run_together_have_different_numbers(tmp_path):
    script = (
        "from tvrestore.device._turns import process_number; print(process_number(), flush=True)"
    )
    child = f"subprocess.run([sys.executable, '-c', {script!r}])"
    outer = f"{script}; import subprocess, sys; {child}; {child}"
    assert python("-c", outer, TMPDIR=str(tmp_path)).stdout.split() == ["0", "1", "1"]


def test_a_device_that_cannot_build_is_passed_over_with_one_notice(cards):
    for card in cards[:2]:
        card._options = "-Dvalues=+"
    with pytest.warns(UserWarning, match=r"A .*cannot run a kernel \(.*Until then B") as notices:
        assert [_choice.choose_device() for _ in range(2)] == [cards[2]] * 2
    assert len(notices) == 2
    with pytest.raises(tv.DeviceError, match="No OpenCL device is usable"):
        _choice.choose_device("gpu")


def test_a_pocl_that_cannot_build_names_the_extra():
    run = python(
        "-m",
        "tvrestore",
        "devices",
        POCL_EXTRA_BUILD_FLAGS="-Dvalues=+",
        TVRESTORE_DEVICE="pthread",
    )
    assert run.returncode == 1
    assert 'pip install "napari-tvrestore[intel]"' in run.stderr


def test_no_platform():
    assert "No OpenCL device was found" in python("-c", NO_PLATFORM + TRY_TO_DENOISE).stdout
    run = python("-c", NO_PLATFORM + "from tvrestore.cli._app import main; main()", "devices")
    assert run.returncode == 1
    assert _errors.driver_advice() in run.stderr
    assert "Traceback" not in run.stderr


@pytest.mark.skipif(sys.platform != "linux", reason="the embedded PoCL is for Linux")
def test_pocl_without_a_linker_does_not_abort(tmp_path):
    bare = {"PATH": str(tmp_path), "TVRESTORE_DEVICE": "pthread"}
    run = python("-c", TRY_TO_DENOISE, **bare)
    assert run.returncode == 0
    assert "apt install binutils" in run.stdout
    listing = python("-m", "tvrestore", "devices", **bare)
    assert "Not usable" in listing.stdout
    assert "apt install binutils" in listing.stderr


@pytest.mark.parametrize(
    ("system", "words"), [("darwin", "macOS"), ("win32", "Intel"), ("linux", "apt")]
)
def test_the_advice_fits_the_system(monkeypatch, system, words):
    monkeypatch.setattr(_errors.sys, "platform", system)
    assert words in _errors.driver_advice()


def test_a_device_with_one_megabyte(device):
    device(memory=10**6)
    assert tv.denoise(blocks((64, 64)), 0.1).converged
    assert tv.denoise(blocks((256, 256)), 0.1).tiles > 1
    with pytest.raises(tv.DeviceError, match=r"256 × 256 needs about [\d.]+ MB"):
        tv.denoise(blocks((256, 256)), 0.1, tile=256)


@pytest.mark.parametrize(
    "huge", [np.broadcast_to(np.uint8(0), (10**5,) * 3), da.zeros((10**4,) * 3, chunks=5000)]
)
def test_what_cannot_fit_is_refused_unread(huge):
    with pytest.raises(tv.DeviceError, match="TB"):
        tv.denoise(huge)


@pytest.mark.parametrize(("shape", "copies"), [((700, 700), 6), ((96, 96, 96), 7)])
@pytest.mark.parametrize("offset", [0, 3000])
def test_peak_memory(shape, copies, offset):
    data = (100 * blocks(shape) + 100 + offset).astype(np.uint16)
    tv.denoise(data, 10, device="cpu")
    tracemalloc.start()
    tv.denoise(data, 10, device="cpu")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= copies * 4 * data.size
