"""Both loop shapes, on a simulator that reports races and access out of bounds."""

import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

from processes import python
from tvrestore.device._sources import kernel_folder

SCRIPT = Path(__file__).with_name("every_kernel.py")


@pytest.mark.skipif(not shutil.which("oclgrind"), reason="Oclgrind is not installed")
def test_no_race_and_no_stray_access(loop_shape, tmp_path):
    log, saved = tmp_path / "log", tmp_path / "objectives.npy"
    simulator = ["oclgrind", "--data-races", "--uniform-writes", "--log", log]
    run = python(
        SCRIPT, saved, prefix=simulator, TVRESTORE_DEVICE="oclgrind", PYOPENCL_NO_CACHE="1"
    )
    assert run.returncode == 0, run.stderr
    assert log.read_text() == ""
    np.testing.assert_allclose(np.load(saved), runpy.run_path(SCRIPT)["objectives"](), rtol=1e-4)
    text = "".join(path.read_text() for path in kernel_folder().rglob("*.cl"))
    assert set(run.stdout.split()) == set(re.findall(r"__kernel void (\w+)", text))
