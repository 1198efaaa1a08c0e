"""Bad arguments are refused before any work, by name."""

import numpy as np
import pytest

import tvrestore as tv
from scenes import blocks

DATA = blocks((6, 8))


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"weight": -1}, ValueError, "weight.*at least 0.*-1"),
        ({"weight": np.nan}, ValueError, "weight.*finite"),
        ({"weight": np.inf}, ValueError, "weight.*finite"),
        ({"weight": "big"}, ValueError, 'weight.*"auto"'),
        ({"weight": None}, TypeError, "weight must be a number"),
        ({"weight": [1, 2]}, ValueError, "weight has shape"),
        ({"weight": 1, "sigma": 1}, ValueError, "only one"),
        ({"sigma": -1}, ValueError, "sigma"),
        ({"sigma": 0.01, "bounds": (2, 3)}, ValueError, "Raise sigma or widen the bounds"),
        ({"regularizer": "l2"}, ValueError, "regularizer.*anisotropic-tv"),
        ({"bounds": (1, 0)}, ValueError, "low <= high"),
        ({"bounds": (np.nan, 0)}, ValueError, "bounds"),
        ({"bounds": 3}, TypeError, "bounds"),
        ({"spacing": (1, 2, 3)}, ValueError, "spacing.*each of the axes"),
        ({"spacing": (1, 0)}, ValueError, "spacing.*above 0"),
        ({"axes": (0, 0)}, ValueError, "axes.*different"),
        ({"axes": (0, 2)}, ValueError, "axes has 2"),
        ({"axes": "yx"}, TypeError, "axes takes axis numbers"),
        ({"axes": (0, 1), "channel_axis": -1}, ValueError, "includes channel_axis"),
        ({"channel_axis": 4}, ValueError, "channel_axis has 4"),
        ({"method": "magic"}, ValueError, "method.*pdhg"),
        ({"method": tv.solvers.PDHG}, TypeError, "solver object"),
        ({"tol": 0}, ValueError, "tol"),
        ({"max_iter": 0}, ValueError, "max_iter"),
        ({"max_iter": 2.5}, TypeError, "max_iter"),
        ({"callback": 3}, TypeError, "callback"),
        ({"device": 0}, TypeError, "device"),
        ({"image": DATA + 1j}, TypeError, "complex.*magnitude"),
        ({"image": "cells.tif"}, TypeError, "image.*Load"),
        ({"image": [[1], [1, 2]]}, ValueError, "rows differ"),
        ({"image": np.zeros((0, 4))}, ValueError, r"shape \(0, 4\)"),
        ({"image": 3.0}, ValueError, "needs an axis"),
        ({"image": np.zeros((2, 2, 2, 2))}, ValueError, "axes="),
        ({"image": [np.nan, np.nan]}, ValueError, "No sample is valid"),
        ({"mask": np.zeros((6, 8), bool)}, ValueError, "mask must be True where the data are good"),
        ({"mask": np.ones((8, 6), bool)}, ValueError, r"mask has shape \(8, 6\)"),
        ({"mask": DATA}, ValueError, "mask holds fractions"),
        ({"mask": "holes.tif"}, TypeError, "mask.*Load"),
        ({"noise": "pink"}, ValueError, "noise must be one of gaussian, poisson, impulse"),
        ({"noise": "poisson", "bounds": (-1, 0)}, ValueError, "Poisson noise needs intensities"),
        ({"sigma": 0.1, "noise": "impulse"}, ValueError, "sigma.*cannot handle impulse noise"),
        ({"sigma": 0.1, "mask": DATA > 0.2}, ValueError, "sigma.*cannot handle masked"),
        ({"method": "pdhg", "regularizer": "tgv"}, ValueError, "tgv.*one of: chambolle-pock"),
        ({"couple_channels": True}, ValueError, "Pass channel_axis"),
    ],
)
def test_refusals(arguments, error, words):
    with pytest.raises(error, match=words):
        tv.denoise(**{"image": DATA, **arguments})


def test_a_solvers_parameters_are_checked():
    with pytest.raises(ValueError, match="PDHG: tau"):
        tv.solvers.PDHG(tau=0)
    with pytest.raises(TypeError, match="tau_growth must be a number"):
        tv.solvers.PDHG(tau_growth="fast")
