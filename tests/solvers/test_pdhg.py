import numpy as np
import pytest

import tvrestore as tv
from by_hand import divergence, gradient, iterate, project
from scenes import blocks, rms

DATA = blocks((40, 44))


@pytest.mark.parametrize("sigma", [None, 0.1])
def test_it_follows_zhus_listing(loop_shape, sigma):
    y, x, weight = DATA, np.zeros((2, *DATA.shape)), 0.1
    for k in range(25):
        tau = 0.2 + 0.08 * k
        x = project(x + tau / weight * gradient(y), 1)
        if sigma:
            y = y + sigma * 0.5 / tau * divergence(x)
            y = DATA + (y - DATA) / max(rms(y, DATA) / sigma, 1)
        else:
            y = y + (0.5 - 5 / (15 + k)) / tau * (weight * divergence(x) + DATA - y)
        y = y.clip(DATA.min(), DATA.max())
    solver = tv.solvers.PDHG(adaptation=0)
    ours = iterate(DATA, "auto" if sigma else weight, solver, 25, sigma=sigma)
    np.testing.assert_allclose(ours, y, atol=1e-12)
