"""What is copied as Python or as a command makes the layer again."""

import shlex
from pathlib import Path

import numpy as np
import pytest
from qtpy.QtWidgets import QApplication

from processes import python
from scans import counts_of, discs, scanned
from scenes import blocks, holes, lopsided, rms
from tvrestore.cli._app import app
from tvrestore.files._image import ImageFile
from tvrestore.files._reading import read_image
from tvrestore.files._writing import write_image
from unmixing_judge import mixed

NAME = 'it\'s "a" $(b) {c}'


@pytest.fixture
def opened(viewer, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def open_as_file(data, axes, name=NAME, **description):
        write_image(
            path := tmp_path / f"{name}.tif",
            ImageFile(data.astype(np.float32), axes, **description),
        )
        return viewer.open(path, plugin="napari-tvrestore")[0]

    return open_as_file


@pytest.fixture
def repeated(viewer, press):
    """Run a widget, and then both copies. `part` takes the top layer from the command's output."""

    def repeat(widget, part=lambda data: data):
        press(widget)
        expected, count = viewer.layers[-1].data, len(viewer.layers)
        widget.copying.command.native.click()
        words = shlex.split(QApplication.clipboard().text())
        app(words[1:], standalone_mode=False)
        assert rms(part(read_image(Path(words[3])).data), expected) <= 1e-6 * np.ptp(expected)
        widget.copying.python.native.click()
        exec(QApplication.clipboard().text(), {"viewer": viewer})
        assert len(viewer.layers) > count
        np.testing.assert_array_equal(viewer.layers[-1].data, expected)

    return repeat


def test_denoising_with_a_model_and_a_mask(viewer, opened, dock, repeated):
    opened(blocks((4, 20, 24)), "ZYX", steps={"Z": 2, "Y": 0.5, "X": 0.5}, unit="µm")
    widget = dock("Denoise")
    widget.mask.value = viewer.add_labels(~holes((20, 24)), name="dust")
    write_image(Path("dust.tif"), ImageFile(widget.mask.value.data.astype(np.uint8), "YX"))
    (
        widget.model.regularizer.value,
        widget.model.bounds.first.value,
        widget.stopping.max_iter.value,
    ) = (
        "huber-tv",
        "-1",
        "900",
    )
    repeated(widget)


@pytest.mark.sampled(3)
@pytest.mark.parametrize("kind", ["gaussian", "confocal", "given"])
def test_deblurring(opened, dock, repeated, kind):
    psf = opened(lopsided((3, 3)), "YX", "psf")
    opened(blocks((20, 24)), "YX", steps={"Y": 0.1, "X": 0.1}, unit="µm")
    widget = dock("Deblur")
    widget.psf.kind.value, widget.psf.layer.value, widget.psf.width.first.value = kind, psf, "0.2"
    widget.psf.na.value, widget.psf.light.first.value, widget.weight.value = "1.4", "520", "0.05"
    repeated(widget)


def test_unmixing(opened, dock, repeated):
    cube, spectra, _ = mixed((12, 20))
    np.savetxt("s.csv", spectra, delimiter=",")
    opened(np.moveaxis(cube, -1, 0), "CYX")
    widget = dock("Unmix")
    widget.file.value = "s.csv"
    repeated(widget, lambda maps: maps[-1])


def test_reconstruction(opened, dock, repeated):
    counts = np.stack([counts_of(0.05 * scanned(discs(32), np.arange(0, 180, 6), 1))] * 3, axis=1)
    flat = opened(0 * counts[0] + 10_000, "YX", "flat")
    opened(counts, "ZYX")
    widget = dock("Reconstruct")
    widget.scan.angles.line_edit.value, widget.scan.flat.value, widget.scan.rows.first.value = (
        "0:180",
        flat,
        "1",
    )
    repeated(widget)


def test_decomposition(opened, dock, repeated):
    opened(200 * blocks((20, 24)), "YX")
    repeated(dock("Decompose"), lambda parts: parts[0])


def test_napari_starts_without_opencl_and_the_plugin_adds_no_dask():
    script = """
import sys, napari, npe2
manager = npe2.PluginManager.instance()
manager.discover()
assert "napari-tvrestore" in manager
print(*sys.modules)
"""
    loaded = python("-c", script).stdout.split()
    assert "napari" in loaded
    assert not {"tvrestore", "pyopencl", "dask", "distributed"} & set(loaded)
