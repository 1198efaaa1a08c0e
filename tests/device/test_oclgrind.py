"""Both loop shapes, on a simulator that reports races and stray access, and in strict clang."""

import json
import re
import runpy
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from processes import python
from tvrestore.device._sources import kernel_folder

SCRIPT = Path(__file__).with_name("every_kernel.py")
STRICT = [
    "clang",
    "-x",
    "cl",
    "-cl-std=CL1.2",
    "-target",
    "spir64",
    "-fsyntax-only",
    "-pedantic-errors",
]


@pytest.mark.skipif(
    not all(map(shutil.which, ("oclgrind", "clang"))), reason="Oclgrind or clang is not installed"
)
@pytest.mark.parametrize(
    "loop_shape", [pytest.param("cpu", marks=pytest.mark.slow), "gpu"], indirect=True
)
def test_every_kernel_is_strict_opencl_with_no_race_and_no_stray_access(
    loop_shape, tmp_path, monkeypatch
):
    log, saved = tmp_path / "log", tmp_path / "objectives.npy"
    simulator = ["oclgrind", "--data-races", "--uniform-writes", "--log", log]
    run = python(
        SCRIPT,
        saved,
        tmp_path / "programs",
        prefix=simulator,
        TVRESTORE_DEVICE="oclgrind",
        PYOPENCL_NO_CACHE="1",
    )
    assert run.returncode == 0, run.stderr
    assert log.read_text() == ""
    monkeypatch.delenv("TVRESTORE_LOOP_SHAPE")  # The device's own kernels are mostly built by now.
    np.testing.assert_allclose(np.load(saved), runpy.run_path(SCRIPT)["objectives"](), rtol=1e-4)
    text = "".join(path.read_text() for path in kernel_folder().rglob("*.cl"))
    unused = {"gather"} if loop_shape == "cpu" else set()
    assert set(run.stdout.split()) == set(re.findall(r"__kernel void (\w+)", text)) - unused
    for source, options in json.loads((tmp_path / "programs").read_text()):
        run = subprocess.run(
            [*STRICT, *options.split(), "-"], input=source, capture_output=True, text=True
        )
        assert run.returncode == 0, run.stderr
