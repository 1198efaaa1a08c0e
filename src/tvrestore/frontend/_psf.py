"""Where a front end's PSF comes from: an array, beads, a width or a microscope."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tvrestore._activity import begin_phase
from tvrestore._arrays import Values
from tvrestore._notices import notify
from tvrestore.files._image import FileError
from tvrestore.files._lengths import converted, is_known
from tvrestore.solvers.driver._result import Result
from tvrestore.tasks._deblur import deblur
from tvrestore.tasks._deconvolve import deconvolve
from tvrestore.tasks.psf._makers import from_beads, gaussian
from tvrestore.tasks.psf._microscopes import confocal, widefield
from tvrestore.tasks.validation._arguments import is_auto

Microns = Sequence[float | None]  # a voxel size, where it is known

_WAVELENGTHS = (150, 2000)  # nanometres
_LIGHTS = ("wavelength", "excitation")
_BY_CHANNEL = (*_LIGHTS, "pinhole")
_LEAST_REACH, _MOST_REACH = (12, 32, 32), (48, 80, 80)  # of a widefield PSF, in voxels
_MOST_CHANNELS = 4  # a stack with more "channels" is one whose planes were labelled so


@dataclass(frozen=True, eq=False)
class PsfSpec:
    """Holds an array as it is given, so that a lazy one loads only when the task runs."""

    kind: str  # "given", "beads", "gaussian", "widefield", "confocal" or, if open, "microscope"
    options: Mapping[str, Any] = field(default_factory=dict)  # wavelengths are in nanometres
    image: Any = None  # a tuple, if each channel has its own
    name: str | None = None  # of its file or layer
    own_voxel: Microns = ()
    image_voxel: Microns = ()  # of what it is to deblur
    origins: Mapping[str, str] = field(default_factory=dict)  # of the options, where they differ

    @classmethod
    def read(cls, kind: str, *paths: Path, by_channel: bool = False) -> Self:
        """Read a PSF or a bead image. `by_channel` allows several files, or channels in one."""
        read = [_channels_in(path, by_channel) for path in paths]
        if any(voxel != read[0][1] for _, voxel in read):
            raise FileError(
                "The files of the PSFs differ in their voxel size. Correct their calibration."
            )
        images = tuple(each for channels, _ in read for each in channels)
        name = ", ".join(path.name for path in paths)
        return cls(kind, {}, images if len(images) > 1 else images[0], name, read[0][1])

    @property
    def dims(self) -> int | None:
        """The number of axes of its image, if it has one."""
        return None if self.image is None else int(self.by_channel()[0].image.ndim)

    @property
    def is_transmitted(self) -> bool:
        """Whether it is that of a channel with no light of its own, which has no PSF."""
        is_computed = self.image is None and self.kind != "gaussian"
        return is_computed and not np.any(self.options.get("wavelength", 0))

    def by_channel(self) -> list[Self]:
        """Return a spec for each channel, or one for all."""
        if isinstance(self.image, tuple):
            return [replace(self, image=each) for each in self.image]
        lists = {k: np.ravel(self.options[k]).tolist() for k in _BY_CHANNEL if k in self.options}
        count = max(map(len, lists.values()), default=1)
        if any(len(each) not in (1, count) for each in lists.values()):
            raise ValueError("Give as many exciting wavelengths as emitted ones, or only one.")
        shared = {name: value for name, value in self.options.items() if name not in lists}
        # Among several, 0 stands for a channel that has none.
        owns = (
            {k: v[n % len(v)] for k, v in lists.items() if v[n % len(v)] or not any(v)}
            for n in range(count)
        )
        return [replace(self, options=shared | own) for own in owns]

    def described(self) -> dict[str, Any]:
        """Return what a record keeps."""
        voxels = {"own_voxel_um": self.own_voxel, "image_voxel_um": self.image_voxel}
        known = {name: list(sizes) for name, sizes in voxels.items() if any(sizes)}
        source = {"source": self.name} if self.name else {}
        origins = {"origins": self.origins} if self.origins else {}
        return {"kind": self.kind, **source, **self.options, **known, **origins}

    def for_voxel(self, voxel: Microns) -> Self:
        """Return the spec for an image with this voxel size along the axes that are restored."""
        return replace(self, image_voxel=voxel)

    def made(self, spacing: Sequence[float], frame: Sequence[int] | None = None) -> Values:
        """Return the PSF, with as many axes as `spacing`. Given a frame, it holds all its haze."""
        if len(own := self.by_channel()) > 1:
            raise ValueError(
                "Only deconvolve takes a PSF for each channel. Give one wavelength, or use that."
            )
        begin_phase("Making the PSF")
        if self.kind == "gaussian":
            widths = {
                name: _along_axes(value, len(spacing)) for name, value in self.options.items()
            }
            return gaussian(spacing=spacing, **widths)
        if self.image is None:
            return own[0]._from_optics(frame)
        if self.image.ndim > len(spacing):
            raise ValueError(
                f"{self.name} has {self.image.ndim} axes, and the image is restored along "
                f"{len(spacing)}. Restore along as many, or use one plane of it."
            )
        psf = from_beads(self.image) if self.kind == "beads" else np.asarray(self.image)
        return psf.reshape((1,) * (len(spacing) - psf.ndim) + psf.shape)

    def own_spacing(self, spacing: Sequence[float]) -> list[float]:
        """Return its voxel size in the unit of `spacing`; the image's, where either is unknown."""
        own = [*[None] * len(spacing), *self.own_voxel][-len(spacing) :]
        return [
            step * mine / theirs if mine and theirs else step
            for step, mine, theirs in zip(spacing, own, self.image_voxel, strict=True)
        ]

    def _from_optics(self, frame: Sequence[int] | None) -> Values:
        voxel = [each for each in self.image_voxel if each]
        if len(voxel) < len(self.image_voxel):
            raise ValueError(
                f"A {self.kind} PSF needs the voxel size, and the image does not say it for every "
                "axis. Give it in µm."
            )
        if self.is_transmitted:
            return np.ones((1,) * len(voxel))
        options = dict(self.options)
        for name in options.keys() & set(_LIGHTS):
            if not _WAVELENGTHS[0] <= options[name] <= _WAVELENGTHS[1]:
                raise ValueError(f"The {name} is {options[name]:g}. Give it in nm, such as 520.")
            options[name] /= 1000
        if frame and self.kind == "widefield" and len(voxel) == 3:
            reach = np.clip([frame[0] - 1, *np.divide(frame[1:], 2)], _LEAST_REACH, _MOST_REACH)
            options["shape"] = (2 * reach.astype(int) + 1).tolist()
        return (confocal if self.kind == "confocal" else widefield)(spacing=voxel, **options)


