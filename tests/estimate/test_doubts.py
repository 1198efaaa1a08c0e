"""A model that does not fit is doubted, with its cause; one that fits is not."""

import json

import numpy as np
import pytest
from click.testing import CliRunner

import tvrestore as tv
from scans import discs, scanned
from specimens import PSF, blurred, cells, exposed
from tvrestore.cli._app import app
from tvrestore.estimate.weight._search import least_risk

LIGHT = 20 + 300 * cells()
SHARP, SOFT = exposed(LIGHT), exposed(blurred(LIGHT))
ANGLES = np.arange(0, 180, 3.0)
RAYS = np.random.default_rng(0).normal(scanned(discs(48), ANGLES), 0.1)

WRONG = {
    "a huge weight": (lambda: tv.denoise(SHARP, 2000), "weight is probably too large"),
    "the same in tiles": (lambda: tv.denoise(SHARP, 500, tile=60, tol=1e-2), "weight is probably"),
    "bounds in other units": (lambda: tv.denoise(SHARP, 10, bounds=(0, 1)), "on the bound 1"),
    "a sharp image": (lambda: tv.deblur(SHARP, PSF, 10, screen=False), "PSF may be"),
    "a wide PSF": (lambda: tv.deblur(SOFT, tv.psf.gaussian(4.0), 0.02, tol=0.1), "PSF may be"),
    "too much background": (
        lambda: tv.deblur(SOFT, PSF, 2, background=600, bounds=(0, None)),
        "on the bound 0",
    ),
    "a wrong centre": (
        lambda: tv.reconstruct(RAYS, ANGLES, 0.5, center=20),
        "axis of rotation at 24",
    ),
    "a negative sinogram": (lambda: tv.reconstruct(-RAYS, ANGLES, 0.5, center=24), "sign"),
}


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_model_is_doubted(name):
    run, cause = WRONG[name]
    with pytest.warns(tv.DoubtWarning) as caught:
        result = run()
    assert cause in " ".join(result.doubts)
    assert [str(w.message) for w in caught if w.category is tv.DoubtWarning] == list(result.doubts)
    assert result.summary().startswith(" ".join(result.doubts))


@pytest.mark.filterwarnings("error")
def test_a_right_model_is_not(rng):
    dark = rng.poisson(blurred(200.0 * (cells() > 0.9)).clip(0))
    results = [
        tv.denoise(SHARP),
        tv.denoise(SHARP, 20, bounds=(0, None)),
        tv.denoise(cells(), 0.5),
        tv.denoise(rng.normal(LIGHT[..., None], [2, 40]), channel_axis=-1),
        tv.deblur(SOFT, PSF, background=100, bounds=(0, None)),
        tv.deblur(blurred(LIGHT), PSF, 0.1),
        tv.deblur(dark, PSF, noise="poisson"),
        tv.reconstruct(RAYS, ANGLES),
    ]
    assert [result.doubts for result in results] == [()] * len(results)


def test_a_search_that_runs_out_is_doubted():
    assert "end of its search" in least_risk(lambda weight: 1 / weight, 1).doubts()[0]
    assert least_risk(lambda weight: weight, 1, least=0.2).doubts() == []
    choice = least_risk(lambda weight: np.log(weight / 3) ** 2 + 5, 1)
    assert (choice.weight, choice.risk, choice.doubts()) == (pytest.approx(3), pytest.approx(5), [])


def test_the_command_puts_them_first(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("in.npy", SHARP)
    words = "denoise in.npy out.tif --weight 2000 --json --report report.png"
    run = CliRunner().invoke(app, words.split())
    printed = json.loads(run.stdout)
    assert next(iter(printed)) == "doubts"
    assert run.stderr.startswith(f"Warning: in.npy -> out.tif: {printed['doubts'][0]}")
    assert run.stderr.count("too large") == 1
