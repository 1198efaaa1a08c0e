"""Convolution by transforms on the device, against SciPy's."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import convolve

from tvrestore.device._choice import choose_device
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Workspace
from tvrestore.operators._filter import FourierFilter, Window


@st.composite
def windows(draw, dims):
    image, kernel = (draw(st.tuples(*[st.integers(1, most)] * dims)) for most in (45, 12))
    full = np.add(image, kernel) - 1
    first = tuple(draw(st.integers(0, int(n) - 1)) for n in full)
    return Window(image, kernel, first, tuple(draw(st.integers(1, int(n))) for n in full - first))


@pytest.mark.usefixtures("loop_shape")
@pytest.mark.parametrize("dims", [2, 3])
@given(st.data())
def test_any_window_and_its_adjoint(dims, data):
    window, rng = data.draw(windows(dims)), np.random.default_rng(0)
    kernel, x, y = (
        rng.random(window.kernel),
        rng.random((2, *window.image)),
        rng.random((2, *window.shape)),
    )
    with Workspace(choose_device(), Grid((2,), window.image, (1,) * dims), "f", {}) as source:
        target = source.on_grid(Grid((2,), window.shape, (1,) * dims))
        operator = FourierFilter(window, kernel, source, target)
        image, seen = source.field(), target.field()
        source.write(image, x)
        operator.forward(seen, image)
        forward = target.read(seen)[0]
        target.write(seen, y)
        operator.adjoint(image, seen)
        back = source.read(image)[0]
    part = (..., *map(slice, window.first, np.add(window.first, window.shape)))
    np.testing.assert_allclose(forward, convolve(x, kernel[None])[part], atol=2e-6 * kernel.sum())
    assert np.sum(back * x) == pytest.approx(np.sum(forward * y), abs=1e-6 * kernel.sum() * y.size)
