"""Damaged files are read or refused plainly, and quickly.

TVRESTORE_FUZZ sets how many mutations each file gets, for a longer search than the usual one.
"""

import json
import os
import random
import re
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr

import tvrestore as tv
from instruments import STACK, WRITERS
from tvrestore._notices import collected_notices
from tvrestore.files._image import FileError
from tvrestore.files._reading import read_image
from tvrestore.files._writing import write_image
from tvrestore.files.scans._angles import read_angles
from tvrestore.files.scans._reading import read_scan
from tvrestore.files.spectra._reading import read_libraries
from tvrestore.frontend._scripts import Script

ROUNDS = int(os.environ.get("TVRESTORE_FUZZ", "150"))
PIECES = [
    *'\n\r\t,;"{}[]=#%-.0 \0é²٣',
    *["", "nan", "inf", "1e999", "-1", "0", "9" * 30, "1e-320", "#REF!", "nm", "deg", "\ufeff"],
]
VALUES = [None, True, -1, 1e308, 10**400, float("nan"), "", "x", [], {}, [[]], [None], {"a": 1}]

ENVI = """ENVI
samples = 4
lines = 3
bands = 2
header offset = 0
major frame offsets = {0, 0}
data type = 4
interleave = bil
byte order = 0
wavelength units = nm
wavelength = {450, 520}
bbl = {1, 0}
band names = {a, b}
data ignore value = -1
reflectance scale factor = 100
map info = {UTM, 1, 1, 5e5, 4e6, 30, 30, 13, North, WGS-84, rotation=5}
"""
NIKON = """[XTekCT]
Name=scan
SrcToObject=100
SrcToDetector=400
DetectorPixelsX=20
DetectorPixelsY=12
DetectorPixelSizeX=0.2
DetectorPixelSizeY=0.2
DetectorOffsetX=0
Projections=3
InitialAngle=0
AngularStep=120
WhiteLevel=60000
"""
SKYSCAN = """[System]
Scanner=SkyScan1172
[Acquisition]
Filename Prefix=scan_
Number of Files=3
Number of Rows=12
Number of Columns=20
Image Pixel Size (um)=5
Object to Source (mm)=100
Camera to Source (mm)=400
Optical Axis (line)=6
Rotation Step (deg)=60
"""
TEXTS = {
    "spectra.csv": (
        "Dyes\nwavelength,GFP,RFP\nnm,%,%\n500,0.5,\n510,1,0.1\n520,0.6,0.4\n530,0.2,1\n",
        lambda path: [each.names for each in read_libraries(path)],
    ),
    "angles.txt": ("view;angle\n-;deg\n0;0,5\n1;10,5\n2;20,5\n", read_angles),
    "cube.hdr": (ENVI, lambda path: write_image(Path("out.tif"), read_image(path), overwrite=True)),
    "scan.xtekct": (NIKON, read_scan),
    "scan_.log": (SKYSCAN, read_scan),
}


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def survives(read, path):
    """Tell whether a file is read. The only error allowed is a plain one that names it."""
    try:
        with collected_notices():
            read(path)
    except FileError as error:
        message = str(error)
    else:
        return True
    assert Path(path.stem).stem in message
    return False


@pytest.mark.parametrize("name", TEXTS)
def test_our_own_parsers_on_mutated_text(name):
    (text, read), rng = TEXTS[name], random.Random(name)
    np.arange(24, dtype="<f4").tofile("cube.img")
    for k in range(3):
        tifffile.imwrite(f"scan_{k + ('xtek' in name):04}.tif", STACK[0, k])
    outcomes = []
    for number in range(ROUNDS):
        words = re.findall(r"[\w.]+|.", text, re.DOTALL)
        for _ in range(min(number, rng.choice([1, 1, 2, 5]))):
            at = rng.randrange(len(words) + 1)
            words[at : at + rng.choice([0, 1, 1, 1, 8])] = [rng.choice([*PIECES, *words[:9]])]
        Path(name).write_text("".join(words), rng.choice(["utf-8"] * 5 + ["utf-16"]))
        outcomes.append(survives(read, Path(name)))
    assert outcomes[0]
    assert 0.1 < np.mean(outcomes) < 0.99


def mutated(value, rng):
    """Return JSON with one part, at any depth, replaced or left out."""
    if not isinstance(value, dict | list) or not value or rng.random() < 0.1:
        return rng.choice(VALUES)
    key, copy = (
        rng.choice(list(value) if isinstance(value, dict) else range(len(value))),
        value.copy(),
    )
    copy[key] = mutated(value[key], rng)
    if rng.random() < 0.1:
        del copy[key]
    return copy


def test_mutated_records_and_descriptions(command_output):
    notes, rng = command_output, random.Random(0)

    def use(path):
        image = read_image(path)
        for name in ("b.tif", "b.ome.tif"):
            write_image(Path(name), image, overwrite=True)
        for write in (Script.as_python, Script.as_command):
            with suppress(ValueError):  # which the widget reports
                write(Script(image.record or {}, {}))

    for _ in range(ROUNDS):
        changed = mutated(notes, rng)
        pairs = changed.items() if isinstance(changed, dict) else ()
        info = "\n".join(f"{key} = {json.dumps(value)}" for key, value in pairs)
        tifffile.imwrite("a.tif", STACK[:, 0], imagej=True, metadata={"Info": info, "unit": "um"})
        assert survives(use, Path("a.tif"))


@pytest.fixture
def command_output():
    """Return the record and the description that a deconvolution stores."""
    from tvrestore.cli._app import app

    WRITERS["a.czi"]("a.czi")
    arguments = ["deconvolve", "a.czi", "a.ome.tif", "--weight=1", "--max-iter=1", "--series=1"]
    app(arguments, standalone_mode=False)
    with tifffile.TiffFile("a.ome.tif") as tiff:
        lines = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"]["Description"].splitlines()
    return {line.split(" = ")[0]: json.loads(line.split(" = ", 1)[1]) for line in lines}


@pytest.mark.parametrize("name", WRITERS)
def test_an_instruments_file_cut_short_or_overwritten(name):
    WRITERS[name](name)
    file, rng = Path(name, "IM1") if name == "series" else Path(name), random.Random(name)
    content = file.read_bytes()

    def read(path):
        return np.asarray(read_image(path, 0).data)

    file.write_bytes(content[: len(content) * 4 // 5])
    assert not survives(read, Path(name))
    for _ in range(ROUNDS // 5):
        at = 4 * rng.randrange(min(len(content), 1024) // 4)
        word = rng.choice([b"\xff\xff\xff\x7f", b"\xff" * 4, b"\0" * 4])
        file.write_bytes(content[:at] + word + content[at + 4 :])
        survives(read, Path(name))


def test_damage_that_is_found_late(monkeypatch):
    monkeypatch.setattr("tvrestore.files._pixels.LEAST_LAZY_BYTES", 0)
    zarr.create_array("a.zarr", data=STACK[0], chunks=(1, 12, 20))
    tifffile.imwrite("a.tif", STACK[0], compression="zlib", photometric="minisblack")
    WRITERS["series"]("series")
    arrays = {name: tv.imread(name) for name in ("a.zarr", "a.tif", "series")}
    for name in ("a.zarr/c/2/0/0", "a.tif", "series/IM0"):
        os.truncate(name, Path(name).stat().st_size - 60)
    for name, array in arrays.items():
        with pytest.raises(FileError, match=f"{name}.* is damaged"):
            np.asarray(array)
        with pytest.raises(ValueError, match="cannot be read") as caught:
            tv.denoise(array, 1, out="out.zarr")
        assert str(caught.value).count("cannot be read") == 1
