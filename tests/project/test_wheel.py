"""A wheel, built from the source archive, works away from the checkout."""

import zipfile
from pathlib import Path

from processes import python

USE = """
import sys, tvrestore as tv
from npe2 import PluginManifest
from tvrestore.device._sources import kernel_folder
manifest = PluginManifest.from_distribution("napari-tvrestore")
for path in (tv.__file__, kernel_folder(), manifest._source_file):
    assert str(path).startswith(sys.argv[1]), path
print(tv.denoise([0, 1], 0.1).status)
"""


def test_the_wheel_holds_the_kernels_and_the_plugin(tmp_path):
    built = python("-m", "build", "--no-isolation", "--outdir", tmp_path, Path(__file__).parents[2])
    assert built.returncode == 0, built.stderr
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site := tmp_path / "site")
    used = python("-c", USE, site, cwd=tmp_path, PYTHONPATH=str(site))
    assert used.stdout == "converged\n", used.stderr
