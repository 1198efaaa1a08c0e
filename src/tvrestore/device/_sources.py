"""The text of the kernels."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path

_INCLUDE = re.compile(r'^#include "(.+)"$', re.MULTILINE)


def kernel_folder() -> Path:
    """Return the folder of kernels; in a checkout its own, so that edits take effect at once."""
    checkout = Path(__file__).resolve().parents[3]
    if (checkout / "napari.yaml").is_file() and (checkout / "opencl").is_dir():
        return checkout / "opencl"
    return Path(str(files("tvrestore_data") / "opencl"))


def source(name: str) -> str:
    """Return a file with all that it includes.

    Drivers' own ``-I`` fails on paths with spaces, and their caches miss changes to included files.
    """
    text = (kernel_folder() / name).read_text(encoding="utf-8")
    guard = re.sub(r"\W", "_", name).upper()
    body = _INCLUDE.sub(lambda match: source(match[1]), text)
    return f"#ifndef {guard}\n#define {guard}\n{body}#endif\n"


@cache
def names_in(file: str) -> frozenset[str]:
    """Return the words of a program, without those of its comments."""
    return frozenset(re.findall(r"\w+", re.sub(r"//.*", "", source(file))))
