import re
from pathlib import Path

import tifffile

import tvrestore as tv
from scenes import rms
from tvrestore.frontend._known_answers import CASES
from tvrestore.frontend._samples import clean_cells
from tvrestore.frontend._tasks import TASKS
from tvrestore.problems._units import Units


def test_devices(command):
    run = command("devices")
    assert run.code == 0
    assert f"{tv.denoise([0, 1], 1).device} (default)" in run.out


def test_version(command):
    assert command("--version").out == f"tvrestore {tv.__version__}\n"


def test_the_demo_without_a_display(command, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    Path("tvrestore-demo").mkdir()
    assert command("demo").code == 0
    folder, truth = Path("tvrestore-demo-2"), 100 + 8 * clean_cells()
    noisy, denoised = (tifffile.imread(folder / name) for name in ("noisy.tif", "denoised.tif"))
    assert rms(denoised, truth) < rms(noisy, truth) / 3
    assert (folder / "report.png").is_file()


def test_the_check_of_devices_passes_and_would_notice_a_fault(command, monkeypatch):
    run = command("devices", "--check", "--device", "cpu")
    assert (run.code, run.out.count(" ok ")) == (0, len(CASES))
    assert all(f"  {name}" in run.out for name in TASKS)
    monkeypatch.setattr(Units, "to_user", lambda _, values, out: out.fill(0))
    run = command("devices", "--check", "--device", "cpu")
    assert run.code == 1
    assert re.search(r"denoise +FAILED", run.out)
