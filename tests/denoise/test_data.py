"""Any real type, layout, shape, offset and scale."""

import dask.array as da
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tvrestore as tv
from scenes import blocks, rms


def agree(first, second, scale=1.0, offset=0.0):
    distance = rms(first.image, (second.image.astype(float) - offset) / scale)
    return distance <= first.error_bound + second.error_bound / abs(scale) + 1e-7


@pytest.mark.parametrize(
    "dtype", ["u1", "i1", "u2", ">u2", "i2", "u4", "i8", "u8", "f2", "f4", ">f4", "f8", ">f8", "g"]
)
def test_types_are_not_rescaled(dtype):
    counts = np.round(60 * blocks((20, 23)) + 30)
    result = tv.denoise(counts.astype(dtype), 8)
    assert result.image.dtype == (np.float64 if dtype in ("f8", ">f8", "g") else np.float32)
    assert agree(tv.denoise(counts, 8), result)


def test_booleans_and_lists():
    np.testing.assert_allclose(
        tv.denoise([False, True], 0.25, tol=1e-9).image, [0.25, 0.75], atol=1e-4
    )


@pytest.mark.parametrize("automatic", [False, True])
def test_camera_counts_and_their_fractions_give_the_same(automatic):
    counts = np.round(1000 + 50 * blocks((64, 70))).astype(np.uint16)
    raw, floats, fractions = (
        tv.denoise(data, "auto" if automatic else 5 * scale)
        for data, scale in [(counts, 1), (counts.astype(float), 1), (counts / 65535, 1 / 65535)]
    )
    assert raw.image.min() > 900
    assert agree(raw, floats)
    assert agree(raw, fractions, 1 / 65535)
    assert fractions.weight * 65535 == pytest.approx(raw.weight, rel=1e-3)


@given(
    exponent=st.integers(-140, 140), offset=st.sampled_from([0, 3, -3e4, 1e9]), flip=st.booleans()
)
def test_scale_and_offset_change_nothing(exponent, offset, flip):
    data, scale = blocks((12, 15)), (-1 if flip else 1) * 10.0**exponent
    moved = tv.denoise((data + offset) * scale, 0.1 * abs(scale))
    assert agree(tv.denoise(data, 0.1), moved, scale, offset * scale)


@given(order=st.permutations(range(3)))
def test_the_order_of_axes_changes_nothing(order):
    data, spacing = blocks((6, 35, 10)), np.array([3.0, 1, 2])
    turned = tv.denoise(data.transpose(order), 0.1, spacing=spacing[order] * 1e-6)
    plain = tv.denoise(data, 0.1, spacing=spacing)
    assert rms(turned, plain.image.transpose(order)) <= turned.error_bound + plain.error_bound


@pytest.mark.parametrize(
    "view",
    [
        np.asfortranarray,
        lambda a: a[::-1, ::2],
        lambda a: np.broadcast_to(a[0], a.shape),
        da.from_array,
    ],
)
def test_memory_layouts(view):
    data = view(blocks((20, 44)))
    np.testing.assert_array_equal(tv.denoise(data, 0.1), tv.denoise(np.array(data, order="C"), 0.1))


@pytest.mark.parametrize(
    "shape", [(1,), (2,), (1, 1), (1, 9), (9, 1), (300, 2), (1, 8, 1), (2, 2, 2)]
)
def test_thin_shapes(shape):
    data = blocks(shape)
    result = tv.denoise(data, 0.05)
    assert result.image.shape == shape
    assert result.image.mean() == pytest.approx(data.mean(), abs=result.error_bound + 1e-9)
    assert tv.denoise(data).converged


def test_other_axes_count_independent_images(loop_shape):
    data = blocks((3, 14, 2, 17))
    weights = [0.05, 0.2]
    whole = tv.denoise(data, weights, axes=(1, 3), channel_axis=2, tol=1e-8)
    parts = {(t, c): tv.denoise(data[t, :, c], weights[c], tol=1e-8) for t, c in np.ndindex(3, 2)}
    assert max(rms(whole.image[t, :, c], part) for (t, c), part in parts.items()) < 1e-4
    assert whole.objective == pytest.approx(sum(part.objective for part in parts.values()))
    np.testing.assert_array_equal(whole.weight, weights)


def test_the_input_is_left_alone():
    data = blocks((10, 12))
    data.flags.writeable = False
    for weight in (0, 0.1, 1e6):
        assert not np.shares_memory(tv.denoise(data, weight).image, data)


def test_saturated_blocks_stay_in_range():
    data = np.kron(np.indices((4, 4)).sum(axis=0) % 2, np.ones((9, 9)))
    image = tv.denoise(data, 0.02, tol=1e-2).image
    assert image.min() >= 0
    assert image.max() <= 1


@pytest.mark.parametrize(("spacing", "shift"), [((1, 1, 1), 0.05), ((4, 1, 1), 0.0125)])
def test_plateaus_move_by_the_closed_form(spacing, shift):
    data = np.zeros((8, 16, 16))
    data[4:] = 1
    result = tv.denoise(data, 0.2, spacing=spacing)
    assert rms(result, np.abs(data - shift)) <= result.error_bound < 0.003


def test_weight_zero_gives_the_input_back():
    data = blocks((10, 12))
    result = tv.denoise(data, 0)
    np.testing.assert_array_equal(result.image, data)
    assert (result.gap, result.objective, result.error_bound, result.converged) == (0, 0, 0, True)
    np.testing.assert_array_equal(tv.denoise(data, 0, bounds=(0, 1)), data.clip(0, 1))


def test_constant_images_are_their_own_minimisers():
    data = np.arange(3.0)[:, None, None] * np.ones((3, 20, 20))
    result = tv.denoise(data, 5, axes=(1, 2))
    np.testing.assert_array_equal(result.image, data)
    assert result.gap == 0


@pytest.mark.parametrize("weight", [1e3, 1e300])
def test_a_huge_weight_gives_the_mean_at_once(weight):
    data = blocks((9, 40, 50))
    result = tv.denoise(data, weight, spacing=(3, 1, 1))
    np.testing.assert_allclose(result.image, data.mean(), rtol=1e-6)
    assert result.iterations == 0


def test_a_long_signal_is_summed_accurately(rng):
    data = rng.normal(size=3_000_000).astype(np.float32)
    result = tv.denoise(data, 0.5, tol=1e-2)
    u = result.image.astype(float)
    expected = ((u - data) ** 2).sum() / 2 + 0.5 * np.abs(np.diff(u)).sum()
    assert result.objective == pytest.approx(expected, rel=1e-6)
