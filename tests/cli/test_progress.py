"""What the command shows on a terminal while it runs."""

import numpy as np

import tvrestore as tv
from scenes import blocks
from tvrestore._activity import SOLVING, watched_by
from tvrestore.frontend import _narration


def test_phases_come_in_their_order():
    phases = []
    narration = _narration.Narration()
    narration.on_phase = lambda name: phases.append(name.split(":")[0])
    with watched_by(narration):
        tv.denoise(blocks((48, 48)))
    assert list(dict.fromkeys(phases)) == [
        "Looking for invalid samples",
        "Measuring the noise",
        "Choosing the weight",
        SOLVING,
        "Checking the fit",
    ]


def test_the_time_left_counts_from_the_first_solve(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(_narration.time, "monotonic", lambda: now[0])
    narration = _narration.Narration()
    now[0] = 50
    narration.on_phase(SOLVING)
    assert narration.text() == "Solving. 50 s so far."
    now[0] = 110
    narration.on_check(tv.Progress(40, 0, 1, 1, None, 0.25))
    assert narration.text() == "Solving. Iteration 40. About 3 min left."


def test_a_terminal_gets_them(command, monkeypatch):
    np.save("in.npy", blocks((48, 48)))
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    run = command("denoise", "in.npy", "out.npy")
    assert (run.code, "Checking the fit." in run.err) == (0, True)
