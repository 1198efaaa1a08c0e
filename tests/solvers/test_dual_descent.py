"""Chambolle's method and the gradient projections, step by step in Zhu's own notation."""

import numpy as np
import pytest

from by_hand import divergence, gradient, iterate, project
from scenes import blocks

Z, LAMBDA, STEPS = blocks((50, 61)), 7.0, 14


def cost(x):
    return ((divergence(x) + LAMBDA * Z) ** 2).sum() / 2


def slope(x):
    return -gradient(divergence(x) + LAMBDA * Z)


def projected(x, alpha):
    return project(x - alpha * slope(x), 1)


def long_step(d):
    return (d**2).sum() / (divergence(d) ** 2).sum()


def short_step(d):
    return (divergence(d) ** 2).sum() / (gradient(divergence(d)) ** 2).sum()


def best_fraction(x, d):
    return -(d * slope(x)).sum() / (divergence(d) ** 2).sum()


def multipliers(x, least):
    return np.maximum(-(x * slope(x)).sum(axis=0), 0) * (np.hypot(*x) >= least)


def chambolle(x):
    while True:
        yield (x := (x - 0.248 * slope(x)) / (1 + 0.248 * np.hypot(*slope(x))))


def gpcl(x):
    while True:
        yield (x := projected(x, 0.248))


def gpls(x, scale=0.5):
    while True:
        alpha = scale * long_step(slope(x) + multipliers(x, 1 - 1e-14) * x)
        while cost(new := projected(x, alpha)) > cost(x) - 1e-4 * (slope(x) * (x - new)).sum():
            alpha /= 2
        yield (x := new)


def gpbb(x, monotone, cycle=1, scale=1):
    alpha = 1
    for k in range(STEPS):
        d = projected(x, alpha) - x
        alpha = scale * long_step(d) if k % cycle == 0 else alpha
        yield (x := x + (min(best_fraction(x, d), 1) if monotone else 1) * d)


def gpabb(x):
    alpha, rule, run = 1, long_step, 1
    while True:
        d = projected(x, alpha) - x
        gamma = best_fraction(x, d)
        is_bad = gamma < 0.1 if rule is long_step else gamma > 5
        if run >= 10 or is_bad or short_step(d) < alpha < long_step(d):
            rule, run = short_step if rule is long_step else long_step, 0
        alpha, run = rule(d), run + 1
        yield (x := x + min(gamma, 1) * d)


def sqpbb(x, monotone):
    alpha = 1
    while True:
        z = multipliers(x, 0.999)
        d = project(x - (slope(x) + z * x) / (1 / alpha + z), 1) - x
        if monotone and cost(x + d) > cost(x):
            alpha *= 0.9 ** np.ceil(np.log(2 * best_fraction(x, d)) / np.log(0.9))
            continue
        alpha = long_step(d)
        yield (x := x + d)


LISTINGS = {
    "chambolle": chambolle,
    "gpcl": gpcl,
    "gpls": gpls,
    "gpls:scale=8": lambda x: gpls(x, 8),
    "gpbb-nm": lambda x: gpbb(x, False),
    "gpbb-m": lambda x: gpbb(x, True),
    "gpbb-m:cycle=3,scale=0.5": lambda x: gpbb(x, True, 3, 0.5),
    "gpabb": gpabb,
    "sqpbb-nm": lambda x: sqpbb(x, False),
    "sqpbb-m": lambda x: sqpbb(x, True),
}


def by_hand(method):
    iterates = LISTINGS[method](np.zeros((2, *Z.shape)))
    x = [next(iterates) for _ in range(STEPS)][-1]
    return np.clip(Z + divergence(x) / LAMBDA, Z.min(), Z.max())


@pytest.mark.parametrize("method", LISTINGS)
def test_it_follows_its_listing_and_no_other(method):
    ours = iterate(Z, 1 / LAMBDA, method, STEPS)
    alike = [name for name in LISTINGS if np.abs(ours - by_hand(name)).max() < 1e-8]
    assert alike == [method]
