"""The functions of `tvrestore.layers`."""

from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image, Labels

from tvrestore.estimate.ct._phase import Paganin
from tvrestore.files._acquisition import Acquisition
from tvrestore.files._bands import Bands
from tvrestore.files._optics import Optics
from tvrestore.files.spectra._library import Library
from tvrestore.files.spectra._reading import read_libraries
from tvrestore.frontend._microscope import with_optics
from tvrestore.frontend._psf import PsfSpec
from tvrestore.frontend._scan import ScanSpec
from tvrestore.frontend._spectra import SpectraSpec
from tvrestore.frontend._tasks import (
    DEBLUR,
    DECOMPOSE,
    DECONVOLVE,
    DENOISE,
    RECONSTRUCT,
    UNMIX,
    Task,
)
from tvrestore.operators.tomography._geometry import Geometry
from tvrestore.plugin._calibration import calibrated
from tvrestore.plugin._call import Call
from tvrestore.plugin._layers import (
    channel_axis_of,
    geometry_arguments,
    likely_space_axes,
    masking_of,
    voxel_in_microns,
)
from tvrestore.plugin._multiscale import level_data
from tvrestore.plugin._results import layers_of

_OF_A_SCAN = ("angle_unit", "values", "stripes", "rows", "binning", "paganin", "beam")


def denoise(layer: Any, weight: Any = "auto", **options: Any) -> Any:
    """Denoise an Image layer.

    Parameters
    ----------
    layer : napari.layers.Image
        It is not changed.
    weight, **options
        As in `tvrestore.denoise`. `mask` is a Labels layer that marks the valid samples, or with
        ``invert_mask=True`` those to fill in. `level` chooses one of a multiscale layer.
        `region` limits the run: it has the first and the end along each axis.

    Returns
    -------
    napari.layers.Image
        With the record of the run in ``metadata["tvrestore"]``.

    Examples
    --------
    >>> import numpy as np, napari, tvrestore.layers
    >>> source = napari.layers.Image(np.eye(8), name="eye", scale=(2, 1))
    >>> result = tvrestore.layers.denoise(source, 0.1)
    >>> result.name, result.metadata["tvrestore"]["parameters"]["spacing"]
    ('eye denoised', [2.0, 1.0])
    """
    return _run(DENOISE, layer, _geometry(layer, options) | {"weight": weight} | options)[0]


def deconvolve(layer: Any, psf: Any = None, weight: Any = "auto", **options: Any) -> Any:
    """Deconvolve an Image layer of a widefield or confocal microscope.

    Parameters
    ----------
    psf : napari.layers.Image, array_like, list or dict, optional
        As in `deblur` here; or a list of arrays, one for each channel. What a dict leaves out of
        the optics comes from the layer's file, as all of them do by default.
    layer, weight, **options
        As in `denoise` here, and in `tvrestore.deconvolve`.

    Returns
    -------
    napari.layers.Image

    Examples
    --------
    >>> import numpy as np, napari, tvrestore.layers
    >>> source = napari.layers.Image(np.eye(32), name="eye", scale=(0.08, 0.08))
    >>> tvrestore.layers.deconvolve(source, {"na": 1.4, "wavelength": 520}, 0.01).name
    'eye deconvolved'
    """
    geometry = _geometry(layer, options)
    if psf is None or isinstance(psf, Mapping):
        psf = {"kind": "given" if "source" in (psf or {}) else "microscope", **(psf or {})}
    spec, image = _psf(layer, psf, geometry, options)
    fix = 'Pass them, as in psf={"na": 1.4, "wavelength": 520}.'
    own = {"psf": with_optics(spec, Optics.of(calibrated(layer).metadata), fix), "weight": weight}
    return _run(DECONVOLVE, layer, geometry | own | options, image)[0]


