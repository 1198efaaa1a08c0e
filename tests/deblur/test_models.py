"""Noises, regularisers, boundaries, bounds, masks and solvers, by an independent judge."""

import dataclasses
import itertools
import os
import random
from functools import partial

import numpy as np
import pytest

import tvrestore as tv
from judge import Judge, blurred
from scenes import holes, lopsided, spoiled
from tvrestore.operators.blur._blur import Blur

WEIGHTS = {"gaussian": 0.02, "poisson": 0.05, "impulse": 0.2}
REGULARIZERS = ["tv", "anisotropic-tv", "huber-tv:delta=0.05", "second-order", "tgv:ratio=2"]
BOUNDARIES = ["reflect", "zero", "periodic", "open"]
BOUNDS = [(None, None), (0.1, None), (0.1, 0.8)]
GRIDS = {
    "2-D": ((9, 13), (1.5, 1), lopsided((3, 4))),
    "3-D": ((4, 5, 9), (2, 1, 1), lopsided((2, 3, 3))),
    "symmetric": ((9, 13), None, np.outer([1, 2, 1], [1, 4, 6, 4, 1])),
    "1-D": ((40,), None, lopsided((6,))),
}


def judge_of(grid, noise="gaussian", boundary="reflect", is_masked=False, **model):
    shape, spacing, psf = GRIDS[grid]
    blur = partial(blurred, psf=psf, boundary=boundary.replace("open", "reflect"))
    model = {"weight": WEIGHTS[noise], "background": 0.05 * (noise == "poisson"), **model}
    data, mask = spoiled(shape, noise, blur=blur), holes(shape) if is_masked else None
    return Judge(data, psf=psf, noise=noise, boundary=boundary, spacing=spacing, mask=mask, **model)


def judged(judge, **options):
    model = {field.name: getattr(judge, field.name) for field in dataclasses.fields(judge)}
    del model["sigma"], model["couple_channels"], model["matrix"]
    result = tv.deblur(model.pop("data"), **model, **options)
    assert result.gap is not None
    judge.confirm(result)
    return result


def combinations():
    """Every noise with every regulariser, while the rest take turns.

    TVRESTORE_COMBINATIONS asks for that many of all 1,440 instead.
    """
    terms = list(itertools.product(WEIGHTS, REGULARIZERS))
    if count := os.environ.get("TVRESTORE_COMBINATIONS"):
        every = list(itertools.product(terms, GRIDS, BOUNDARIES, BOUNDS, [False, True]))
        return random.Random(0).sample(every, int(count))
    return [
        (pair, ["2-D", "3-D"][k % 2], boundary, BOUNDS[(k + turn) % 3], k % 4 > 1)
        for k, pair in enumerate(terms)
        for turn, boundary in enumerate(BOUNDARIES[: 3 + (k % 4 > 1)])
    ]


@pytest.mark.sampled(9)
@pytest.mark.parametrize(
    ("terms", "grid", "boundary", "bounds", "is_masked"), combinations(), ids=str
)
def test_the_default_agrees_with_cvxpy(terms, grid, boundary, bounds, is_masked):
    noise, regularizer = terms
    judge = judge_of(grid, noise, boundary, is_masked, regularizer=regularizer, bounds=bounds)
    result = judged(judge)
    assert result.converged
    assert result.error_bound is None


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    ("grid", "regularizer", "method"),
    [
        ("2-D", "hessian", "admm"),
        ("3-D", "hessian", "chambolle-pock"),
        ("2-D", "tv-hessian:share=0.4", "admm"),
    ],
)
def test_the_hessian(grid, regularizer, method):
    assert judged(
        judge_of(grid, regularizer=regularizer, bounds=(0.1, None)), method=method
    ).converged


