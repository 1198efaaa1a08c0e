"""With any options, the record, the copied Python and the copied command repeat a run."""

import json
import shlex
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from napari.layers import Image

import tvrestore as tv
import tvrestore.layers
from scans import discs, scanned
from scenes import blocks, lopsided, rms
from tvrestore.cli._app import app
from tvrestore.files._image import ImageFile
from tvrestore.files._reading import read_image
from tvrestore.files._writing import write_image
from tvrestore.frontend._scripts import Script
from unmixing_judge import mixed

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.filterwarnings("ignore::tvrestore.ConvergenceWarning"),
]

ANGLES, PSF = np.arange(0, 180, 15.0), lopsided((3, 3))
CUBE, SPECTRA, _ = mixed((12, 20))
SCAN = scanned(discs(20), ANGLES, 1) + blocks((12, 20)) - 0.7  # which a slice meets below 0
BOUNDS = [None, (0, None), (None, None), (np.float32(0.25), np.inf), [-1, 0.75]]
REGULARIZERS = ["tv", tv.regularizers.TV(), tv.regularizers.HuberTV(delta=0.1), "huber-tv"]
COMMON = {"tol": [None, 0.01], "max_iter": [12, 25], "device": [None, "cpu"]}
COMMON["screen"] = [None, True, False]
MODEL = {"weight": ["auto", 0.05, np.float64(0.2)], "bounds": BOUNDS, "regularizer": REGULARIZERS}
MODEL["method"] = ["auto", tv.solvers.ChambollePock(relaxation=1.25), "chambolle-pock:pace=2"]
SPACING = {"spacing": [None, (3, 1), np.array([1, 2])]}
CENTER = {"center": ["auto", None, 10.5], "angles": ["0:180", ANGLES]}
# Each task's data, its other input as the function takes it, and the values of its options.
CASES = {
    "denoise": (
        np.where(np.arange(20) == 7, -9999, blocks((12, 20))),
        {},
        MODEL | SPACING | {"tile": [None, 12], "regularizer": [*REGULARIZERS, "auto"]},
    ),
    "deblur": (
        blocks((12, 20)),
        {"psf": PSF},
        MODEL | SPACING | {"boundary": ["reflect", "zero"], "background": [0, 0.125]},
    ),
    "unmix": (
        np.moveaxis(CUBE, -1, 0),
        {"spectra": SPECTRA},
        {
            "weight": ["auto", 0, 0.05],
            "total": ["auto", "at-most-one", "free"],
            "levels": [1, 2],
            "background": [0, 0.125, "auto"],
            "band_weights": ["auto", "equal", np.arange(1, len(SPECTRA) + 1)],
            "fractions": [False, True],
            "wavelet": ["db2", "haar"],
        },
    ),
    "reconstruct": (SCAN, {"angles": ANGLES}, MODEL | CENTER | {"size": [None, 24]}),
    "decompose": (
        SCAN,
        {"angles": ANGLES},
        CENTER
        | {
            "weight": ["auto", 0.1],
            "noise_bound": [2.0],
            "bounds": ["auto", *BOUNDS[:3]],
            "texture_bound": ["auto", 1 / 3],
        },
    ),
}


@pytest.mark.sampled(5)
@pytest.mark.parametrize("task", CASES)
@settings(max_examples=12)
@given(st.data())
def test_any_options(task, tmp_path, monkeypatch, draws):
    monkeypatch.chdir(tmp_path)
    data, inputs, values = CASES[task]
    offered = {name: st.sampled_from(each) for name, each in (values | COMMON).items()}
    always = {
        name: offered.pop(name) for name in ("max_iter", "angles", "noise_bound") if name in offered
    }
    options = draws.draw(st.fixed_dictionaries(always, optional=offered))

    data, axes = data.astype(np.float32), "CYX"[-data.ndim :]
    write_image(Path("data.tif"), ImageFile(data, axes, {"Y": 2, "X": 1}), overwrite=True)
    write_image(Path("psf.tif"), ImageFile(PSF, "YX"), overwrite=True)
    np.save("spectra.npy", SPECTRA)
    layers = {
        "data": Image(data, name="data", scale=(1, 2, 1)[-data.ndim :], axis_labels=list(axes))
    }
    layers["psf"] = Image(PSF, name="psf", scale=draws.draw(st.sampled_from([(1, 1), (1.5, 1.5)])))
    given_as = {"psf": layers["psf"], "spectra": "spectra.npy"}
    options |= {name: given_as[name] for name in inputs if name in given_as}
    made = getattr(tvrestore.layers, task)(layers["data"], **options)
    layer = made[-1] if isinstance(made, list) else made
    metadata, added = json.loads(json.dumps(layer.metadata, allow_nan=False)), []
    script = Script(metadata["tvrestore"], metadata["tvrestore_origin"])

    parameters = metadata["tvrestore"]["parameters"]
    if "own_voxel_um" in (psf := metadata["tvrestore"].get("inputs", {}).get("psf", {})):
        steps = np.multiply(parameters.get("spacing", 1), psf["own_voxel_um"])
        parameters = {"spacing": (1, 1), **parameters, "psf_spacing": steps / psf["image_voxel_um"]}
    result = getattr(tv, task)(data, **inputs, **parameters)
    by_record = {"unmix": result.image[-1], "decompose": getattr(result, "geometry", None)}
    exec(script.as_python(), {"viewer": SimpleNamespace(layers=layers, add_layer=added.append)})
    words = shlex.split(script.as_command())
    app([*words[1:], "--overwrite"], standalone_mode=False)
    by_command = read_image(Path(words[3])).data[{"unmix": -1, "decompose": 0}.get(task, ...)]
    for repeated in (by_record.get(task, result.image), added[-1].data, by_command):
        assert rms(repeated, layer.data) <= 1e-5 * np.ptp(layer.data)