def deblur(layer: Any, psf: Any, weight: Any = "auto", **options: Any) -> Any:
    """Deblur an Image layer.

    Parameters
    ----------
    psf : napari.layers.Image, array_like or dict
        The PSF, or how to make it: ``{"kind": "gaussian", "fwhm": 2}``, ``{"kind": "beads",
        "source": layer}``, or "widefield" or "confocal" with ``na`` and ``wavelength`` in nm.
    layer, weight, **options
        As in `denoise` here, and in `tvrestore.deblur`.

    Returns
    -------
    napari.layers.Image

    Examples
    --------
    >>> import numpy as np, napari, tvrestore.layers
    >>> source = napari.layers.Image(np.eye(16), name="eye")
    >>> tvrestore.layers.deblur(source, {"kind": "gaussian", "fwhm": 1.5}, 0.01).name
    'eye deblurred'
    """
    geometry = _geometry(layer, options)
    spec, image = _psf(layer, psf, geometry, options)
    return _run(DEBLUR, layer, geometry | {"psf": spec, "weight": weight} | options, image)[0]


def unmix(layer: Any, spectra: Any, weight: Any = "auto", **options: Any) -> list[Any]:
    """Unmix a spectral layer.

    Parameters
    ----------
    spectra : path, napari.layers.Labels or array_like
        A file, pure regions of each material, or (bands, materials).
    layer, weight, **options
        As in `denoise` here, and in `tvrestore.unmix`. The bands are along the axis that is
        labelled as channels, or else the first. `total` is "auto" by default.

    Returns
    -------
    list of napari.layers.Image
        The residual, and then each material.

    Examples
    --------
    >>> import numpy as np, napari, tvrestore.layers
    >>> cube = napari.layers.Image(np.full((5, 8, 8), 0.2))
    >>> len(tvrestore.layers.unmix(cube, np.eye(5, 2) + 0.1, 0))
    3
    """
    bands = Bands.of(calibrated(_checked(layer)).metadata)
    axis = options.pop("channel_axis", channel_axis_of(layer) or 0) % level_data(layer).ndim
    options.setdefault("axes", [k for k in likely_space_axes(layer) if k != axis])
    if isinstance(spectra, Labels):
        labels = level_data(spectra, options.get("level", 0) * spectra.multiscale)
        spec = SpectraSpec(spectra.name, bands, labels=labels)
    elif isinstance(spectra, str | PathLike):
        spectra = Path(spectra).resolve()
        spec = SpectraSpec(spectra.name, bands, read_libraries(spectra))
    else:
        spec = SpectraSpec("spectra", bands, [Library(np.asarray(spectra, float))])
    own = {"spectra": spec, "weight": weight, "channel_axis": axis}
    return _run(UNMIX, layer, _geometry(layer, options) | own | options, spectra)


def reconstruct(layer: Any, angles: Any = None, weight: Any = "auto", **options: Any) -> Any:
    """Reconstruct a layer of projections, or of line integrals.

    Parameters
    ----------
    angles : str or array_like, optional
        In degrees, or a range or a file as the command takes them. By default the layer's own.
    layer, weight, **options
        As in `denoise` here, and in `tvrestore.reconstruct`. `flat` and `dark` are layers or
        arrays, and `values`, `stripes` and ``rows=(first, end)`` are as in the command.
        `binning` and `paganin` are as in `tvrestore.line_integrals`. `beam` is in mm, and as it
        is before binning; by default it is the layer's own.

    Returns
    -------
    napari.layers.Image

    Examples
    --------
    >>> import numpy as np, napari, tvrestore as tv, tvrestore.layers
    >>> scan = napari.layers.Image(tv.project(np.pad(np.ones((8, 8)), 6), range(0, 180, 10)))
    >>> tv.layers.reconstruct(scan, "0:180", 0.01).data.shape
    (20, 20)
    """
    fields, scan = _scan(layer, angles, options)
    return _run(RECONSTRUCT, layer, {"scan": scan, "weight": weight} | options, *fields)[0]


