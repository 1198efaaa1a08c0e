"""What the tests of single steps share, in plain NumPy."""

import warnings

import numpy as np

import tvrestore as tv


def gradient(u):
    return np.stack([np.diff(u, axis=k, append=np.take(u, [-1], k)) for k in range(u.ndim)])


def divergence(q):
    return sum(np.diff(part, axis=k, prepend=0) for k, part in enumerate(q))


def project(q, radius):
    return q / np.maximum(np.linalg.norm(q, axis=0) / radius, 1)


def iterate(data, weight, method, count, **options):
    """Return a solver's image after a few iterations in float64."""
    with warnings.catch_warnings(action="ignore", category=tv.ConvergenceWarning):
        result = tv.denoise(data, weight, method=method, max_iter=count, tol=1e-14, **options)
    assert result.iterations == count
    return result.image
