"""The options that say where a PSF comes from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from tvrestore.cli._axes import AxesFlags
from tvrestore.cli._options import numbers, option
from tvrestore.files._image import UNKNOWN_AXIS, ImageFile
from tvrestore.frontend._psf import PsfSpec, in_microns

PANEL = "PSF: from a file, beads, a width or a microscope"


_option = partial(option, panel=PANEL)


@dataclass(frozen=True)
class PsfFlags:
    """The ways to make a PSF."""

    beads: Annotated[
        Path | None, _option("FILE", "An image of beads, which are found and averaged.")
    ] = None
    fwhm: Annotated[
        str | None,
        _option(
            "Z,XY",
            "A Gaussian of this full width at half maximum, in the unit of the voxel size, or in "
            "pixels if there is none. One width, or one for each axis.",
        ),
    ] = None
    na: Annotated[float | None, _option("NA", "A microscope with this numerical aperture.")] = None
    wavelength: Annotated[
        str | None,
        _option(
            "NM", "The wavelength that it collects. To deconvolve, one for each channel: 460,670."
        ),
    ] = None
    refractive_index: Annotated[
        float | None,
        _option("N", "Of its immersion medium: 1.33 for water, 1 for air, 1.515 for oil."),
    ] = None
    pinhole: Annotated[
        float | None,
        _option("AU", "It is confocal, with this pinhole in Airy units."),
    ] = None
    excitation: Annotated[
        str | None, _option("NM", "The exciting wavelength, if it is confocal.")
    ] = None
    specimen_index: Annotated[
        float | None, _option("N", "The specimen's refractive index. Default: the immersion's.")
    ] = None
    depth: Annotated[
        float | None, _option("UM", "How deep the stack lies in it, for spherical aberration.")
    ] = None


Psf = Annotated[Path | None, _option("FILE", "An image of the PSF, with its centre in the middle.")]
PsfSpacing = Annotated[
    str | None,
    _option("Z,Y,X", "The voxel size of either file, in µm. Default: its own; same ignores that."),
]


def psf_spec(
    flags: PsfFlags, psf: Sequence[Path], psf_spacing: str | None, *, may_be_open: bool = False
) -> PsfSpec:
    """Parse them. With `may_be_open`, channels may differ, and the file supplies the rest."""
    given = {name: value for name, value in vars(flags).items() if value is not None}
    for name in given.keys() & {"wavelength", "excitation"}:
        lengths = numbers(f"--{name}", given[name], "520, or 460,670 for two channels")
        if None in lengths:
            raise ValueError(f"--{name} is {given[name]!r}. Give a number for each channel.")
        given[name] = lengths[0] if len(lengths) == 1 else lengths
    if "depth" in given and "specimen_index" not in given:
        raise ValueError("--depth matters only with --specimen-index, such as 1.36 for live cells.")
    beads, fwhm = given.pop("beads", None), given.pop("fwhm", None)
    sources = {"--psf": psf, "--beads": beads, "--fwhm": fwhm, "--na": given}
    chosen = [name for name, value in sources.items() if value]
    if len(chosen) > 1 or not (chosen or may_be_open):
        fault = (
            f"{' and '.join(chosen)} each make a PSF" if chosen else "Say how the image is blurred"
        )
        raise ValueError(
            f"{fault}. Pass one of --psf FILE, --beads FILE, --fwhm WIDTH, or --na with "
            "--wavelength."
        )
    if psf or beads:
        found = PsfSpec.read("given" if psf else "beads", *psf or [beads], by_channel=may_be_open)
        return _with_spacing(found, psf_spacing)
    if psf_spacing:
        raise ValueError("--psf-spacing is for the file of --psf or --beads. Leave it out.")
    if fwhm:
        widths = numbers("--fwhm", fwhm, "2.5, or 0.7,0.25 along z and across")
        return PsfSpec("gaussian", {"fwhm": widths[0] if len(widths) == 1 else widths})
    if may_be_open:
        return PsfSpec("microscope", given)
    if not {"na", "wavelength"} <= given.keys():
        raise ValueError(
            "A microscope's PSF needs both --na and --wavelength, as in --na 1.4 --wavelength 520."
        )
    if "excitation" in given and "pinhole" not in given:
        raise ValueError(
            "--excitation matters only to a confocal microscope. Pass --pinhole too; 1 is usual."
        )
    return PsfSpec("confocal" if "pinhole" in given else "widefield", given)


def _with_spacing(found: PsfSpec, text: str | None) -> PsfSpec:
    if text is None:
        return found
    if text.strip().lower() == "same":
        return replace(found, own_voxel=())
    sizes = numbers("--psf-spacing", text, "0.2,0.05,0.05 or same")
    if len(sizes) != found.dims:
        raise ValueError(
            f"--psf-spacing is {text!r}, but {found.name} has {found.dims} axes. Give a "
            "size for each."
        )
    return replace(found, own_voxel=sizes)


def with_geometry(
    spec: PsfSpec, flags: AxesFlags, image: ImageFile
) -> tuple[ImageFile, dict[str, Any]]:
    """Settle a file's axes for a PSF, and return the task's arguments for both."""
    image, geometry = replace(flags, axes=flags.axes or _axes_for(spec, image)).settle(image)
    letters = [image.axes[axis:][:1] for axis in geometry["axes"]]
    steps = [image.steps.get(letter) if letter in "ZYX" else None for letter in letters]
    voxel = geometry["spacing"] if flags.spacing else in_microns(steps, image.unit)
    return image, {"psf": spec.for_voxel(voxel), **geometry}


def _axes_for(spec: PsfSpec, image: ImageFile) -> str | None:
    """Return the axes that a PSF stands for. One with depth shows what an unnamed axis is."""
    if spec.dims is None:
        return None
    if spec.dims == 3 and "Z" not in image.axes and image.axes.count(UNKNOWN_AXIS) != 1:
        return None
    return "ZYX"[-spec.dims :]
