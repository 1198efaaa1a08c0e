import json
from pathlib import Path

import pytest
import tifffile
from PIL import Image

from scenes import blocks


@pytest.fixture(autouse=True)
def image(command):
    tifffile.imwrite("$in$.tif", blocks((24, 28)))


def test_a_table_and_a_plot(command):
    run = command(
        "compare", "$in$.tif", "--methods", "pdhg,gpbb-m:cycle=3,scale=0.5,cgm", "--plot", "p.png"
    )
    labels = {line.split()[0] for line in run.out.splitlines()}
    assert labels == {"method", "pdhg", "gpbb-m:cycle=3,scale=0.5", "cgm"}
    assert Image.open("p.png").width > 1000


def test_json_and_what_is_left_out(command):
    run = command("compare", "$in$.tif", "--regularizer", "huber-tv", "--json")
    assert [json.loads(line)["label"] for line in run.out.splitlines()] == [
        "chambolle-pock",
        "supermann",
    ]
    assert "Left out: method 'pdhg'" in run.err


def test_refusals(command):
    Path("p.png").write_text("mine")
    assert "--overwrite" in command("compare", "$in$.tif", "--plot", "p.png").err
    assert Path("p.png").read_text() == "mine"
    run = command("compare", "$in$.tif", "--method", "pdgh")
    assert (run.code, "one of pdhg" in run.err) == (2, True)
