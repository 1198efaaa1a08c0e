"""Fan and cone beams: the projector, Feldkamp's method and the centre."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tvrestore as tv
from scans import filled, through_balls
from scenes import rms
from tvrestore.operators.tomography import _fbp, _host

BALLS = np.array([(3, -4, 1, 22, 1), (10, 5, -2, 7, 1), (-9, -12, 12, 5, 2)], float)


@given(
    st.integers(1, 50),
    st.integers(1, 40),
    st.floats(0, 1),
    st.floats(-0.2, 1.2),
    st.sampled_from([1, 1.3, 4, 1e7]),
    st.lists(st.floats(-400, 400), min_size=1, max_size=5),
    st.booleans(),
)
def test_the_adjoint_identity(loop_shape, side, rows, place, height, far, angles, is_cone):
    center, rng = place * (side - 1), np.random.default_rng(0)
    distance = far * max(0.79 * (side + 2), 1.51 * (max(center, side - 1 - center) + 0.5))
    beam = tv.ConeBeam(1, distance, 1, height * rows) if is_cone else tv.FanBeam(1, distance)
    geometry = {"center": center, "angle_unit": "degrees", "beam": beam}
    image, rays = rng.random((rows, side, side), "f"), rng.random((len(angles), rows, side), "f")
    left = np.sum(tv.project(image, angles, **geometry) * rays, dtype=float)
    right = np.sum(image * tv.backproject(rays, angles, **geometry), dtype=float)
    assert left == pytest.approx(right, rel=3e-6, abs=1e-5)


@pytest.mark.parametrize("half_angle", [5, 20])
def test_exact_line_integrals_of_balls(half_angle):
    distance, angles = 64 / np.tan(np.radians(half_angle)), [0, 33, 45, 100, 224, 290]
    balls, beam = BALLS * (2, 2, 2, 2, 1), tv.ConeBeam(distance / 4, distance, center_row=60.5)
    rays = tv.project(filled(balls, 128).astype("f"), angles, center=65.2, beam=beam)
    exact = through_balls(balls, angles, (128, 128), distance, (60.5, 65.2))
    assert np.linalg.norm(rays - exact) < 0.02 * np.linalg.norm(exact)


def test_a_fan_is_a_cone_in_the_plane_of_its_orbit(loop_shape):
    angles = np.arange(0, 360, 37)
    rays = tv.project(filled(BALLS, 64)[32], angles, beam=tv.FanBeam(90, 90))
    exact = through_balls(BALLS, angles, (1, 64), 90, (0, 32), (-0.3, 0.3))[:, 0]
    assert np.linalg.norm(rays - exact) < 0.02 * np.linalg.norm(exact)


@pytest.mark.parametrize("kind", [tv.FanBeam, tv.ConeBeam])
def test_a_far_source_gives_the_parallel_result(kind, rng):
    image, angles = rng.random((5, 21, 21), "f"), np.arange(3, 360, 17)
    rays = tv.project(image, angles, center=9.3, beam=kind(1e9, 1e9))
    np.testing.assert_allclose(rays, tv.project(image, angles, center=9.3), atol=1e-4)


@pytest.mark.parametrize(
    ("angles", "center"),
    [(np.arange(0, 360, 3), 33), (np.arange(50, -175, -2), 31), (np.arange(0, 360, 3), 12)],
    ids=["full", "short", "offset"],
)
def test_feldkamp_and_the_centre(angles, center):
    rays = through_balls(BALLS, angles, (64, 64), 88, (32, center), (-0.25, 0.25)).astype("f")
    truth, beam = filled(BALLS, 64), tv.ConeBeam(88, 88)
    assert tv.find_center(rays, angles, beam=beam) == pytest.approx(center, abs=0.1)
    volume = tv.fbp(rays, angles, center=center, beam=beam)
    assert rms(volume[32], truth[32]) < 0.045
    assert rms(volume, truth) < 0.09
    assert volume[32][truth[32] == 1].mean() == pytest.approx(1, abs=0.01)
    fan = tv.fbp(rays[:, 32], angles, center=center, beam=tv.FanBeam(88, 88))
    assert rms(fan, volume[32]) < 0.005


def test_slabs_and_batches_change_nothing(monkeypatch, rng):
    image, angles, beam = rng.random((50, 20, 20), "f"), np.arange(0, 360, 45), tv.ConeBeam(20, 20)

    def results():
        rays = tv.project(image, angles, beam=beam)
        return [rays, *(each(rays, angles, beam=beam) for each in (tv.backproject, tv.fbp))]

    whole = results()
    monkeypatch.setattr(_host, "_VOXELS_AT_ONCE", 1)
    monkeypatch.setattr(_fbp, "_RAYS_AT_ONCE", 5000)
    for piecewise, expected in zip(results(), whole, strict=True):
        np.testing.assert_allclose(piecewise, expected, atol=3e-5 * expected.max())


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda: tv.FanBeam(100, 50), ValueError, "Measure both from the source"),
        (lambda: tv.ConeBeam(100, 200, 0), ValueError, "pixel must be"),
        (lambda: tv.ConeBeam(100, 200, 1, np.nan), ValueError, "center_row"),
        (lambda: tv.project(np.eye(9), [0], beam="cone"), TypeError, "beam must be"),
        (lambda: tv.project(np.eye(9), [0], beam=tv.FanBeam(1, 2, 200)), ValueError, "one unit"),
        (lambda: tv.fbp(np.eye(1, 9), [0], size=99, beam=tv.FanBeam(9, 30)), ValueError, "size"),
    ],
)
def test_an_impossible_beam_is_refused(call, kind, words):
    with pytest.raises(kind, match=words):
        call()
