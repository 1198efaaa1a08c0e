"""A widget for each family of solvers, Compare, and options that do not fit."""

import dataclasses

import pytest
from npe2 import PluginManifest

from scenes import blocks
from tvrestore.solvers._descriptions import meaning_of
from tvrestore.solvers._registry import FAMILIES, SOLVERS


def offered(box):
    return [each for k, each in enumerate(box.choices) if box.native.model().item(k).isEnabled()]


def test_the_submenu_has_every_family():
    contributions = PluginManifest.from_distribution("napari-tvrestore").contributions
    titles = {each.id: each.title for each in contributions.commands}
    assert [
        titles[each.command] for each in contributions.menus["napari-tvrestore.solvers"]
    ] == list(FAMILIES)


@pytest.mark.parametrize("solver", SOLVERS.values(), ids=SOLVERS)
def test_every_parameter_has_a_tooltip(solver):
    for field in dataclasses.fields(solver):
        meaning = meaning_of(solver, field.name)
        assert len(meaning) > len(field.name) + 2
        assert not {"\\", "`"} & set(meaning)


@pytest.mark.slow
def test_every_variant_runs_at_once(viewer, dock, press):
    image, cube = viewer.add_image(blocks((16, 18))), viewer.add_image(blocks((4, 16, 18)) + 1)
    labels = viewer.add_labels(1 + (image.data > 0.5))
    for family, solvers in FAMILIES.items():
        switcher = dock(f"Solver: {family}")
        for solver in solvers:
            switcher.task.value = next(
                kind for kind in switcher.task.choices if solver.name in kind.solver_names()
            )
            widget, task = switcher.current, switcher.task.current_choice
            widget.image.value = cube if task == "unmix" else image
            widget.solver.method.value, widget.weight.value, widget.stopping.max_iter.value = (
                solver.name,
                "0.1",
                "3",
            )
            if task == "deblur":
                widget.psf.width.first.value = "1.5"
            elif task == "unmix":
                widget.regions.value = labels
            press(widget)
            assert len(viewer.layers) > 3, widget.status.value
            assert viewer.layers[-1].metadata["tvrestore"]["result"]["method"] == solver.name
            del viewer.layers[3:]
        viewer.window.remove_dock_widget(switcher.native)


def test_parameters_are_passed_on_and_checked(viewer, dock, press):
    viewer.add_image(blocks((16, 18)))
    widget = dock("Solver: Gradient projection").current
    widget.solver.method.value = "gpbb-m"
    widget.solver.fields["cycle"].value = "0"
    press(widget)
    assert "cycle must lie in" in widget.status.value
    widget.solver.fields["cycle"].value = "3"
    press(widget)
    assert viewer.layers[-1].metadata["tvrestore"]["parameters"]["method"] == "gpbb-m:cycle=3"
    assert offered(widget.model.noise) == ["gaussian"]


def test_what_does_not_fit_is_disabled(viewer, widget):
    viewer.add_image(blocks((16, 18)))
    assert offered(widget.output.kind) == ["memory", "disk"]
    assert "pcip" not in offered(widget.solver.method)
    widget.model.noise.value = "poisson"
    assert offered(widget.solver.method) == ["auto", "chambolle-pock", "supermann"]


def test_compare(viewer, dock, press):
    viewer.add_image(blocks((24, 24)))
    switcher = dock("Compare")
    press(switcher.current)
    assert set(switcher.current.comparison) == {"pdhg", "chambolle-pock", "supermann", "chambolle"}
    switcher.task.value = switcher.task.choices[1]
    switcher.current.psf.width.first.value, switcher.current.weight.value = "2", "0.05"
    press(switcher.current)
    assert "admm: " in switcher.current.status.value
    assert len(switcher.current.chart.figure.axes[0].lines) > 2


@pytest.mark.slow
def test_every_widget_fits_a_narrow_dock(viewer, dock):
    viewer.open_sample("napari-tvrestore", "cells")[0].name = "a long name " * 9
    for name in (
        "Denoise",
        "Deblur",
        "Unmix",
        "Reconstruct",
        "Decompose",
        "Compare",
        "Solver: PIPA",
    ):
        outer = dock(name)
        widget = getattr(outer, "current", outer)
        for fold in widget.folds.values():
            fold.unfold()
        assert widget.column.native.minimumSizeHint().width() <= 335, name
        assert outer.native.minimumSizeHint().height() < 200
