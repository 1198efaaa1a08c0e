"""Reconstruction from fans and cones."""

import numpy as np
import pytest

import tvrestore as tv
from judge import Judge
from scans import discs, filled, matrix_in, through_balls
from scenes import holes, psnr, rms
from tvrestore.tiling import _run
from tvrestore.tiling._tiles import Tiles

BALLS = np.array([(1, -2, 0, 14, 1), (6, 3, -2, 4, 1), (-5, -6, 5, 3, 2), (-4, 6, 1, 3, -1)], float)
ANGLES = np.arange(0, 360, 9)
BEAM = tv.ConeBeam(20, 80, 1)


def noisy(rays, deviation=0.3):
    return np.random.default_rng(0).normal(rays, deviation).astype("f")


@pytest.mark.sampled(4)
@pytest.mark.filterwarnings("ignore:The object")
@pytest.mark.parametrize(
    ("beam", "shape", "noise", "model"),
    [
        (tv.FanBeam(12, 12), (9, 9), "gaussian", {"method": "ramp-fista"}),
        (tv.FanBeam(12, 12), (9, 9), "impulse", {"regularizer": "tgv:ratio=2"}),
        (tv.ConeBeam(12, 12), (3, 7, 7), "gaussian", {"method": "ramp-fista"}),
        (tv.ConeBeam(12, 12, 1, 0.7), (3, 7, 7), "gaussian", {"method": "admm"}),
        (tv.ConeBeam(12, 12), (3, 7, 7), "poisson", {"mask": holes((5, 3, 7))}),
    ],
)
def test_it_agrees_with_cvxpy(beam, shape, noise, model, rng):
    angles, model = [3, 70, 147, 201, 300], dict(model)
    matrix, method = matrix_in(beam, shape, angles, 3.7), model.pop("method", "auto")
    clean = (matrix @ np.broadcast_to(discs(shape[-1]), shape).ravel()).reshape(5, *shape[:-1])
    data = rng.poisson(20 * clean) / 20 if noise == "poisson" else rng.normal(clean, 0.1)
    model |= {"weight": 0.3, "noise": noise, "bounds": (0, None)}
    result = tv.reconstruct(data, angles, center=3.7, method=method, beam=beam, **model)
    Judge(data, matrix=matrix, **model).confirm(result)
    assert result.converged


@pytest.mark.filterwarnings("error")
def test_no_option_is_needed():
    rays = noisy(through_balls(BALLS, ANGLES, (40, 40), 80, (20, 21.4)), 1)
    result, truth = tv.reconstruct(rays, ANGLES, beam=BEAM), filled(BALLS, 40)
    assert (result.converged, result.doubts, result.voxel) == (True, (), 0.25)
    assert result.center == pytest.approx(21.4, abs=0.1)
    assert psnr(result, truth) > psnr(tv.fbp(rays, ANGLES, center=21.4, beam=BEAM), truth) + 5


def test_angles_that_turn_the_wrong_way():
    angles = np.arange(0, 360, 3)
    rays = noisy(through_balls(BALLS, -angles, (1, 40), 50, (0, 20)))[:, 0]
    options = {"beam": tv.FanBeam(50, 50), "quick": "fbp"}
    with pytest.warns(UserWarning, match="negated"):
        mended = tv.reconstruct(rays, angles, **options)
    np.testing.assert_allclose(mended.image, tv.reconstruct(rays, -angles, **options).image)
    with pytest.warns(tv.DoubtWarning, match="turns the other way"):
        tv.reconstruct(rays, angles, 1.0, **options)


def test_a_tilted_axis_is_found():
    from scipy.ndimage import rotate

    rod = [(3, -2, z, 9, 1) for z in range(-40, 41, 8)] + [(-9, 8, z, 3, 2) for z in (-20, 0, 22)]
    angles = np.arange(0, 360, 6)
    rays = through_balls(rod, angles, (64, 48), 120, (32, 23.5))
    rays = rotate(rays, 2, (1, 2), reshape=False, order=1, mode="nearest")
    with pytest.warns(UserWarning, match="tilted"):
        result = tv.reconstruct(noisy(rays), angles, beam=tv.ConeBeam(120, 120), quick="fbp")
    assert result.tilt == pytest.approx(2, abs=0.3)


def test_a_short_arc_does_not_guess_at_the_centre():
    angles = np.arange(60.0)
    rays = through_balls(BALLS, angles, (1, 40), 200, (0, 20))[:, 0]
    with pytest.warns(UserWarning, match="do not show the axis"):
        assert tv.find_center(rays**0.9, angles, beam=tv.FanBeam(200, 200)) == 20


@pytest.fixture(scope="module")
def long_object():
    volume = 0.5 * discs(32)[None].repeat(72, axis=0)
    volume[20:52] += filled([(5, 2, -9, 3, 0.5), (-4, 0, 4, 4, 0.5), (0, -5, 11, 2, 0.5)], 32)
    rays = noisy(tv.project(volume.astype("f"), ANGLES, beam=tv.ConeBeam(56, 56))[:, 20:52], 0.1)
    options = {"weight": 0.5, "center": 16, "beam": tv.ConeBeam(56, 56), "screen": True}
    with pytest.warns(UserWarning, match="above and below the volume was estimated"):
        return volume[20:52], rays, options, tv.reconstruct(rays, ANGLES, **options).image


def test_a_long_object_leaves_no_bright_ends(long_object):
    truth, *_, whole = long_object
    for end in (0, -1):
        assert rms(whole[end], truth[end]) < 0.2 * truth[end].max()


@pytest.mark.filterwarnings("ignore:The object reaches")
def test_slabs_have_no_seam(long_object, tmp_path, monkeypatch):
    truth, rays, options, whole = long_object
    monkeypatch.setattr(_run, "tiles_for", lambda job, *_: (Tiles(job.shape, (11, 32, 32)), [1]))
    result = tv.reconstruct(rays, ANGLES, out=tmp_path / "a.zarr", **options)
    assert result.tiles == 3
    for k in (10, 11, 21, 22):
        assert rms(np.asarray(result.image[k]), whole[k]) < 0.2 * rms(whole[k], truth[k])


@pytest.mark.filterwarnings("ignore:The object reaches")
def test_a_few_slices_far_from_the_orbit(long_object):
    truth, rays, options, whole = long_object
    some = tv.reconstruct(rays, ANGLES, slices=(24, 26), **options).image
    assert rms(some, whole[24:26]) < 0.2 * rms(whole, truth)
    quick = tv.reconstruct(rays, ANGLES, slices=(24, 26), quick="fbp", **options).image
    np.testing.assert_allclose(quick, tv.fbp(rays, ANGLES, beam=options["beam"])[24:26], atol=1e-4)


@pytest.mark.slow
def test_a_small_device_gets_slabs(long_object, device):
    _, rays, options, _ = long_object
    device(memory=1.3e6)
    with pytest.warns(UserWarning, match="first or last row|did not converge"):
        assert tv.reconstruct(rays, ANGLES, max_iter=2, **options).tiles > 1


@pytest.mark.parametrize(("slices", "kind"), [((5, 5), ValueError), (3, TypeError)])
def test_bad_slices(slices, kind):
    with pytest.raises(kind, match="slices"):
        tv.reconstruct(np.ones((3, 8, 8)), [0, 60, 120], slices=slices)
