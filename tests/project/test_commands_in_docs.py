"""The manual's commands run, on small stand-ins for the files that they name."""

import re
import shlex
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import h5py
import numpy as np
import pytest
import zarr
from scipy.ndimage import gaussian_filter
from skimage.io import imsave

from scans import counts_of, discs, scanned
from scenes import blocks
from tvrestore.cli._app import app
from tvrestore.files._image import ImageFile
from tvrestore.files._writing import write_image
from unmixing_judge import mixed

ROOT = Path(__file__).parents[2]
BLOCKS = [
    pytest.param(block, id=f"{page.stem}-{k}")
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    for k, block in enumerate(re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text("utf-8")))
]


def save(name, data, axes):
    Path(name).parent.mkdir(exist_ok=True)
    steps = {axis: 0.1 for axis in axes if axis in "ZYX"}
    write_image(Path(name), ImageFile(data.astype(np.float32), axes, steps, "µm"))


@pytest.fixture
def _stand_ins(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    stack, (cube, spectra, _), beads = (
        100 * blocks((6, 20, 24)),
        mixed((12, 20)),
        np.zeros((21, 48, 48)),
    )
    beads[10, 24, 24] = 1e5
    save("beads.tif", rng.normal(gaussian_filter(beads, 1.2), 1), "ZYX")
    for name in ("stack.tif", "grid.tif", "lightsheet.tif", "raw/a.tif", "in.npy"):
        save(name, stack, "ZYX")
    for name in ("cells.tif", "picture.tif"):
        save(name, stack[0], "YX")
    for name in ("lambda.lsm", "mixture.lsm"):
        save("cube.tif", np.moveaxis(cube, -1, 0), "CYX")
        Path("cube.tif").rename(name)
    save("in.tif", stack[:2], "CYX")
    np.savetxt("spectra.csv", spectra, delimiter=",")
    imsave("dust.png", 255 * np.eye(20, 24, dtype=np.uint8), check_contrast=False)
    zarr.create_array("in.zarr", data=stack)

    angles = np.arange(0, 180, 9)
    counts = np.stack([counts_of(0.05 * scanned(discs(24), angles))] * 2, axis=1)
    with h5py.File("tooth.h5", "w") as file:
        file.create_group("exchange").update(data=counts, theta=angles)
    save("neutron.tif", counts_of(0.05 * scanned(discs(24), np.linspace(0, 360, 31))), "YX")
    for name, frames in (
        ("projections", counts),
        ("frames", counts),
        ("flats", 0 * counts[:1] + 10_000),
        ("darks", 0 * counts[:1]),
    ):
        for k, frame in enumerate(frames):
            save(f"{name}/{k}.tif", frame, "YX")
    for k, view in enumerate(counts[::2, 0], 1):
        save(f"foam/foam_{k}.tif", np.tile(view, (504, 1)), "YX")
    Path("foam/foam.xtekct").write_text(
        "SrcToObject=100\nSrcToDetector=400\nDetectorPixelSizeX=0.2\nAngularStep=-18\n"
    )


@pytest.mark.sampled(3)
@pytest.mark.usefixtures("_stand_ins")
@pytest.mark.parametrize("block", BLOCKS)
def test_block(block):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    block = block.replace("node:8786", f"127.0.0.1:{port}").replace("/shared/", "")
    with ExitStack() as running:
        for line in block.splitlines():
            program, *words = shlex.split(line, comments=True)
            if program == "tvrestore":
                again = ["--overwrite"] * (words[0] != "devices")
                assert not app([*words, *again], standalone_mode=False), line
            elif program == "dask":
                local = ["--host", "127.0.0.1", "--no-dashboard"]
                local += (
                    ["--port", port, "--dashboard-address", "127.0.0.1:0"]
                    if words[0] == "scheduler"
                    else ["--no-nanny", "--dashboard-address", "127.0.0.1:0"]
                )
                process = running.enter_context(
                    subprocess.Popen([sys.executable, "-m", "dask", *words, *local])
                )
                running.callback(process.kill)
            elif program == "pip":  # as scripts/test does, with another extra
                for extra in words[-1].strip(".[]").split(","):
                    assert f"\n{extra} = [" in (ROOT / "pyproject.toml").read_text()
            else:
                assert (ROOT / (words[0] if program == "python" else program)).is_file()
