"""Writes the record of a run as Python, or as a command. Names in it stay text."""

import inspect
import shlex
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from tvrestore.frontend._tasks import RECONSTRUCT, TASKS

_GROUPS = {  # of a scan's settings, with those whose flags have other names
    "paganin": {"delta_beta": "paganin", "pixel": "pixel_size"},
    "beam": {"kind": "beam", "pixel": "detector_pixel"},
}
_SCAN_DEFAULTS = {"values": "auto", "stripes": "auto"}
_OPTICS = (
    "fwhm",
    "na",
    "wavelength",
    "refractive_index",
    "pinhole",
    "excitation",
    "specimen_index",
    "depth",
)
# A front end always passes these, so where a record lacks one it was None.
_ALWAYS_PASSED = ("bounds", "spacing", "channel_axis")


class _Code(str):
    def __repr__(self) -> str:
        return str(self)


@contextmanager
def _well_formed() -> Iterator[None]:
    """Turn the faults of a record, which any program may have edited, into one error."""
    try:
        with np.errstate(all="raise"):
            yield
    except (ArithmeticError, AttributeError, LookupError, TypeError) as error:
        raise ValueError(f"it is malformed: {error}") from error


@dataclass(frozen=True)
class Script:
    """A record, and the layers and files that it came from, where those are known."""

    record: Mapping[str, Any]
    origin: Mapping[str, Any]
    notes: list[str] = field(default_factory=list)  # what the user has to do before running it

    @_well_formed()
    def as_python(self) -> str:
        """Return a call of `tvrestore.layers`, for a session that has a ``viewer``."""
        arguments, inputs, masking = self._parameters(), self._inputs, self.record["masking"]
        if psf := inputs.get("psf"):
            source = {"source": self._layer(psf["source"])} if "source" in psf else {}
            arguments["psf"] = {k: v for k, v in psf.items() if k != "origins"} | source
        if spectra := inputs.get("spectra"):
            named = self._layer if spectra.get("kind") == "regions" else self._file
            arguments["spectra"] = named(spectra["source"])
        if (scan := inputs.get("scan")) is not None:
            arguments |= {
                name: self._layer(value) if name in ("flat", "dark") else value
                for name, value in _unusual(scan, _SCAN_DEFAULTS).items()
            }
        if "source" in masking:
            arguments["mask"] = self._layer(masking["source"])
            arguments["invert_mask"] = masking["inverted"]
        if self.origin.get("level"):
            arguments["level"] = self.origin["level"]
        if self.origin.get("region"):
            arguments["region"] = self.origin["region"]
        lines = "".join(f"    {name}={value!r},\n" for name, value in arguments.items())
        call = f"tvrestore.layers.{self._task}(\n    {self._layer(self._source)},\n{lines})"
        adding = f"viewer.add_layer({call})"
        if self._task in ("unmix", "decompose"):
            adding = f"for layer in {call}:\n    viewer.add_layer(layer)"
        return f"import tvrestore.layers\n\n{adding}\n"

    @_well_formed()
    def as_command(self) -> str:
        """Return a line for this system's shell."""
        options, inputs, masking = self._parameters(), self._inputs, self.record["masking"]
        if options.get("spacing", ()) is None:
            options["spacing"] = [1] * len(options.get("axes", ())) or None
        if options.get("bounds", ()) is None:
            options["bounds"] = [None, None]
        labels = [str(label).upper() for label in self.origin.get("axis_labels", ())]
        if labels and all(labels[axis] in tuple("TZYX") for axis in options.get("axes", ())):
            # The file may have channels that the layer lacks, so its axes go by their names.
            if "axes" in options:
                options["axes"] = "".join(labels[axis] for axis in options["axes"])
            options.pop("channel_axis", None)
        if self._task == "decompose":
            options.pop("channel_axis", None)
        if psf := inputs.get("psf"):
            options |= self._psf_options(psf, options["spacing"])
        if spectra := inputs.get("spectra"):
            flag = "regions" if spectra.get("kind") == "regions" else "spectra"
            options[flag] = self._file(spectra["source"])
        for name, value in _unusual(inputs.get("scan", {}), _SCAN_DEFAULTS).items():
            if name in _GROUPS:
                options |= {_GROUPS[name].get(key, key): each for key, each in value.items()}
            else:
                options[name] = self._scan_option(name, value)
        if "source" in masking:
            options |= {"mask": self._file(masking["source"]), "invert_mask": masking["inverted"]}
        if "no_data" in masking and not masking.get("kept"):  # or it is the file's own
            options["no_data"] = masking["no_data"]
        if self.origin.get("level"):
            self.notes.append("The command works at full resolution.")
        if self.origin.get("region"):
            self.notes.append("The command works on the whole image, and not on the region.")
        source, part = self._file(self._source), dict(self.origin.get("part", {}))
        options |= {name: int(part[name]) for name in ("series", "channel") if name in part}
        words = ["tvrestore", self._task, source, f"./{Path(source).stem}-{self._task}.tif"]
        if options.get("screen") is False:
            options["no_screen"] = True
        words += [
            f"--{name.replace('_', '-')}" + ("" if value is True else f"={_listed(value)}")
            for name, value in options.items()
            if value is not False and value is not None
        ]
        return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)

    @property
    def _task(self) -> str:
        return TASKS[self.record["task"]].name

    @property
    def _source(self) -> str:
        if "layer" not in self.origin:
            self.notes.append("Put the name of its source in place of input.")
        return str(self.origin.get("layer", "input"))

    @property
    def _inputs(self) -> Mapping[str, Any]:
        return dict(self.record.get("inputs", {}))

    def _parameters(self) -> dict[str, Any]:
        """Return those that are not the defaults, with the weight and the centre that were used."""
        task, result = TASKS[self._task], self.record["result"]
        declared = inspect.signature(task.function).parameters
        given = dict(self.record["parameters"])
        given |= {name: given.get(name) for name in _ALWAYS_PASSED if name in declared}
        if not all(name.isidentifier() for name in (*given, *self._inputs.get("scan", ()))):
            raise ValueError("it has a malformed name")
        if given.get("weight") == "auto" and "sigma" not in given:
            given["weight"] = result["weight"]
            # With a number, these are no longer the default.
            if result.get("screened_samples") or (task is RECONSTRUCT and "screen" not in given):
                given["screen"] = True
            if result.get("band_weights") and given.get("band_weights") is None:
                given["band_weights"] = "auto"
        if result.get("center") is not None:
            given["center"] = result["center"]
            given.pop("channel_axis", None)
        if result.get("tilt"):
            given["tilt"] = result["tilt"]
        if "max_iter" in given:
            given["max_iter"] = int(given["max_iter"])
        return _unusual(given, task.defaults)

    def _scan_option(self, name: str, value: Any) -> Any:
        if name == "rows":
            return ":".join("" if end is None else str(end) for end in value)
        if name == "angles" and not isinstance(value, str):
            if not np.allclose(value, np.linspace(value[0], value[-1], len(value)), 0, 1e-9):
                return self._file("angles.txt")
            return f"{value[0]:.12f}..{value[-1]:.12f}"
        return self._file(value) if name in ("flat", "dark") else value

    def _layer(self, name: str) -> _Code:
        now = self.origin.get("renamed", {}).get(name, name)
        if now is None:
            self.notes.append(f"It needs the layer {name}, which is no longer open.")
        return _Code(f"viewer.layers[{str(now or name)!r}]")

    def _file(self, name: str) -> str:
        if path := self.origin.get("files", {}).get(name):
            return str(path)
        file = name if Path(name).suffix else f"{name}.tif"
        self.notes.append(f"It needs {name} as the file {file}.")
        return f"./{file}"

    def _psf_options(self, psf: Mapping[str, Any], spacing: Any) -> dict[str, Any]:
        options = {name: value for name, value in psf.items() if name in _OPTICS}
        if psf["kind"] == "widefield" and self._task == "deconvolve":
            options["widefield"] = True
        if psf["kind"] == "confocal":
            options.setdefault("pinhole", 1)
            if np.ndim(options["pinhole"]):  # Only the file can give one for each channel.
                del options["pinhole"]
        # The command has one voxel size, for both the PSF and the regulariser.
        own, voxel = psf.get("own_voxel_um", [None]), psf.get("image_voxel_um", [None])
        stretch = np.divide(spacing, voxel) if all(voxel) else None
        is_voxel = stretch is not None and np.allclose(stretch, stretch[0])
        if is_voxel and psf["kind"] != "gaussian":
            options["spacing"] = voxel
        if "source" in psf:
            options["psf" if psf["kind"] == "given" else "beads"] = self._file(psf["source"])
            options["psf_spacing"] = "same"
            if all(own) and stretch is not None:
                options["psf_spacing"] = own if is_voxel else own * stretch[-len(own) :]
        elif psf["kind"] != "gaussian" and not is_voxel:
            raise ValueError("its spacing is not the voxel size that its PSF was computed for")
        return options


def _unusual(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> dict[str, Any]:
    return {name: each for name, each in values.items() if defaults.get(name, ...) != each}


def _listed(value: Any) -> str:
    return ",".join(
        "none" if each is None else str(each) for each in np.ravel(np.array(value, object))
    )
