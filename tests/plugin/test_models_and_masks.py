"""The widget's choice of model, and a Labels layer as the mask."""

import numpy as np
import pytest

import tvrestore as tv
from scenes import blocks, holes
from specimens import exposed, scattered, spots
from tvrestore.plugin._wording import in_labels

DATA, VALID = blocks((32, 36)).astype(np.float32) + 1, holes((32, 36))


def test_the_model(viewer, widget, run):
    viewer.add_image(DATA)
    assert not widget.model.shape.enabled
    assert not widget.model.couple_channels.enabled
    widget.model.noise.value, widget.model.regularizer.value = "poisson", "huber-tv"
    widget.model.shape.value, widget.model.bounds.second.value = "0.05", "1.8"
    model = {"noise": "poisson", "regularizer": tv.regularizers.HuberTV(0.05), "bounds": (0, 1.8)}
    np.testing.assert_array_equal(run().data, tv.denoise(DATA, **model))


@pytest.mark.slow
def test_colours_can_be_coupled(viewer, widget, run):
    colour = blocks((32, 36, 3))
    viewer.add_image(colour, rgb=True)
    widget.model.couple_channels.value = True
    expected = tv.denoise(colour, channel_axis=2, couple_channels=True, regularizer="auto")
    np.testing.assert_array_equal(run().data, expected)


def test_labels_mark_either_part(viewer, widget, run):
    viewer.add_image(DATA)
    widget.mask.value = viewer.add_labels(~VALID * 3, name="dust")
    layer = run()
    np.testing.assert_array_equal(layer.data, tv.denoise(DATA, mask=VALID, regularizer="auto"))
    assert layer.metadata["tvrestore"]["masking"] == {"source": "dust", "inverted": True}
    widget.fill_labelled.value = False
    np.testing.assert_array_equal(run().data, tv.denoise(DATA, mask=~VALID, regularizer="auto"))
    viewer.layers.remove("dust")
    assert (widget.mask.value, widget.fill_labelled.enabled) == (None, False)


def test_labels_of_another_image_are_refused(viewer, widget, run):
    viewer.add_image(DATA)
    widget.mask.value = labels = viewer.add_labels(np.ones((5, 5), int))
    assert run() is labels
    assert "drawn on this image" in widget.status.value


def test_a_layers_no_data_value_is_masked(viewer, widget, run):
    viewer.add_image(np.where(VALID, DATA, -99), metadata={"no_data": -99})
    expected = tv.denoise(DATA, mask=VALID, regularizer="auto")
    np.testing.assert_array_equal(run().data, np.where(VALID, expected, np.nan))
    assert "the result is NaN there" in widget.status.value


def test_invalid_samples_are_masked_and_become_a_layer(viewer, widget, run):
    hot = scattered(0.001)
    viewer.add_image(exposed(50 * spots(3)) + 900 * hot, name="frame", scale=(2, 2))
    widget.weight.value = "4"
    layer, marks = run(), viewer.layers["frame screened"]
    np.testing.assert_array_equal(marks.data, hot)
    assert (marks.visible, tuple(marks.scale)) == (False, (2, 2))
    assert f"{hot.sum()} hot pixels, now masked" in widget.status.value
    assert layer.metadata["tvrestore"]["result"]["regularizer"] == "tv-hessian"


def test_a_doubt_comes_first_and_once(viewer, widget, run):
    viewer.add_image(exposed(500 * spots(3)))
    widget.weight.value, widget.model.regularizer.value = "2000", "tv"
    (doubt,) = run().metadata["tvrestore"]["result"]["doubts"]
    assert widget.status.value.startswith(f"Doubt: {in_labels(doubt)}")
    assert widget.status.value.count(in_labels(doubt)) == 1
