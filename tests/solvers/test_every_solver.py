"""What all solvers owe: a true gap on every problem that they accept, and a clear refusal."""

import dataclasses

import numpy as np
import pytest

import tvrestore as tv
from judge import Judge
from scenes import blocks, holes, rms
from tvrestore.solvers import _registry

FOR_OTHER_TASKS = ("admm", "admm-vm", "lmn", "lad", "pipa", "pipa-vm", "pds", "gfbs", "gfbs-vm")
FOR_OTHER_TASKS += ("ramp-fista", "scaled-gradient")
SOLVERS = {name: each for name, each in _registry.SOLVERS.items() if name not in FOR_OTHER_TASKS}
ANISOTROPIC_ONLY = ("multilevel", "pcip")
GENERAL = ("chambolle-pock", "supermann")
ON_HOST = ("cgm", "cgm-ip", "pcip", "bundle")
GRIDS = [((37,), None), ((12, 12), None), ((9, 19), (1.5, 1)), ((4, 5, 7), (2, 1, 1))]
JUDGES = [
    Judge(blocks(shape), 0.12, regularizer=regularizer, spacing=spacing)
    for shape, spacing in GRIDS
    for regularizer in ("tv", "anisotropic-tv")[len(shape) == 1 :]
]


def judged(judge, method, **options):
    names = ("weight", "regularizer", "spacing", "bounds", "couple_channels")
    model = {name: getattr(judge, name) for name in names}
    result = tv.denoise(judge.data, method=method, **model, **options)
    assert result.method == method
    judge.confirm(result)
    return result


@pytest.mark.parametrize(
    "judge", JUDGES, ids=lambda judge: f"{judge.data.shape}-{judge.regularizer}"
)
@pytest.mark.parametrize("method", SOLVERS)
def test_it_agrees_with_cvxpy_or_refuses(method, judge):
    is_isotropic = judge.regularizer == "tv" and method in ANISOTROPIC_ONLY
    if is_isotropic or (method == "multilevel" and judge.data.ndim == 3):
        with pytest.raises(ValueError, match=f"'{method}' cannot handle .* one of: pdhg.*bcd"):
            judged(judge, method)
    else:
        assert judged(judge, method, tol=1e-3 if method == "bundle" else 1e-4).converged


@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@pytest.mark.parametrize("method", SOLVERS)
def test_the_gap_is_true_after_few_iterations(method):
    for count in (1, 2, 5):
        assert judged(JUDGES[4], method, max_iter=count).iterations == count


@pytest.mark.parametrize("method", SOLVERS)
def test_bounds_on_anisotropic_tv(method):
    judge = dataclasses.replace(JUDGES[4], bounds=(0.2, 0.8))
    assert judged(judge, method, tol=1e-3).converged


@pytest.mark.parametrize("method", ["chambolle", "gpls", "gpabb", "sqpbb-m", "supermann"])
def test_coupled_channels(method):
    judged(Judge(blocks((7, 9, 2)), 0.12, couple_channels=True), method, channel_axis=-1)


@pytest.mark.parametrize("method", [name for name in SOLVERS if name != "bundle"])
def test_a_stack_of_unlike_images_in_awkward_units(method):
    frames = np.stack([blocks((21, 40)), np.ones((21, 40)), blocks((21, 40), seed=1)] * 2)
    stack = (3000 + 200 * frames).astype(np.uint16)
    options = {"weight": [20, 20, 0, 5, 0, 60], "axes": (1, 2), "regularizer": "anisotropic-tv"}
    result, exact = (tv.denoise(stack, method=each, **options) for each in (method, "pdhg"))
    assert result.image.dtype == np.float32
    assert rms(result, exact) <= result.error_bound + exact.error_bound


@pytest.mark.parametrize("method", SOLVERS)
def test_a_huge_weight_gives_the_mean(method):
    data = blocks((9, 12))
    result = tv.denoise(data, 1e3, regularizer="anisotropic-tv", method=method)
    np.testing.assert_allclose(result.image, data.mean(), rtol=1e-5)


@pytest.mark.parametrize("method", [name for name in SOLVERS if name not in ANISOTROPIC_ONLY])
@pytest.mark.parametrize("weight", [1e-9, 1e-4])
def test_a_tiny_weight(method, weight):
    assert tv.denoise(blocks((9, 12)), weight, method=method, tol=1e-3).converged


@pytest.mark.parametrize("method", [name for name in SOLVERS if name not in GENERAL])
def test_other_models_are_refused_by_naming_who_fits(method):
    data = blocks((6, 8))
    for model in ({"noise": "impulse"}, {"regularizer": "tgv"}, {"mask": holes((6, 8))}):
        with pytest.raises(ValueError, match=r"one of: chambolle-pock, supermann\.$"):
            tv.denoise(data, 0.1, method=method, **{"regularizer": "anisotropic-tv", **model})


@pytest.mark.parametrize("method", FOR_OTHER_TASKS)
def test_a_solver_of_another_task_is_refused(method):
    with pytest.raises(ValueError, match=r"cannot handle denoising.*one of: pdhg"):
        tv.denoise(blocks((6, 8)), 0.1, method=method)


def test_isotropic_bounds_are_refused_only_where_they_matter():
    data = blocks((6, 8))
    assert tv.denoise(data, 0.1, bounds=(-9, 9), method="gpcl").converged
    with pytest.raises(ValueError, match=r"bounds that cut into the data.*pdhg"):
        tv.denoise(data, 0.1, bounds=(0.5, 9), method="gpcl")


@pytest.mark.parametrize("solver", _registry.SOLVERS.values(), ids=_registry.SOLVERS)
def test_it_is_public_and_checks_every_parameter(solver):
    assert getattr(tv.solvers, type(solver).__name__)() == solver
    for field in dataclasses.fields(solver):
        if field.type is str:
            with pytest.raises(ValueError, match=f"{field.name} must be one of"):
                dataclasses.replace(solver, **{field.name: "fast"})
            continue
        with pytest.raises(ValueError, match=f"{field.name} must lie in"):
            dataclasses.replace(solver, **{field.name: -1})
        with pytest.raises(TypeError, match=f"{field.name} must be a"):
            dataclasses.replace(solver, **{field.name: "fast"})


@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@pytest.mark.parametrize("method", [name for name in SOLVERS if name not in ON_HOST])
def test_both_loop_shapes_take_the_same_steps(method, monkeypatch):
    regularizer = "anisotropic-tv" if method in ANISOTROPIC_ONLY else "tv"
    data, images = blocks((2, 95, 101)).astype(np.float32), []
    for shape in ("cpu", "gpu"):
        monkeypatch.setenv("TVRESTORE_LOOP_SHAPE", shape)
        images.append(
            tv.denoise(data, 0.1, axes=(1, 2), regularizer=regularizer, method=method, max_iter=6)
        )
    np.testing.assert_allclose(*images, atol=1e-4)