def decompose(layer: Any, weight: Any = "auto", *, angles: Any = None, **options: Any) -> list[Any]:
    """Split a layer into geometry and texture. One with angles is a scan, as in `reconstruct`.

    Parameters
    ----------
    layer, weight, angles, **options
        As in `reconstruct` here, and in `tvrestore.decompose`. All bounds are "auto" by default.

    Returns
    -------
    list of napari.layers.Image
        The sum, the texture and the geometry.

    Examples
    --------
    >>> import numpy as np, napari, tvrestore.layers
    >>> [each.name for each in tvrestore.layers.decompose(napari.layers.Image(np.eye(8), name="a"))]
    ['a sum', 'a texture', 'a geometry']
    """
    options["weight"] = weight
    if angles is None and Acquisition.of(_checked(layer).metadata).angles is None:
        return _run(DECOMPOSE, layer, {"channel_axis": layer.ndim if layer.rgb else None} | options)
    fields, scan = _scan(layer, angles, options)
    return _run(DECOMPOSE, layer, {"scan": scan} | options, *fields)


def _checked(layer: Any) -> Any:
    if not isinstance(layer, Image):
        raise TypeError(
            f"layer must be an Image layer, but is a {type(layer).__name__}. For arrays, use the "
            "functions of tvrestore itself."
        )
    return layer


def _geometry(layer: Any, options: dict[str, Any]) -> dict[str, Any]:
    every, named = range(_checked(layer).ndim), options.pop("axes", None)
    axes = likely_space_axes(layer) if named is None else [every[k] for k in np.atleast_1d(named)]
    return geometry_arguments(layer, axes, options.get("level", 0))


def _psf(layer: Any, psf: Any, geometry: dict[str, Any], options: Any) -> tuple[PsfSpec, Any]:
    """Return the spec of a PSF, and its layer or array if it has one."""
    settings = dict(psf) if isinstance(psf, Mapping) else {"source": psf}
    kind, image = settings.pop("kind", "given"), settings.pop("source", None)
    own = settings.pop("own_voxel_um", ())
    voxel = settings.pop("image_voxel_um", None) or voxel_in_microns(
        layer, geometry["axes"], options.get("level", 0)
    )
    values, name = image, None if image is None else "psf"
    if isinstance(image, Image):
        values = level_data(image)
        name = image.name
        own = voxel_in_microns(image, range(image.ndim))
    if isinstance(values, list | tuple) and all(hasattr(each, "shape") for each in values):
        values = tuple(map(np.asarray, values))
    elif values is not None:
        values = np.asarray(values)
    return PsfSpec(kind, settings, values, name, own, voxel), image


def _scan(layer: Any, angles: Any, options: dict[str, Any]) -> tuple[list[Any], Any]:
    """Take the options of a scan out, and return its flat and dark fields with its spec."""
    fields = {name: options.pop(name, None) for name in ("flat", "dark")}
    given = {
        name: level_data(each) if isinstance(each, Image) else each
        for name, each in fields.items()
        if each is not None
    }
    angles = str(angles) if isinstance(angles, PathLike) else angles
    settings = {name: options.pop(name) for name in _OF_A_SCAN if name in options}
    if isinstance(settings.get("paganin"), Paganin):
        settings["paganin"] = vars(settings["paganin"])
    if isinstance(settings.get("beam"), Geometry):
        settings["beam"] = settings["beam"]._described()
    sources = getattr(fields["flat"], "name", None), getattr(fields["dark"], "name", None)
    acquisition = replace(Acquisition.of(_checked(layer).metadata), **given)
    return list(fields.values()), ScanSpec(acquisition, angles, sources=sources, **settings)


def _run(task: Task, layer: Any, parameters: dict[str, Any], *inputs: Any) -> list[Any]:
    level, mask, out, callback, region = (
        parameters.pop(name, None) for name in ("level", "mask", "out", "callback", "region")
    )
    if not isinstance(mask, Labels | None):
        mask = Labels(np.asarray(mask, bool), name="mask")
    bands = parameters["channel_axis"] if "spectra" in parameters else None
    masking = masking_of(layer, level or 0, mask, parameters.pop("invert_mask", False), bands)
    files = {each.name: each for each in inputs if isinstance(each, Path)}
    layers = [each for each in (mask, *inputs) if isinstance(each, Image | Labels)]
    folder = Path(out) if out else None
    call = Call(task, layer, level or 0, task.defaults | parameters, masking, files, folder)
    call = replace(call, zarr_version=getattr(out, "version", call.zarr_version), layers=layers)
    call = call.within(region) if region else call
    return layers_of(call, call.run(callback))
