"""Runs Python in another process, for what cannot be undone in this one."""

import os
import subprocess
import sys
from pathlib import Path


def python(*arguments, prefix=(), cwd=None, **environment):
    environment = {**os.environ, "PYTHONPATH": str(Path(__file__).parent), **environment}
    command = [*prefix, sys.executable, *map(str, arguments)]
    return subprocess.run(
        command, env=environment, cwd=cwd, capture_output=True, text=True, timeout=600
    )
