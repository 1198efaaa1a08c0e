"""What only a GPU needs: transforms that stay on it, and launches that stay short."""

from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import fft, ndimage

import tvrestore as tv
from scans import discs
from scenes import blocks, lopsided
from tvrestore.device import _workspace
from tvrestore.device._choice import choose_device
from tvrestore.device._device import Kernel
from tvrestore.device._grid import Grid
from tvrestore.device._workspace import Workspace
from tvrestore.operators._cosines import Cosines
from tvrestore.operators.blur._blur import Blur
from tvrestore.operators.blur._extended import ExtendedBlur
from tvrestore.problems.inverse._problem import DeviceInverse

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning", "ignore::tvrestore.ConvergenceWarning"
)

WIDE = lopsided((41, 41))
SHAPES = st.lists(st.integers(1, 23), min_size=2, max_size=3).map(tuple)


@pytest.fixture(autouse=True)
def _gpu_shape(monkeypatch):
    monkeypatch.setenv("TVRESTORE_LOOP_SHAPE", "gpu")


def workspace_for(shape):
    return Workspace(choose_device(), Grid((2,), shape, (1.0,) * len(shape)), np.float32, {})


@given(shape=SHAPES | st.sampled_from([(97,), (35, 42), (3, 33, 49)]))
def test_cosine_transforms_are_scipys(loop_shape, shape):
    values, axes = np.random.default_rng(0).normal(size=(2, *shape)), range(-len(shape), 0)
    with workspace_for(shape) as space:
        space.write(field := space.field(), values)
        (cosines := Cosines(space)).forward(field)
        expected = fft.dctn(values, axes=axes)
        np.testing.assert_allclose(space.read(field)[0], expected, atol=1e-5 * abs(expected).max())
        cosines.inverse(field)
        np.testing.assert_allclose(space.read(field)[0], values, atol=2e-5)
        assert np.count_nonzero(space.fetch(field)) <= values.size  # The padding stays 0.


@given(SHAPES, st.sampled_from(["reflect", "periodic", "zero"]))
def test_a_blur_by_transforms_is_its_matrix(shape, boundary):
    psf = lopsided((3, 5, 7)[-len(shape) :])
    blur = Blur.of(psf / psf.sum(), boundary)
    values, matrix = np.random.default_rng(0).random((2, *shape)), blur.matrix(shape)
    with workspace_for(shape) as space:
        operator, field, out = ExtendedBlur(blur, space), space.field(), space.field()
        space.write(field, values)
        for apply, own in ((operator.forward, matrix.T), (operator.adjoint, matrix)):
            apply(out, field)
            expected = values.reshape(2, -1) @ own
            np.testing.assert_allclose(space.read(out).reshape(2, -1), expected, atol=1e-5)


def calls(side):
    image, angles = blocks((side, side)).astype(np.float32) ** 2, np.arange(0, 180, 11.25)
    rays = np.random.default_rng(0).normal(tv.project(discs(side), angles), 0.3).astype(np.float32)
    scan = {"sinogram": rays, "angles": angles, "weight": 3, "center": None}
    blurred = {"image": image, "weight": 0.02}
    even = tv.psf.gaussian((4, 4)) + ndimage.rotate(tv.psf.gaussian((4, 4)), 45, reshape=False) ** 2
    return {
        "deconvolve": (tv.deconvolve, blurred | {"image": 100 * image, "psf": WIDE}),
        "deblur": (tv.deblur, blurred | {"psf": WIDE, "method": "admm"}),
        "deblur, even": (tv.deblur, blurred | {"psf": even, "method": "admm"}),
        "admm": (tv.reconstruct, scan | {"method": "admm"}),
        "ramp-fista": (tv.reconstruct, scan | {"method": "ramp-fista:inner=2"}),
        "chambolle-pock": (tv.reconstruct, scan | {"method": "chambolle-pock"}),
    }


NAMES = ["deconvolve", "deblur", "deblur, even", "admm", "ramp-fista", "chambolle-pock"]


@pytest.mark.parametrize("name", NAMES[1:5])
def test_it_takes_the_steps_of_a_cpu(name, monkeypatch):
    task, arguments = calls(48)[name]
    here = task(**arguments, max_iter=12)
    monkeypatch.setenv("TVRESTORE_LOOP_SHAPE", "cpu")
    there = task(**arguments, max_iter=12)
    assert here.objective == pytest.approx(there.objective, rel=1e-4)
    assert here.gap == pytest.approx(there.gap, rel=0.05)


@pytest.mark.sampled(5)
@pytest.mark.parametrize("name", NAMES)
def test_an_iteration_moves_a_small_part_of_the_image(name, monkeypatch):
    (task, arguments), moved, marks = calls(192)[name], [0], []
    mapped, fetch, constant, prove = (
        Workspace.mapped,
        Workspace.fetch,
        Workspace._constant,
        DeviceInverse.improve_bound,
    )

    @contextmanager
    def counted(space, field, *, write=False):
        moved[0] += 4 * field.size * (1 + write)
        with mapped(space, field, write=write) as view:
            yield view

    def counting(method, size):
        return lambda *given: moved.append(moved.pop() + size(given[1])) or method(*given)

    def apart(*given):
        before, certificate = moved[0], prove(*given)
        moved[0] = before
        return certificate

    monkeypatch.setattr(Workspace, "mapped", counted)
    monkeypatch.setattr(Workspace, "fetch", counting(fetch, lambda table: 4 * table.size))
    monkeypatch.setattr(
        Workspace, "_constant", counting(constant, lambda it: memoryview(it).nbytes)
    )
    monkeypatch.setattr(DeviceInverse, "improve_bound", apart)  # A run has only a few proofs.
    task(**arguments, max_iter=40, callback=lambda now: marks.append((now.iteration, moved[0])))
    iterations, size = np.subtract(marks[-1], next(mark for mark in marks if mark[0] >= 5))
    assert iterations >= 10
    assert size / iterations < 0.2 * 4 * 192**2


@pytest.mark.parametrize("name", ["deblur", "admm", "cone", "direct"])
def test_long_launches_are_split_and_give_the_same(name, monkeypatch):
    cone = {
        "sinogram": blocks((4, 5, 40)),
        "angles": [0, 50, 100, 150],
        "weight": 0.1,
        "center": 20,
    }
    task, arguments = (
        calls(48)
        | {"cone": (tv.reconstruct, cone | {"beam": tv.ConeBeam(90, 90)})}
        | {
            "direct": (
                tv.deblur,
                {"image": blocks((3, 20, 30)), "psf": lopsided((3, 5, 5)), "weight": 0.1},
            )
        }
    )[name]
    whole, pieces, launch = task(**arguments, max_iter=2), [], Kernel.launch
    monkeypatch.setattr(_workspace, "MOST_WORK", 20_000)
    monkeypatch.setattr(Kernel, "launch", lambda *given: pieces.append(given[-1]) or launch(*given))
    np.testing.assert_allclose(task(**arguments, max_iter=2).image, whole.image, atol=1e-6)
    assert name == "deblur" or any(top for _, top in pieces)
