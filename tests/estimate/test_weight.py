"""The automatic weight."""

import numpy as np
import pytest
from skimage import data, io

import tvrestore as tv
from cameras import CAMERAS, loss_of_auto
from scenes import blocks, psnr, rms
from tvrestore.frontend._samples import clean_cells
from tvrestore.tasks.tiled import _denoising

CAMERA = data.camera()[::2, ::2].astype(float)
CLEAN = {
    "photograph": CAMERA,
    "cell": data.cell()[200:500, 250:].astype(float),
    "volume": 5 * clean_cells((16, 96, 96)),
}


@pytest.mark.parametrize("camera", CAMERAS)
@pytest.mark.parametrize("image", CLEAN)
def test_near_the_best_weight(rng, image, camera):
    assert loss_of_auto(CAMERAS[camera](CLEAN[image], rng), CLEAN[image])[1] < 1.2


@pytest.mark.parametrize("picture", [data.moon, data.coins])
@pytest.mark.parametrize("deviation", [0.25, 0.35])
def test_noise_of_less_than_a_grey_level(rng, picture, deviation):
    clean = 2 + picture()[:256, :256] / 40
    assert loss_of_auto(rng.normal(clean, deviation).round().astype(np.uint8), clean)[1] < 1.2


def test_a_real_grid_of_a_few_grey_levels(real_data):
    grid = io.imread(real_data / "fluo_psf" / "DeconvolutionSampleVerticalGrid1AU-crop.tif")
    lines = grid.mean(axis=1, keepdims=True)  # which run along that axis
    assert rms(tv.denoise(grid, spacing=(0.125, 0.022, 0.022)), lines) < 0.3 * rms(grid, lines)


def test_real_fluorescence_frames(real_data):
    losses = [
        loss_of_auto(io.imread(path), io.imread(str(path).replace("_noisy", "_clean")))[1]
        for path in (real_data / "fluo_pairs").glob("*_noisy.png")
    ]
    assert len(losses) == 8
    assert np.mean(losses) <= 0.4
    assert max(losses) <= 1.2


@pytest.mark.parametrize(
    "model",
    [
        {"noise": "poisson"},
        *({"regularizer": name} for name in ("huber-tv", "second-order", "tgv")),
    ],
    ids=str,
)
def test_other_models(rng, model):
    assert loss_of_auto(4.0 * rng.poisson(CAMERA / 4), CAMERA, **model)[1] < 0.5


@pytest.mark.parametrize("density", [0.02, 0.3])
def test_impulses_are_removed(rng, density):
    noisy = np.where(rng.random(CAMERA.shape) < density, rng.choice([0, 255], CAMERA.shape), CAMERA)
    assert psnr(tv.denoise(noisy, noise="impulse"), CAMERA) > psnr(noisy, CAMERA) + 7


def test_it_repeats_and_follows_the_datas_scale(rng):
    noisy = CAMERAS["shot"](CAMERA, rng)
    weight = tv.denoise(noisy).weight
    assert tv.denoise(noisy).weight == weight
    assert tv.denoise(noisy * 1e-9).weight == pytest.approx(weight * 1e-9, rel=1e-3)
    assert tv.denoise(noisy + 1e5).weight == pytest.approx(weight, rel=1e-3)


def test_each_channel_has_its_own_and_all_frames_share_it(rng):
    movie = rng.normal(CAMERA[:128, :128], np.reshape([5, 25], (2, 1, 1)), (3, 2, 128, 128))
    faint, strong = tv.denoise(movie, axes=(2, 3), channel_axis=1).weight
    assert 4 < strong / faint < 12


def test_a_few_bands_stand_for_many(rng, monkeypatch):
    clean = np.exp(-(np.linspace(-2, 2, 14) ** 2))[:, None, None] * CAMERA[:96, 64:160]
    cube = rng.poisson(clean)
    cube[3] = 0
    best, tried = _denoising.best_denoising_weight, []
    monkeypatch.setattr(
        _denoising, "best_denoising_weight", lambda *given: tried.append(1) or best(*given)
    )
    result = tv.denoise(cube, channel_axis=0)
    assert (len(tried), result.weight[3]) == (7, 0)
    for k in (1, 5, 9):
        assert psnr(result.image[k], clean[k]) > psnr(tv.denoise(cube[k]), clean[k]) - 0.4


@pytest.mark.parametrize(
    "clean",
    [np.full((64, 64), 7.0), data.shepp_logan_phantom(), blocks((128, 128), noise=0), CAMERA],
    ids=["constant", "phantom", "ramps", "photograph"],
)
def test_a_clean_image_is_left_nearly_alone(clean):
    assert rms(tv.denoise(clean), clean) <= 0.005 * np.ptp(clean)


@pytest.mark.parametrize("shape", [(1,), (2, 2), (3, 50), (1, 40, 1), (3, 3, 3), (5000,)])
@pytest.mark.parametrize("noise", ["gaussian", "poisson", "impulse"])
def test_any_size_gets_a_weight(shape, noise):
    assert 0 <= tv.denoise(np.abs(blocks(shape)), noise=noise).weight < 100


def test_a_weight_of_0_is_explained():
    assert "nothing is smoothed" in tv.denoise(data.shepp_logan_phantom()).summary()
