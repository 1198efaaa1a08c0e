from pathlib import Path

import pytest

from processes import python

EXAMPLES = sorted((Path(__file__).parents[2] / "examples").glob("[a-z]*.py"))
QUICK = ("own_problem", "chouzenoux_ct")


@pytest.mark.parametrize(
    "path",
    [pytest.param(path, marks=[pytest.mark.slow] * (path.stem not in QUICK)) for path in EXAMPLES],
    ids=lambda path: path.stem,
)
def test_it_prints_its_table_and_draws(path, tmp_path):
    run = python(path, "--quick", "--plot", tmp_path / "plot.png")
    assert run.returncode == 0, run.stderr
    assert run.stdout.count("\n| ") >= 4
    assert (tmp_path / "plot.png").exists()
