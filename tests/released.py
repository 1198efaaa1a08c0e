"""What a release promises: its public interface, and the files that it stores.

To pin a release, run this with that commit's `src` first on the path, and name a folder for it in
tests/release. Inputs are made without random numbers, so that every NumPy gives the same.
"""

import dataclasses
import importlib
import inspect
import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import tifffile
import yaml

import tvrestore as tv
from tvrestore.cli._app import app

MODULES = ["", ".compat", ".layers", ".psf", ".regularizers", ".solvers"]

Y, X = np.indices((24, 36))
IMAGE = ((X > 14) * 4 + (Y > 9) * 2 + (X * X * 7 + Y * Y * 13 + X * Y) % 5).astype(np.float32)
SPECTRA = np.array([[1, 0.25], [0.5, 0.5], [0.125, 1]])
CUBE = np.stack([IMAGE, IMAGE[::-1], IMAGE[:, ::-1]], axis=-1) / 16
SINOGRAM = np.pad(IMAGE[:6, :8], ((0, 0), (2, 2)))
# Each task's arguments, and the share of its tiles after which it is cancelled.
TILED = {
    "denoise": (IMAGE, {"tile": 12, "bounds": (0, None)}, 0.3),
    "deblur": (IMAGE, {"psf": np.outer([1, 2, 1], [1, 2, 1]), "weight": 0.5, "tile": 12}, 0.3),
    "unmix": (CUBE, {"spectra": SPECTRA, "weight": 0.05}, 0),
    "reconstruct": (SINOGRAM, {"angles": np.arange(0, 180, 30), "weight": 0.5, "center": 6}, 0),
}


def signature(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def interface():
    """Return the parameters, or else the value, of everything that a program can name."""
    found = {}
    for module in (importlib.import_module(f"tvrestore{name}") for name in MODULES):
        for name in module.__all__:
            value, key = getattr(module, name), f"{module.__name__}.{name}"
            is_data = inspect.isfunction(value) or dataclasses.is_dataclass(value)
            found[key] = signature(value) if is_data else "exists"
            for member, each in inspect.getmembers(value) if inspect.isclass(value) else ():
                if inspect.isfunction(each) and each.__module__.startswith("tvrestore"):
                    found |= {} if member.startswith("_") else {f"{key}.{member}": signature(each)}
                elif isinstance(each, property) and not member.startswith("_"):
                    found[f"{key}.{member}"] = "exists"
                elif member == "name":
                    found[f"{key}.name"] = each
    for name in app.list_commands(None):
        for each in app.get_command(None, name).params:
            default = each.to_info_dict()["default"]
            default = None if default is None else str(default)
            is_flag = getattr(each, "is_flag", False)
            for flag in each.opts:
                found[f"tvrestore {name} {flag}"] = {"default": default, "is_flag": is_flag}
    manifest = yaml.safe_load((Path(tv.__file__).parents[2] / "napari.yaml").read_text("utf-8"))
    for kind, entries in manifest["contributions"].items():
        for each in entries if isinstance(entries, list) else ():
            name = each.get("id") or each.get("command")
            for pattern in each.get("filename_patterns", [""]):
                key = f"napari {kind} {name} {pattern}".strip()
                found[key] = each.get("key") or each.get("display_name") or "exists"
    return found


def store():
    """Write each kind of output into the working folder."""
    import napari

    import tvrestore.layers

    tifffile.imwrite("in.tif", IMAGE, imagej=True, resolution=(2, 4), metadata={"unit": "um"})
    for output in ("out.tif", "out.ome.tif", "out.zarr"):
        flags = ["--regularizer=huber-tv", "--bounds=1,none"]
        subprocess.run(
            [sys.executable, "-m", "tvrestore", "denoise", "in.tif", output, *flags], check=True
        )
    tv.denoise(IMAGE, 1.5, spacing=(2, 1), out="function.zarr")
    scan = napari.layers.Image(SINOGRAM, name="scan")
    layer = tvrestore.layers.reconstruct(scan, "0:180", 0.5, bounds=None, center=None)
    Path("layer.json").write_text(json.dumps(layer.metadata))
    np.save("layer.npy", layer.data)
    for name, (data, options, share) in TILED.items():
        task = getattr(tv, name)
        np.save(f"{name}.npy", task(data, **options).image)
        task(data, **options, out=f"{name}.zarr", callback=lambda now, at=share: now.fraction >= at)


if __name__ == "__main__":
    (folder := Path(sys.argv[1]).resolve()).mkdir()
    lines = (f"{json.dumps(key)}: {json.dumps(each)}" for key, each in interface().items())
    (folder / "interface.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        store()
        shutil.make_archive(str(folder / "stored"), "zip")
