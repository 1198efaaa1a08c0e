"""Draws a run: its pictures, and its convergence."""

import itertools
import math
import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from tvrestore.cli._planes import fullest_plane
from tvrestore.files._image import ImageFile
from tvrestore.files._writing import whole_or_nothing
from tvrestore.files.spectra._library import Library
from tvrestore.solvers.driver._result import Result, gap_or_residual
from tvrestore.tasks._unmix import UnmixingResult


def write(path: Path, figure: Figure, *, overwrite: bool) -> None:
    """Write a figure as a PNG."""
    with whole_or_nothing(path, overwrite=overwrite) as draft:
        figure.savefig(draft, format="png", dpi=110)


def maps(name: str, library: Library, result: UnmixingResult) -> Figure:
    """Draw a plane of each abundance map and of the residual, the spectra and the gap."""
    planes = [*zip(library.names, result.image, strict=True), ("RMS residual", result.rms_residual)]
    rows = math.ceil((len(result.image) + 3) / 4)
    figure = Figure(figsize=(14, 3.1 * rows + 0.5), layout="constrained")
    _add_title(figure, name, result)
    panels = (figure.add_subplot(rows, 4, place) for place in itertools.count(1))
    for title, values in planes:
        index = fullest_plane(values, range(values.ndim - 2))
        plane = np.atleast_2d(np.asarray(values[index]))
        axes = next(panels)
        figure.colorbar(
            axes.imshow(plane, cmap="magma", vmax=np.nanquantile(plane, 0.999)), shrink=0.8
        )
        axes.set_title(title + _named(index), parse_math=False)
        axes.set_axis_off()
    library.draw(next(panels))
    _draw_convergence(next(panels), result)
    return figure


def pictures(name: str, arrays: dict[str, Any], result: Result) -> Figure:
    """Draw a plane of each array, the same for those shaped like the last, and the gap."""
    figure = Figure(figsize=(5.5 * (len(arrays) + 1), 5.5), layout="constrained")
    _add_title(figure, name, result)
    *panels, convergence = figure.subplots(1, len(arrays) + 1)
    last = [*arrays.values()][-1]
    index = fullest_plane(last, range(last.ndim - 2))
    for axes, (title, values) in zip(panels, arrays.items(), strict=True):
        own = index if values.shape == last.shape else ()
        plane = np.asarray(values[own], float)
        low, high = np.nanquantile(plane, (0.001, 0.999))
        figure.colorbar(axes.imshow(plane, cmap="gray", vmin=low, vmax=high), shrink=0.7)
        axes.set_title(title + _named(own))
        axes.set_axis_off()
    _draw_convergence(convergence, result)
    return figure


def before_and_after(
    name: str, source: ImageFile, parameters: dict[str, Any], result: Result
) -> Figure:
    """Draw the plane and the channel of a result that show most."""
    is_colour = source.is_rgb and source.axes.endswith("S")
    others = [k for k, letter in enumerate(source.axes) if letter not in "YX" + "S" * is_colour]
    index = fullest_plane(result.image, others, source.data)
    before, after = (_plane(source, each[index]) for each in (source.data, result.image))
    names = {"C": source.channel_names} if source.channel_names else {}
    where = "".join(
        f", {letter} = {names[letter][k] if letter in names else k}"
        for letter, k in zip(source.axes, index, strict=True)
        if isinstance(k, int)
    )
    figure = Figure(figsize=(11, 10), layout="constrained")
    _add_title(figure, f"{name}{where}", result)
    *pictures, convergence = figure.subplots(2, 2).flat
    if before.ndim == 1:
        for axes, signal in zip(pictures, (before, after, before - after), strict=True):
            axes.plot(signal, linewidth=0.8)
    else:
        _draw_planes(figure, pictures, before, after, is_rescaled="psf" in parameters)
    for axes, title in zip(pictures, ("Before", "After", "Removed"), strict=True):
        axes.set_title(title)
    _draw_convergence(convergence, result)
    return figure


def _add_title(figure: Figure, name: str, result: Result) -> None:
    lines = textwrap.wrap(f"{result.summary()} {result.effort()}", int(10 * figure.get_figwidth()))
    colour = "firebrick" if result.doubts else "black"
    figure.suptitle("\n".join([name, *lines]), parse_math=False, color=colour)


def _named(index: tuple[Any, ...]) -> str:
    places = [str(each) for each in index if isinstance(each, int)]
    return f", plane {', '.join(places)}" if places else ""


def _plane(source: ImageFile, values: Any) -> NDArray[np.float64]:
    plane = np.array(values, np.float64)
    plane = plane[..., :3] if plane.ndim == 3 else plane
    if source.no_data is not None:
        plane[plane == source.no_data] = np.nan
    return np.where(np.isfinite(plane), plane, np.nan)


def _draw_planes(
    figure: Figure,
    pictures: list[Any],
    before: NDArray[Any],
    after: NDArray[Any],
    *,
    is_rescaled: bool,
) -> None:
    """Draw both on one grey scale, unless deblurring has gathered the light."""
    low, high = np.nanpercentile(after, (0.1, 99.9))
    removed = before - after
    if before.ndim == 3:
        before, after = (
            np.clip((each - low) / (high - low or 1), 0, 1) for each in (before, after)
        )
        removed = removed.mean(axis=2)
    is_own = is_rescaled and before.ndim == 2
    darkest, brightest = np.nanpercentile(before, (0.1, 99.9)) if is_own else (low, high)
    given = pictures[0].imshow(before, cmap="gray", vmin=darkest, vmax=brightest)
    if is_own:
        figure.colorbar(given, shrink=0.7)
    shown = pictures[1].imshow(after, cmap="gray", vmin=low, vmax=high)
    if before.ndim == 2:
        figure.colorbar(shown, shrink=0.7)
    reach = np.percentile(np.abs(np.nan_to_num(removed)), 99.5) or 1
    figure.colorbar(pictures[2].imshow(removed, cmap="RdBu_r", vmin=-reach, vmax=reach), shrink=0.7)
    for axes in pictures:
        axes.set_axis_off()


def _draw_convergence(axes: Any, result: Result) -> None:
    checks = [(each.iteration, gap_or_residual(each)) for each in result.history]
    drawable = [(iteration, gap) for iteration, gap in checks if gap and np.isfinite(gap)]
    if drawable:
        axes.semilogy(*zip(*drawable, strict=True), "o-")
    else:
        axes.text(0.5, 0.5, "The gap was not bounded.", ha="center", transform=axes.transAxes)
    measure = "residual" if result.gap is None else "relative duality gap"
    axes.set(title=f"Convergence of {result.method}", xlabel="iteration", ylabel=measure)
    axes.grid(alpha=0.3)
