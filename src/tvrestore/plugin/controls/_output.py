"""Controls that say where a result goes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.types import FileDialogMode
from magicgui.widgets import CheckBox, ComboBox, FileEdit, PushButton, Widget

from tvrestore.plugin._call import Call
from tvrestore.plugin._frames import lazily
from tvrestore.plugin.controls._basic import offer_only
from tvrestore.tiling.storage._ome import VERSIONS

_KINDS = {
    "a layer in memory": "memory",
    "a Zarr folder on disk": "disk",
    "each frame when it is shown": "lazy",
}


class OutputControls:
    """A task that can be lazy gives a result like its input, and so has a removed part too."""

    def __init__(self, kinds: Sequence[str]) -> None:
        self.kind = ComboBox(
            label="Result",
            choices=[each for each in _KINDS.items() if each[1] in kinds],
            tooltip="On disk it may be larger than the memory, and a stopped run resumes.",
        )
        self.folder = FileEdit(label="Folder", mode=FileDialogMode.OPTIONAL_FILE, filter="*.zarr")
        self.version = ComboBox(
            label="OME-Zarr", choices=VERSIONS, tooltip="More programs read 0.4 than 0.5."
        )
        self.adds_removed = CheckBox(
            text="Add a layer of what was removed",
            tooltip="Structure in it means that the weight is too large.",
            visible="lazy" in kinds,
        )

    def widgets(self) -> list[Widget]:
        """Return the controls in their order."""
        return [self.kind, self.folder, self.version, self.adds_removed]

    def offer(self, *, has_frames: bool) -> None:
        """Disable what does not apply."""
        offer_only(
            self.kind,
            lambda kind: (
                "The layer has no axis of frames." if kind == "lazy" and not has_frames else None
            ),
        )
        self.folder.enabled = self.version.enabled = self.kind.value == "disk"

    def work_for(self, call: Call, channel: int | None = None) -> tuple[Call, Callable[..., Any]]:
        """Return the call with its output, and what runs it. Each `channel` has its own folder."""
        if self.kind.value == "disk":
            if not (path := Path(self.folder.line_edit.value.strip()).expanduser()).is_absolute():
                raise ValueError("Choose where to write, under Output and then Folder.")
            path = path if path.suffix == ".zarr" else path.with_name(f"{path.name}.zarr")
            path = path if channel is None else path.with_stem(f"{path.stem}-{channel}")
            call = replace(call, out=path, zarr_version=self.version.value)
        return call, partial(lazily, call) if self.kind.value == "lazy" else call.run


class FolderControls:
    """The two folders of a run over many files."""

    def __init__(self) -> None:
        self.source, self.target = (
            FileEdit(label=label, mode=FileDialogMode.EXISTING_DIRECTORY)
            for label in ("Read", "Write to")
        )
        self.button = PushButton(
            text="Run on each file",
            tooltip="With these settings, on all channels. A weight that is left empty is chosen "
            "for each. No file is replaced.",
        )

    def widgets(self) -> list[Widget]:
        """Return the controls in their order."""
        return [self.source, self.target, self.button]

    def folders(self) -> tuple[str, str]:
        """Return what was typed."""
        return self.source.line_edit.value, self.target.line_edit.value
