"""PIPA on problems of the user's own, and its unmixing beside that general form."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse

import tvrestore as tv
from judge import minimum_of
from own_problem import rising_curve
from unmixing_judge import details, mixed


def test_a_problem_of_ones_own_agrees_with_cvxpy_and_stays_strictly_inside(rng):
    data, x, seen = rng.normal(np.linspace(-0.2, 1.1, 30), 0.2), cp.Variable(30), []
    problem = rising_curve(data, 0.2)
    found = tv.solvers.PIPAVM().minimize(problem, np.linspace(0.1, 0.9, 30), callback=seen.append)
    rules = [cp.diff(x) >= 0, x[0] >= 0, x[-1] <= 1]
    assert found.success
    assert found.fun == pytest.approx(
        minimum_of(cp.sum_squares(x - data) / 2 + 0.2 * cp.norm1(cp.diff(x, 2)), rules), abs=1e-5
    )
    assert all((problem.matrix @ each + problem.offset < 0).all() for each in seen)


def test_algorithm_1_by_hand():
    # x^2 / 2 + |x| / 10 for x < -1, from -2: the barrier's slope is mu / (-1 - x).
    problem = tv.solvers.ConstrainedProblem(
        smooth=lambda x: x @ x / 2,
        gradient=lambda x: x,
        matrix=[[1]],
        offset=[1],
        penalty=lambda x: np.abs(x).sum() / 10,
        prox=lambda v, step: v - np.clip(v, -step / 10, step / 10),
    )
    step, mu = 1.0, 0.5
    while True:
        move = -step * (-2 + mu) + step / 10
        if move < 1 and move**2 / 2 - mu * (np.log1p(-move) + move) <= 0.99 / step * move**2:
            break
        step *= 0.8
    found = tv.solvers.PIPA(barrier=mu, step=1).minimize(problem, [-2], max_iter=1)
    assert step < 1
    assert found.x == pytest.approx(-2 + move)


@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@pytest.mark.parametrize(
    "solver",
    [tv.solvers.PIPA(), tv.solvers.PIPAVM(prox_iterations=300)],
    ids=lambda each: each.name,
)
def test_the_kernels_take_the_steps_of_the_general_form(solver):
    cube, spectra, _ = mixed((4, 4))
    spectra /= np.sqrt(np.square(spectra).sum() / 3)  # the solver's own units
    whole, y = sparse.kron(sparse.eye(16), spectra), cube.ravel()
    transform = np.array([details(each, "haar", 1) for each in np.eye(16).reshape(-1, 4, 4)]).T
    problem = tv.solvers.ConstrainedProblem(
        smooth=lambda x: np.sum((whole @ x - y) ** 2) / 2,
        gradient=lambda x: whole.T @ (whole @ x - y),
        hessian=lambda x: whole.T @ whole,
        penalty=lambda z: 0.02 * np.abs(z).sum(),
        prox=lambda z, step: z - np.clip(z, -0.02 * step, 0.02 * step),
        operator=sparse.kron(transform, sparse.eye(3)),
        matrix=sparse.vstack([-sparse.eye(48), sparse.kron(sparse.eye(16), np.ones((1, 3)))]),
        offset=np.r_[np.zeros(48), -np.ones(16)],
    )
    expected = solver.minimize(problem, np.full(48, 0.25), max_iter=4, tol=1e-12).x
    result = tv.unmix(
        cube, spectra, 0.02, wavelet="haar", levels=1, method=solver, max_iter=4, tol=1e-12
    )
    np.testing.assert_allclose(np.moveaxis(result.image, 0, -1).ravel(), expected, atol=1e-6)


def test_a_start_outside_is_refused():
    with pytest.raises(ValueError, match="strictly feasible, but 2 of"):
        tv.solvers.PIPA().minimize(rising_curve(np.zeros(3), 1), [0.5, 0.5, 1])
