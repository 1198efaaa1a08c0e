import numpy as np
import pytest

import tvrestore as tv
from by_hand import divergence, gradient, iterate, project
from scenes import blocks

DATA = blocks((9, 13))


@pytest.mark.parametrize("relaxation", [1, 1.5])
def test_steps_by_hand(relaxation):
    tau, sigma = 0.99 / 8**0.5 * 2, 0.99 / 8**0.5 / 2
    x = ahead = DATA
    q = np.zeros((2, *DATA.shape))
    for rho in (relaxation, relaxation, 1):
        q = q + rho * (project(q + sigma * gradient(ahead), 0.1) - q)
        new = np.clip((x + tau * (divergence(q) + DATA)) / (1 + tau), DATA.min(), DATA.max())
        x, ahead = x + rho * (new - x), 2 * new - x
    solver = tv.solvers.ChambollePock(relaxation=relaxation, pace=2)
    np.testing.assert_allclose(iterate(DATA, 0.1, solver, 3), x, atol=1e-12)


@pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning")
@pytest.mark.parametrize("weight", [0.003, 0.1, 1])
def test_the_adaptive_pace_is_within_three_times_the_best_fixed_one(weight):
    def iterations(pace):
        solver = tv.solvers.ChambollePock(pace=pace)
        return tv.denoise(blocks((64, 64)), weight, method=solver, max_iter=3000).iterations

    assert iterations(None) <= 3 * min(map(iterations, np.geomspace(0.003, 3, 7)))
