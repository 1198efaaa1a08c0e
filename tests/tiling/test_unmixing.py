"""The gap of stitched abundances."""

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster

import tvrestore as tv
from scenes import rms
from tvrestore.tiling import _run
from tvrestore.tiling._tiles import Tiles
from unmixing_judge import UnmixingJudge, details, mixed


@pytest.fixture
def cut(monkeypatch):
    """Return a function that sets the tile, and the halo's factor in each round."""

    def choose(tile, halos=(1, 2)):
        def tiles_for(job, *_):
            return Tiles(job.shape, (job.shape[0], *tile)), list(halos)

        monkeypatch.setattr(_run, "tiles_for", tiles_for)

    return choose


@pytest.mark.parametrize("weight", [0, "auto"])
def test_a_small_device_gets_tiles(weight, device):
    cube, spectra, _ = mixed((140, 200))
    whole = tv.unmix(cube, spectra, weight)
    device(memory=2.5e6)
    tiled = tv.unmix(cube, spectra, whole.weight)
    assert tiled.tiles > 1
    assert tiled.gap <= 1e-3
    assert rms(tiled, whole) <= tiled.error_bound + whole.error_bound
    assert rms(tiled.rms_residual, whole.rms_residual) < 5e-3


@pytest.mark.sampled(3)
@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@pytest.mark.parametrize("halos", [(0.05,), (0.05, 1, 2)], ids=["too narrow", "growing"])
@pytest.mark.parametrize(
    ("shape", "options"),
    [
        ((67, 6), {}),
        ((64, 6), {"wavelet": "haar", "levels": 3, "total": "one"}),
        ((70, 6), {"total": "free"}),
        ((67, 6), {"regularizer": "tv", "spacing": (2, 1)}),
        ((40, 3, 4), {"regularizer": "anisotropic-tv"}),
    ],
)
def test_its_claims_are_true(shape, options, halos, cut, tmp_path):
    cube, spectra, _ = mixed(shape)
    cut((16, *shape[1:]), halos)
    tiled = tv.unmix(cube, spectra, 0.2, out=tmp_path / "out.zarr", **options)
    assert tiled.gap is not None
    assert tiled.converged or len(halos) == 1
    judge = UnmixingJudge(cube, spectra, 0.2, **options)
    judge.confirm(type(tiled)(**vars(tiled) | {"image": np.asarray(tiled)}))


@pytest.mark.sampled(7)
@pytest.mark.parametrize("shape", [(151, 130), (129, 147), (128, 160), (130, 133)])
@pytest.mark.parametrize("wavelet", ["haar", "db2", "sym4"])
def test_wavelets_stay_in_step_at_any_size(shape, wavelet, cut, tmp_path):
    cube, spectra, _ = mixed(shape)
    cut((32, 48))
    tiled = tv.unmix(cube, spectra, 0.1, wavelet=wavelet, out=tmp_path / "out.zarr")
    x = np.asarray(tiled)
    objective = np.square(np.moveaxis(x, 0, -1) @ spectra.T - cube).sum() / 2
    objective += 0.1 * sum(np.abs(details(each, wavelet, 2)).sum() for each in x)
    assert tiled.objective == pytest.approx(objective, rel=3e-6)
    exact = tv.unmix(cube, spectra, 0.1, wavelet=wavelet, tol=1e-6)
    assert objective / exact.objective - 1 <= tiled.gap <= 1e-3


@pytest.mark.slow
def test_holes_frames_and_bands_first(cut, tmp_path, rng):
    cube, spectra, _ = mixed((2, 200, 20))
    cube[0, 40:170], cube[1, :100, :, 2] = np.nan, np.nan
    cube, mask = np.moveaxis(cube, -1, 1), rng.random((2, 200, 20)) > 0.1
    options = {"channel_axis": 1, "axes": (2, 3), "mask": mask, "regularizer": "tv"}
    with pytest.warns(UserWarning, match="NaN"):
        whole = tv.unmix(cube, spectra, 0.1, **options)
    cut((1, 32, 20), (1, 2, 4, 8))
    with pytest.warns(UserWarning, match="NaN"):
        tiled = tv.unmix(cube, spectra, 0.1, out=tmp_path / "out.zarr", **options)
    assert -whole.gap <= tiled.objective / whole.objective - 1 <= tiled.gap <= 1e-3


@pytest.mark.slow
def test_on_a_cluster_and_after_a_cancel(cut, tmp_path):
    cube, spectra, _ = mixed((150, 40))
    cut((32, 40))
    lazy, out = da.from_array(cube, 50), tmp_path / "out.zarr"
    stopped = tv.unmix(lazy, spectra, 0.1, out=out, callback=lambda now: now.fraction > 0.3)
    assert stopped.status == "cancelled"
    with (
        LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster,
        Client(cluster),
    ):
        resumed = tv.unmix(lazy, spectra, 0.1, out=out)
    straight = tv.unmix(cube, spectra, 0.1, out=tmp_path / "again.zarr")
    assert resumed.gap == pytest.approx(straight.gap, rel=1e-3)
    assert not (out / "tvrestore-work").exists()
