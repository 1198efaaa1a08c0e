"""A weight for each sample of the data term, by an independent judge."""

import dataclasses

import numpy as np
import pytest

from judge import Judge
from scans import discs, matrix_of
from scenes import holes, lopsided, spoiled
from tvrestore.device._choice import choose_device
from tvrestore.device._grid import Grid
from tvrestore.functionals._bounds import Bounds
from tvrestore.functionals._data_terms import NOISES
from tvrestore.functionals._regularizers import REGULARIZERS
from tvrestore.operators._operator import Operator
from tvrestore.operators.blur._blur import Blur
from tvrestore.operators.tomography._parallel import ParallelBeam
from tvrestore.problems._model import Model
from tvrestore.problems.denoising._problem import Denoising
from tvrestore.problems.inverse._deblurring import Deblurring
from tvrestore.problems.inverse._reconstruction import Reconstruction
from tvrestore.solvers._registry import SOLVERS, fitting
from tvrestore.solvers.driver._loop import solve
from tvrestore.solvers.driver._monitor import Monitor

SHAPE, ANGLES = (9, 9), np.array([3, 40, 77, 101, 160])
WEIGHTS = {"gaussian": 0.05, "poisson": 0.1, "impulse": 0.4}


def posed(task, noise, regularizer="tv", has_zeros=False):
    """Return a problem with weights from 0.1 to 10, and its judge."""
    data, operator, own, rng = spoiled(SHAPE, noise), Operator(), {}, np.random.default_rng(1)
    if task is Deblurring:
        own = {"psf": lopsided((3, 3))}
        operator = Blur.of(own["psf"] / own["psf"].sum(), "reflect")
    elif task is Reconstruction:
        own, operator = (
            {"matrix": matrix_of(SHAPE, ANGLES)},
            ParallelBeam(np.radians(ANGLES), 9, 4, 9),
        )
        data = rng.poisson(20 * own["matrix"] @ discs(9).ravel()).reshape(5, 9) / 20
    weights = 10 ** rng.uniform(-1, 1, data.shape) * (holes(data.shape) if has_zeros else 1)
    bounds = Bounds(0) if noise == "poisson" else Bounds()
    model = Model(2, operator, NOISES[noise], REGULARIZERS[regularizer], bounds)
    problem = task(
        model,
        Grid((), SHAPE, (1.0, 1.0)),
        data[None],
        (data.min(), data.max()),
        data.dtype,
        np.array([WEIGHTS[noise]]),
        sample_weights=weights[None],
        **({"guess": discs(9)} if task is Reconstruction else {}),
    )
    name = regularizer.replace("tgv", "tgv:ratio=2")
    return problem, Judge(data, WEIGHTS[noise], noise=noise, regularizer=name, mask=weights, **own)


def solved(problem, method="chambolle-pock", max_iter=20_000):
    result = solve(problem, SOLVERS[method], choose_device(), Monitor(1e-3, max_iter))
    return dataclasses.replace(result, image=result.image[0])


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    ("task", "noise", "regularizer", "has_zeros", "method"),
    [
        (Denoising, "gaussian", "tv", False, "chambolle-pock"),
        (Denoising, "gaussian", "tv", False, "supermann"),
        (Denoising, "poisson", "tgv", False, "chambolle-pock"),
        (Denoising, "impulse", "second-order", False, "chambolle-pock"),
        (Denoising, "poisson", "tv", True, "chambolle-pock"),
        (Deblurring, "gaussian", "tv", False, "admm"),
        (Deblurring, "poisson", "tv", True, "chambolle-pock"),
        (Deblurring, "impulse", "second-order", False, "admm"),
        (Reconstruction, "gaussian", "tv", False, "chambolle-pock"),
        (Reconstruction, "poisson", "tv", True, "admm"),
    ],
)
def test_the_gap_is_true_early_and_at_the_end(task, noise, regularizer, has_zeros, method):
    problem, judge = posed(task, noise, regularizer, has_zeros)
    for max_iter in (30, 20_000):
        judge.confirm(result := solved(problem, method, max_iter))
    assert result.converged
    assert result.gap is not None


def test_a_mask_is_the_case_of_0_and_1():
    problem, mask = posed(Denoising, "poisson")[0], holes((1, *SHAPE))
    masked = solved(dataclasses.replace(problem, sample_weights=mask))
    weighted = solved(dataclasses.replace(problem, sample_weights=mask * 1.0))
    np.testing.assert_allclose(weighted.image, masked.image, atol=1e-5)
    assert weighted.gap == pytest.approx(masked.gap, rel=0.01)


@pytest.mark.parametrize("task", [Denoising, Deblurring])
def test_solvers_of_the_unweighted_model_refuse(task):
    model = posed(task, "gaussian", "second-order")[0].model
    assert set(fitting(model)) <= {"chambolle-pock", "supermann", "admm"}
    model = posed(task, "gaussian", "anisotropic-tv")[0].model
    assert set(fitting(model)) <= {"chambolle-pock", "supermann", "admm"}
