import numpy as np
import pytest

import tvrestore as tv
from scenes import blocks

DATA = blocks((24, 28))


def test_each_run_is_that_of_denoise_at_one_weight():
    runs = tv.compare(DATA, methods=["auto", "BCD", tv.solvers.GPBBM(cycle=3, scale=0.5)], tol=1e-3)
    assert list(runs) == ["auto", "bcd", "gpbb-m:cycle=3,scale=0.5"]
    for label, result in runs.items():
        np.testing.assert_array_equal(result, tv.denoise(DATA, method=label, tol=1e-3))
    lines = str(runs).splitlines()
    assert [float(line.split()[3]) for line in lines[1:]] == sorted(
        round(each.seconds, 3) for each in runs.values()
    )
    drawn = [list(line.get_xdata()) for line in runs.plot().axes[1].lines]
    assert [check.iteration for check in runs["bcd"].history] in drawn


def test_by_default_all_that_fit_run():
    runs = tv.compare(DATA, 0.5, noise="impulse")
    assert list(runs) == ["chambolle-pock", "supermann"]
    assert runs.skipped["pdhg"] == "method 'pdhg' cannot handle impulse noise"


def test_a_named_solver_that_does_not_fit_is_refused_before_any_is_timed():
    seen = []
    with pytest.raises(ValueError, match="'pcip' cannot handle isotropic TV"):
        tv.compare(DATA, 0.1, methods=["pdhg", "pcip"], callback=lambda *each: seen.append(each))
    assert not seen


def test_the_time_limit_cancels():
    assert tv.compare(DATA, 0.1, methods="bundle", time_limit=1e-9)["bundle"].status == "cancelled"


def test_the_datas_warning_comes_once():
    with pytest.warns(UserWarning, match="NaN") as caught:
        tv.compare(np.where(DATA > 1.1, np.nan, DATA), 0.1, max_iter=3)
    assert len(caught) == 1


def test_an_image_that_needs_no_iteration_can_be_drawn(tmp_path):
    tv.compare(np.ones((5, 5)), 0.1, methods=["pdhg", "cgm"]).plot().savefig(tmp_path / "plot.png")
    assert (tmp_path / "plot.png").stat().st_size > 1000


def test_another_task():
    runs = tv.compare(
        np.eye(12), 0.05, task="deblur", psf=np.ones((3, 3)), methods=["admm", "chambolle-pock"]
    )
    assert runs["admm"].objective == pytest.approx(runs["chambolle-pock"].objective, rel=1e-3)
