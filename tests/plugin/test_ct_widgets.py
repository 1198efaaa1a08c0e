"""The Reconstruct and Decompose widgets, and the reader of scans."""

import h5py
import numpy as np
import pytest

import tvrestore as tv
from scans import counts_of, discs, scanned
from scenes import blocks, rms
from tvrestore.frontend._scripts import Script

ANGLES = np.arange(0, 180, 5)
TRUTH = discs(48)
RAYS = scanned(TRUTH, ANGLES, 3.5)


def test_a_file_is_previewed_and_reconstructed_alike(viewer, dock, press, previewed, tmp_path):
    counts = np.stack([counts_of(0.05 * RAYS)] * 3, axis=1)
    with h5py.File(tmp_path / "scan.h5", "w") as file:
        fields = {"data_white": 0 * counts[:1] + 10_000, "data_dark": 0 * counts[:1] + 100}
        file.create_group("exchange").update(data=counts, theta=ANGLES, **fields)
    viewer.open(tmp_path / "scan.h5", plugin="napari-tvrestore")
    widget = dock("Reconstruct")
    widget.previews.value = True
    sharp = previewed(widget).data
    assert widget.scan.center.value == pytest.approx(27.5, abs=0.1)
    widget.scan.center.value = 24
    assert rms(20 * previewed(widget).data, TRUTH) > 2 * rms(20 * sharp, TRUTH)
    widget.scan.center.value, widget.weight.value = 27.5, "0.02"
    preview = previewed(widget).data
    press(widget)
    assert [each.name for each in viewer.layers] == ["scan", "scan reconstructed"]
    assert viewer.layers[-1].metadata["tvrestore"]["result"]["center"] == 27.5
    assert rms(viewer.layers[-1].data[1], preview) < 0.005 * preview.max()


@pytest.mark.slow
def test_the_sample_takes_one_click(viewer, dock, press):
    viewer.open_sample("napari-tvrestore", "scan")
    press(widget := dock("Reconstruct"))
    volume = viewer.layers[-1]
    assert (volume.data.shape, tuple(volume.scale)) == ((4, 192, 192), (50, 50, 50))
    assert widget.scan.center.value == pytest.approx(100, abs=0.2)


@pytest.mark.slow
def test_a_cones_middle_slice_is_previewed(viewer, dock, press, previewed):
    viewer.open_sample("napari-tvrestore", "cone")
    widget = dock("Reconstruct")
    widget.previews.value, widget.model.quick.value = True, "fbp"
    preview = previewed(widget).data
    assert widget.scan.center.value == pytest.approx(49.3, abs=0.15)
    press(widget)
    volume = viewer.layers[-1]
    assert tuple(volume.scale) == (500, 500, 500)
    assert rms(volume.data[48], preview) < 0.5 * preview.std()


@pytest.mark.slow
def test_a_beam_is_typed_in(viewer, dock, press):
    viewer.add_image(tv.project(TRUTH, 2 * ANGLES, beam=tv.FanBeam(30, 120, 2)))
    widget = dock("Reconstruct")
    widget.scan.angles.line_edit.value, widget.weight.value = "0:360", "0.01"
    widget.scan.distances.first.value, widget.scan.distances.second.value = "30", "120"
    widget.scan.detector.first.value = "2"
    press(widget)
    result = viewer.layers[-1]
    assert (rms(result.data, TRUTH) < 0.02, tuple(result.scale)) == (True, (500, 500))
    script = Script(result.metadata["tvrestore"], result.metadata["tvrestore_origin"])
    assert (
        "--source-to-axis=30.0 --source-to-detector=120.0 --detector-pixel" in script.as_command()
    )
    exec(script.as_python(), {"viewer": viewer})
    assert rms(viewer.layers[-1].data, result.data) < 1e-3


def test_missing_angles_are_asked_for(viewer, dock, press):
    viewer.add_image(RAYS)
    press(widget := dock("Reconstruct"))
    assert "angles are not known" in widget.status.value


@pytest.mark.sampled(2)
@pytest.mark.parametrize("is_scan", [False, True])
def test_geometry_texture_and_their_sum(viewer, dock, press, previewed, is_scan):
    viewer.add_image(RAYS if is_scan else blocks((30, 40, 3)).clip(0, 1), name="a", rgb=not is_scan)
    widget = dock("Decompose")
    widget.is_scan.value, widget.scan.angles.line_edit.value = is_scan, "0:180"
    widget.model.noise_bound.value, widget.weight.value, widget.previews.value = (
        "1" * is_scan,
        "0.25",
        True,
    )
    preview = previewed(widget).data
    press(widget)
    total, texture, geometry = viewer.layers[1:]
    assert (total.name, texture.name, geometry.name) == ("a sum", "a texture", "a geometry")
    rest = total.data - geometry.data
    np.testing.assert_allclose(rest if is_scan else rest.mean(axis=-1), texture.data, atol=1e-6)
    assert rms(preview, geometry.data) < rms(total.data, geometry.data)