def deblur_with_spec(
    image: Any, psf: PsfSpec, *, axes: list[int], spacing: Any, **options: Any
) -> Result:
    """Run the task with the PSF of a spec. One that is made here is cut to the image's size."""
    if psf.is_transmitted:
        raise ValueError("The wavelength is 0. Give it in nm, such as 520.")
    steps = _steps(spacing, axes)
    kernel, own = psf.made(steps), psf.own_spacing(steps)
    if psf.kind != "given" and all(-image.ndim <= axis < image.ndim for axis in axes):
        lengths = np.take(image.shape, axes) * np.divide(steps, own)
        centre = np.array(kernel.shape) // 2
        reach = np.clip((lengths - 1) // 2, 0, centre).astype(int)
        kernel = kernel[tuple(map(slice, centre - reach, centre + reach + 1))]
    return deblur(image, kernel, axes=axes, spacing=steps, psf_spacing=own, **options)


def deconvolve_with_spec(
    image: Any, psf: PsfSpec, *, axes: list[int], spacing: Any, **options: Any
) -> Result:
    """Run the task with the PSFs of a spec."""
    steps = _steps(spacing, axes)
    is_valid = all(-image.ndim <= axis < image.ndim for axis in axes)
    frame = [image.shape[axis] for axis in axes] if is_valid else None
    specs = psf.by_channel()
    kernels = [each.made(steps, frame) for each in specs]
    if dark := [str(k) for k, each in enumerate(specs) if each.is_transmitted]:
        notify(
            f"{'Channel ' + ', '.join(dark) if len(kernels) > 1 else 'A channel'} has no "
            "wavelength, and is taken for transmitted light. It is denoised, and not deblurred."
        )
    if dark and is_auto(options.get("background", "auto")):
        levels = [0 if each.is_transmitted else "auto" for each in specs]
        options["background"] = levels if len(levels) > 1 else 0
    # A voxel with no size is no cube: its shape is inferred from the PSF.
    if any(psf.image_voxel) or len(set(steps)) > 1:
        options |= {"spacing": steps, "psf_spacing": psf.own_spacing(steps)}
    return deconvolve(image, kernels if len(kernels) > 1 else kernels[0], axes=axes, **options)


def _steps(spacing: Any, axes: list[int]) -> list[float]:
    steps: list[float] = np.ravel(1.0 if spacing is None else spacing).tolist()
    steps *= len(axes) if np.ndim(spacing) == 0 else 1
    if len(steps) != len(axes):
        raise ValueError(
            f"spacing has {len(steps)} sizes, for {len(axes)} axes. Give one for each."
        )
    return steps


def _channels_in(path: Path, may_be_several: bool) -> tuple[list[Values], Microns]:
    from tvrestore.files._reading import read_image

    image = read_image(path)
    data, axes = image.data, image.axes.replace("S", "")
    if "S" in image.axes:
        data = data.mean(image.axes.index("S"), where=_colours(data, image.axes))
    count = data.shape[axes.index("C")] if "C" in axes else 1
    has_channels = count > 1 and (count <= _MOST_CHANNELS or np.squeeze(data).ndim > 3)
    channels = list(np.moveaxis(data, axes.index("C"), 0)) if has_channels else [data]
    if (has_channels and not may_be_several) or np.squeeze(channels[0]).ndim > 3:
        raise FileError(
            f"{path} has the axes {image.axes}, of shape {image.data.shape}. A PSF or a bead "
            "image has one channel and one frame; save the one that belongs to the data."
        )
    sides = channels[0].shape
    shape = [n for k, n in enumerate(sides) if n > 1 or k >= len(sides) - 2]
    steps = [image.steps.get(each) for each in "ZYX"[-len(shape) :]]
    return [each.reshape(shape) for each in channels], in_microns(steps, image.unit)


def in_microns(steps: Sequence[float | None], unit: str | None) -> list[float | None]:
    """Convert a file's voxel size; without a known unit it has none."""
    return [converted(step, unit, "µm") if step and is_known(unit) else None for step in steps]


def _along_axes(widths: Any, dims: int) -> Any:
    """Let two widths stand for (z, y and x) in a volume."""
    return [widths[0], widths[1], widths[1]] if np.shape(widths) == (2,) and dims == 3 else widths


def _colours(data: Values, axes: str) -> NDArray[np.bool_]:
    """Select the samples of a picture that are not its opacity."""
    count = data.shape[axis := axes.index("S")]
    is_colour = np.arange(count) < count - (count in (2, 4))
    return np.asarray(is_colour.reshape(-1, *[1] * (data.ndim - 1 - axis)))
