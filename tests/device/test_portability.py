"""The kernels shadow no built-in, and give the same on another implementation."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from processes import python
from tvrestore.device._sources import kernel_folder

INTEL = Path(sys.prefix, "intel")


@pytest.mark.skipif(not shutil.which("clang"), reason="clang is not installed")
def test_no_name_is_that_of_a_built_in():
    folder = subprocess.check_output(["clang", "-print-resource-dir"], text=True).strip()
    header = re.sub(r"(?s)/\*.*?\*/|//[^\n]*", "", Path(folder, "include/opencl-c.h").read_text())
    built_ins = set(re.findall(r"(\w+)\(", header)) - {"defined", "__attribute__"}
    assert {"mix", "step", "length"} <= built_ins
    stand_ins = (kernel_folder() / "loops/built_ins.cl").read_text()
    called = {*re.findall(r"(\w+)\(", stand_ins), "vload8", "vstore8"}
    for path in kernel_folder().rglob("*.cl"):
        code = re.sub(r"//.*", "", path.read_text())
        assert not built_ins & set(re.findall(r"\w+", code)) - called, path
        assert not built_ins & set(re.findall(r"(\w+)\b(?!\()", code)) - {"log"}, path


@pytest.mark.skipif(not INTEL.is_dir(), reason="TVRESTORE_TEST_INTEL=1 scripts/test installs it")
def test_intels_runtime_is_found_and_gives_the_known_answers(loop_shape):
    run = python(
        "-m", "tvrestore", "devices", "--check", "--device=cpu:0", PYTHONUSERBASE=str(INTEL)
    )
    assert run.returncode == 0, run.stdout + run.stderr
    assert (
        run.stdout.index("Intel(R) OpenCL")
        < run.stdout.index(" ok ")
        < run.stdout.index("Portable")
    )
