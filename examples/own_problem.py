"""PIPA on a problem of one's own: a rising curve with few bends, fitted to noisy values in [0, 1].

minimise |x - data|^2 / 2 + weight * |DDx|_1   subject to   Dx >= 0,  x[0] >= 0,  x[-1] <= 1
"""

import numpy as np
from matplotlib.figure import Figure
from scipy import sparse

import tvrestore as tv
from _common import arguments, header, row


def rising_curve(data, weight):
    count = len(data)
    rises = sparse.csr_array(np.diff(np.eye(count), axis=0))
    ends = sparse.csr_array(([-1.0, 1.0], ([0, 1], [0, count - 1])))
    return tv.solvers.ConstrainedProblem(
        smooth=lambda x: np.sum((x - data) ** 2) / 2,
        gradient=lambda x: x - data,
        hessian=lambda x: sparse.eye_array(count),
        penalty=lambda bends: weight * np.abs(bends).sum(),
        prox=lambda bends, step: bends - np.clip(bends, -step * weight, step * weight),
        operator=rises[1:] - rises[:-1],
        matrix=sparse.vstack([-rises, ends]),  # matrix @ x + offset <= 0
        offset=np.r_[np.zeros(count), -1],
    )


def main():
    options = arguments(__doc__)
    truth = np.interp(
        np.linspace(0, 4, 30 if options.quick else 100), range(5), [0, 0, 0.7, 0.8, 1]
    )
    data = np.random.default_rng(0).normal(truth, 0.15)
    problem, start = rising_curve(data, 0.2), np.linspace(0.1, 0.9, len(data))
    figure = Figure(layout="constrained")
    axes = figure.subplots()
    axes.plot(data, ".", color="grey")
    header("Both forms", "Method", "Tolerance", "Reached", "Iterations", "Objective")
    for solver in (tv.solvers.PIPA(), tv.solvers.PIPAVM(barrier=0.01)):
        for tol in (1e-1, 1e-5):
            found = solver.minimize(
                problem, start, tol=tol, max_iter=300 if options.quick else 2000
            )
            row(solver.name, tol, found.success, found.nit, f"{found.fun:.6f}")
        axes.plot(found.x, label=solver.name)
    axes.legend()
    if options.plot:
        figure.savefig(options.plot)


if __name__ == "__main__":
    main()