@pytest.mark.sampled(3)
@pytest.mark.parametrize("boundary", BOUNDARIES)
@pytest.mark.parametrize("grid", ["2-D", "symmetric"])
@pytest.mark.parametrize("method", ["admm", "chambolle-pock", "pdhg", "supermann"])
def test_each_first_order_solver(method, grid, boundary):
    judge = judge_of(grid, boundary=boundary, bounds=BOUNDS[len(boundary) % 3])
    if (method, boundary) == ("admm", "zero"):
        with pytest.raises(ValueError, match=r'boundary="zero".* one of: pdhg, chambolle-pock'):
            judged(judge, method=method)
    else:
        assert judged(judge, method=method).method == method


@pytest.mark.sampled(5)
@pytest.mark.parametrize("boundary", ["reflect", "periodic"])
@pytest.mark.parametrize("grid", ["2-D", "symmetric"])
@pytest.mark.parametrize("method", ["admm", "chambolle-pock", "supermann"])
def test_poisson_noise_with_the_blur_by_transforms(method, grid, boundary, monkeypatch):
    monkeypatch.setattr(Blur, "is_direct", lambda *_: False)
    assert judged(judge_of(grid, "poisson", boundary), method=method).converged


@pytest.mark.slow
@pytest.mark.parametrize("method", ["admm", "chambolle-pock", "supermann"])
def test_both_loop_shapes(method, loop_shape):
    assert judged(judge_of("1-D", "impulse", regularizer="second-order"), method=method).converged


@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@pytest.mark.parametrize("bounds", BOUNDS, ids=str)
@pytest.mark.parametrize("method", ["admm", "chambolle-pock", "pdhg", "supermann"])
def test_the_gap_is_true_after_few_iterations(method, bounds):
    judge = judge_of("2-D", bounds=bounds)
    for count in (1, 3, 10):
        assert judged(judge, method=method, max_iter=count).iterations == count


@pytest.mark.parametrize("method", ["admm", "chambolle-pock"])
def test_a_tight_tolerance(method):
    assert judged(judge_of("symmetric"), method=method, tol=1e-7).precision == "float64"


@pytest.mark.parametrize("noise", WEIGHTS)
def test_a_huge_weight_gives_a_flat_image_at_once(noise):
    result = judged(judge_of("2-D", noise, weight=1e3))
    assert (result.iterations, np.ptp(result.image)) == (0, 0)


def test_weight_0_is_least_squares_with_a_residual_and_no_gap():
    judge = dataclasses.replace(judge_of("2-D"), weight=0.0, bounds=(0.1, 0.8))
    result = tv.deblur(judge.data, judge.psf, 0, bounds=judge.bounds)
    assert (result.gap, result.converged) == (None, True)
    assert result.objective == pytest.approx(judge.solution[0], rel=0.01)


@pytest.mark.sampled(3)
@pytest.mark.parametrize("inner", ["cholesky", "fsip"])
@pytest.mark.parametrize("low", [None, 0.1])
@pytest.mark.parametrize("boundary", ["reflect", "zero"])
@pytest.mark.parametrize("regularizer", ["anisotropic-tv", "second-order"])
@pytest.mark.parametrize(("method", "noise"), [("lmn", "gaussian"), ("lad", "impulse")])
def test_the_interior_point_methods(method, noise, regularizer, boundary, low, inner):
    judge = judge_of("2-D", noise, boundary, regularizer=regularizer, bounds=(low, None))
    result = judged(judge, method=f"{method}:inner={inner}", tol=1e-7)
    assert result.iterations < 35
    assert (result.operator_calls is None) == (inner == "cholesky")


@pytest.mark.sampled(3)
@pytest.mark.parametrize(
    ("grid", "boundary", "inner"),
    [
        ("1-D", "reflect", "fsip"),
        ("3-D", "zero", "fsip"),
        ("3-D", "reflect", "auto"),
        ("2-D", "open", "diagonal"),
        ("2-D", "open", "cg"),
    ],
)
def test_lmn_in_other_dimensions_and_with_a_mask(grid, boundary, inner):
    judge = judge_of(
        grid, "gaussian", boundary, True, regularizer="anisotropic-tv", bounds=(0, None)
    )
    assert judged(judge, method=f"lmn:inner={inner}", tol=1e-5).converged
