"""Turns the names of arguments in a message into those of the controls."""

import re

from tvrestore.frontend._options import OPTIONS

_PHRASES = {
    r"[Pp]ass screen=False": "Untick Mask invalid samples, under Model,",
    r"[Pp]ass screen=True": "Tick Mask invalid samples, under Model",
    r'pass "auto" for bounds and texture_bound': "leave Bounds and Texture bound empty",
    r'pass "auto"': "leave Weight empty",
    r"pass bounds=\(0, None\)": "set the lower of Bounds to 0",
    r"pass bounds=None": "empty both Bounds",
    r"Raise max_iter": "Raise Iterations, under Solver",
    r"Raise tol\b": "Raise Tolerance, under Solver",
    r"Pass the image as float64": "Convert the layer to float64",
    r"Pass one if": "Type one if",
    r"pass a weight or": "type a weight, or choose",
    r"choose another method": "choose another Solver",
    r"use deconvolve": "use the Deconvolve widget",
    r"pass out='name.zarr', or give the command an output that ends in .zarr": (
        "choose a Zarr folder under Output"
    ),
    r"--series chooses another, or all": "File > Open shows them all",
}
_LABELS = {name: each.label for name, each in OPTIONS.items() if each.label} | {"center": "Centre"}
_SETTING = re.compile(rf'\b([Pp]ass )?({"|".join(_LABELS)})=(?:"(\w+)"|(?=[-\d(]))')
# Others, such as noise, are plain words too.
_CODE = re.compile(rf"\b({'|'.join(name for name in _LABELS if '_' in name or name == 'tol')})\b")


def in_labels(message: str) -> str:
    """Return a message as a widget shows it."""
    for pattern, phrase in _PHRASES.items():
        message = re.sub(pattern, phrase, message)

    def setting(match: re.Match[str]) -> str:
        label, value = _LABELS[match[2]], match[3] or ""
        verb = match[1] and ("Set" if match[1][0] == "P" else "set")
        return f"{verb} {label} to {value}" if verb else f"{label} {value}"

    return _CODE.sub(lambda match: str(_LABELS[match[1]]), _SETTING.sub(setting, message))
