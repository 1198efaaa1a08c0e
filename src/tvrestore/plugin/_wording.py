"""What a widget says: its account of a run, with the controls' labels in place of arguments."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile

from tvrestore.frontend._options import OPTIONS
from tvrestore.solvers.driver._result import CAVEAT, Result

_LONGEST_NAME = 26  # letters that fit a box
_PHRASES = {
    r"[Pp]ass screen=False": "Untick Mask invalid samples, under Model,",
    r"[Pp]ass screen=True": "Tick Mask invalid samples, under Model",
    r'pass "auto" for bounds and texture_bound': "leave Bounds and Texture bound empty",
    r'pass "auto"': "leave Weight empty",
    r"pass bounds=\(0, None\)": "set the lower of Bounds to 0",
    r"pass bounds=None": "empty both Bounds",
    r"Raise max_iter": "Raise Iterations, under Solver",
    r"Pass tol for one": "For one, set a Tolerance under Solver",
    r"Pass center": "Set the Centre",
    r"pass center": "set the Centre",
    r'Pass that, or "auto"': "Set that, or tick Find the centre",
    r"\bcenter is(?= -?\d)": "The Centre is",
    r"Pass it through line_integrals, or set": "Set",
    r"\bvalues to (counts|line-integrals)": r"Values, under Model, to \1",
    r"Turn on jitter, to align them": "Tick Align the views, under Model",
    r"set quick to": "set Quick look to",
    r"Give angles as": "Type them under Angles as",
    r"Pass a size": "Type a Size",
    r"no size, with screen=True": "none, with Mask invalid samples ticked",
    r"fractions=True": "tick Fractions",
    r'Pass it as background, or background="auto"': "Type that, or auto, as the Background",
    r"Restore along as many": "Tick as many under Smooth along",
    r"Give it in µm": "Type it under Voxel",
    r"^psf has": "The PSF has",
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
        message = re.sub(pattern, phrase, message, flags=re.MULTILINE)

    def setting(match: re.Match[str]) -> str:
        label, value = _LABELS[match[2]], match[3] or ""
        verb = match[1] and ("Set" if match[1][0] == "P" else "set")
        return f"{verb} {label} to {value}" if verb else f"{label} {value}"

    return _CODE.sub(lambda match: str(_LABELS[match[1]]), _SETTING.sub(setting, message))


def shortened(name: str) -> str:
    """Keep the end of a long name, which is where a result differs from its source."""
    return name if len(name) <= _LONGEST_NAME else f"…{name[1 - _LONGEST_NAME :]}"


def account_of(done: str, results: Mapping[str, Result], lead: str = "") -> list[str]:
    """Return paragraphs on the result of each layer: doubts, accuracy, and what was `done`."""
    first, *others = results
    columns = zip(*(name.split(" ")[:-1] for name in results), strict=False)
    stem = " ".join(words[0] for words in takewhile(lambda words: len(set(words)) == 1, columns))
    names = {name: name.removeprefix(stem).strip() for name in results}
    own = {f"Channel {k}" if k.isdigit() else shortened(k): name for name, k in names.items()}
    own = own if len(own) == len(results) else {name: name for name in results}
    runs = {label: results[name] for label, name in own.items()}
    doubts = [
        f"Doubt{f' about {label}' * bool(others)}: {doubt}"
        for label, each in runs.items()
        for doubt in each.doubts
    ]
    accuracy = _merged({k: replace(each, doubts=()).summary() for k, each in runs.items()})
    what = f"{len(results)} channels" if others else shortened(first)
    effort = _merged({label: each.effort() for label, each in runs.items()})
    between = "\n" if others else " "
    return [
        *doubts,
        lead + f"{CAVEAT}{between}" * bool(doubts) + accuracy,
        f"{done.capitalize()} {what}.{between}{effort}",
    ]


def _merged(texts: Mapping[str, str]) -> str:
    """Say once the sentences that all channels share, and then the others of each."""
    sentences = {label: re.split(r"(?<=\.) ", text) for label, text in texts.items()}
    first = next(iter(sentences.values()))
    shared = [each for each in first if all(each in own for own in sentences.values())]
    rests = {
        k: " ".join(each for each in own if each not in shared) for k, own in sentences.items()
    }
    lines = [" ".join(shared), *(f"{label}: {rest}" for label, rest in rests.items() if rest)]
    return "\n".join(filter(None, lines))
