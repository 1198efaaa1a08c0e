"""What the benchmarks share: test problems, timing, and bringing a peer to equal accuracy."""

import itertools
import math
import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from skimage import data

# For the tests' scenes and judge, and the examples' problems.
sys.path += [str(Path(__file__).parents[1] / folder) for folder in ("tests", "examples")]

NOISE, WEIGHT = 20 / 255, 0.075


def noisy(clean):
    return np.random.default_rng(0).normal(clean, NOISE).astype(np.float32)


def camera(side=512):
    return np.tile(data.camera() / 255, (math.ceil(side / 512),) * 2)[:side, :side]


def drifting_camera(side):
    """Return a volume whose planes are a window that drifts across the photograph."""
    return np.stack(
        [camera()[80 + z : 80 + z + side, 150 + z // 2 : 150 + z // 2 + side] for z in range(side)]
    )


def timed(call):
    began = time.perf_counter()
    value = call()
    return time.perf_counter() - began, value


def median_seconds(call, budget=2.0):
    """Time a warm call for about `budget` seconds, and at least three times."""
    call()
    times = []
    while sum(times) < budget or len(times) < 3:
        times.append(timed(call)[0])
    return statistics.median(times)


def iterations_to(target, run, excess_of, iterations, rounds=6):
    """Find the iterations after which a peer's relative excess is about `target`.

    Returns them with the time and the excess. An excess a little above the target is accepted and
    one below it is not, so that the peer is never charged for more than it needs.
    """
    rate, previous = 1.5, None
    for remaining in reversed(range(rounds)):
        seconds, value = timed(lambda count=iterations: run(count))
        excess = max(excess_of(value), target / 1000)
        if target <= excess <= 1.2 * target or not remaining:
            break
        if previous and previous[0] != iterations:
            rate = max(math.log(previous[1] / excess) / math.log(iterations / previous[0]), 0.5)
        previous = iterations, excess
        iterations = max(1, round(iterations * min((excess / (1.1 * target)) ** (1 / rate), 5)))
    return iterations, seconds, excess


def iterations_until(is_reached, solve, most, every):
    """Count those of ``solve(most, callback)``, looking now and then; one too many if it fails."""
    counter = itertools.count(1)

    def check(x):
        if (done := next(counter)) % every == 0 and is_reached(x):
            raise StopIteration(done)

    try:
        solve(most, check)
    except StopIteration as stop:
        return stop.value
    return most + 1


def in_new_process(script, **environment):
    command = [
        sys.executable,
        "-W",
        "ignore",
        "-c",
        "import numpy as np, tvrestore as tv\n" + script,
    ]
    return float(subprocess.check_output(command, env={**os.environ, **environment}))


def peak_copies(data, call):
    """Return a warm call's peak extra resident memory, in copies of its data."""
    return in_new_process(
        f"""
import pathlib, re
def kilobytes(name):
    return int(re.search(name + r":\\s+(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
data, callback = {data}, lambda _: True
{call}
pathlib.Path("/proc/self/clear_refs").write_text("5")  # resets the peak
before, callback = kilobytes("VmRSS"), None
{call}
print((kilobytes("VmHWM") - before) * 1024 / data.nbytes)
""",
        MALLOC_MMAP_THRESHOLD_="1000000",
    )


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def data_folder():
    if not (folder := os.environ.get("TVRESTORE_DATA")):
        sys.exit("This part needs real images. Name their folder in TVRESTORE_DATA.")
    return Path(folder)


def run(*parts):
    """Run the parts that the command line names, or all."""
    by_name = {part.__name__: part for part in parts}
    for name in sys.argv[1:] or by_name:
        by_name[name]()
