"""The folders show the architecture, imports point one way, and importing the package is light."""

import ast
import graphlib
import inspect
from pathlib import Path

import numpy as np
import pytest

import tvrestore
from processes import python
from scans import discs
from tvrestore.frontend._tasks import TASKS

PACKAGE = Path(tvrestore.__file__).parent
LAYERS = [
    "device",
    "operators",
    "functionals",
    "problems",
    "solvers",
    "estimate",
    "tiling",
    "tasks",
    "files",
    "frontend",
]
FRONT_ENDS = ["cli", "plugin"]
# What a front end takes from a file or a layer, in place of an option.
INPUTS = {
    "psf",
    "psf_spacing",
    "spectra",
    "angles",
    "beam",
    "slices",
    "angle_unit",
    "mask",
    "out",
    "callback",
}
GEOMETRY = {"axes", "spacing", "channel_axis"}


def imports():
    """Return the private modules that each one imports, wherever in it the statement stands."""
    paths = [path for path in PACKAGE.rglob("_*.py") if not path.name.startswith("__")]
    modules = {
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path for path in paths
    }
    return {
        name: modules.keys()
        & {
            each
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(node, ast.ImportFrom)
            for each in (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
        }
        for name, path in modules.items()
    }


def test_imports_point_down():
    for name, imported in imports().items():
        own = name.split(".")[1]
        below = LAYERS if own in FRONT_ENDS else LAYERS[: LAYERS.index(own) if own in LAYERS else 0]
        layers = {each.split(".")[1] for each in imported if each.count(".") > 1}
        assert layers <= {own, *below}, name


def test_no_modules_import_each_other():
    graph = imports()
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(graph) > 100


def test_no_folder_is_a_heap():
    sizes = {
        path.parent: len(list(path.parent.glob("*.py"))) for path in PACKAGE.rglob("__init__.py")
    }
    assert max(sizes.values()) <= 16, sizes


@pytest.mark.parametrize("task", TASKS.values(), ids=TASKS)
def test_every_argument_of_a_task_reaches_the_front_ends(task):
    _, *names = inspect.signature(task.function).parameters
    assert set(names) - INPUTS - GEOMETRY == set(task.options)


def test_importing_loads_no_front_end_and_no_device():
    loaded = python("-c", "import sys, tvrestore; print(*sys.modules)").stdout.split()
    assert "tvrestore" in loaded
    assert not {"napari", "qtpy", "dask", "pyopencl", "matplotlib", "click", "scipy"} & set(loaded)


@pytest.mark.parametrize(
    "words", ["denoise in.npy out.tif", "reconstruct in.npy out.tif --angles 0:180"]
)
def test_a_command_loads_little(words, tmp_path, rng):
    np.save(
        tmp_path / "in.npy", rng.normal(tvrestore.project(discs(32), np.arange(0, 180, 5)), 0.1)
    )
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
    run = python(
        "-c", script + "from tvrestore.__main__ import run; run()", *words.split(), cwd=tmp_path
    )
    assert run.returncode == 0, run.stderr
    slow = {"dask", "pydantic", "rich", "skimage", "scipy.optimize", "scipy.signal", "scipy.stats"}
    assert not slow & set(run.stdout.split())
