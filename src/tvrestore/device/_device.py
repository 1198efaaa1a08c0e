"""One OpenCL device, with the programs built for it."""

from __future__ import annotations

import threading
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from tvrestore.device._sources import program

# One lock for all builds and launches: a kernel's arguments are state shared between threads.
_LOCK = threading.RLock()


@dataclass(eq=False)
class Device:
    """What the rest of the package needs to know about a device."""

    handle: Any
    name: str
    platform: str
    kind: str  # "cpu", "gpu" or "other"
    units: int
    memory: int
    largest_buffer: int
    has_float64: bool
    is_discrete: bool
    loop_shape: str  # "cpu" or "gpu"; see opencl/loops/sites.cl
    largest_group: int
    number: int = 0  # among the devices of its kind
    _programs: dict[tuple[str, str], Any] = field(default_factory=dict, init=False, repr=False)
    _kernels: dict[tuple[str, str, str], Kernel] = field(
        default_factory=dict, init=False, repr=False
    )

    @property
    def lanes(self) -> int:
        """Samples that a work-item handles at once."""
        return 8 if self.loop_shape == "cpu" else 1

    @property
    def group(self) -> int:
        """Work-items in a work-group; a power of two."""
        return 1 if self.loop_shape == "cpu" else 1 << min(self.largest_group, 128).bit_length() - 1

    @property
    def address(self) -> str:
        """What a user passes to choose it."""
        return f"{self.kind}:{self.number}"

    @cached_property
    def _options(self) -> str:
        # See opencl/loops/built_ins.cl.
        is_bundled = self.kind == "cpu" and "PoCL 3.0" in self.handle.platform.version
        return (
            "-cl-std=CL1.2 -cl-denorms-are-zero -w" + " -D_OPENCL_H_ -DFEW_BUILT_INS" * is_bundled
        )

    @cached_property
    def _context(self) -> Any:
        import pyopencl as cl

        return cl.Context([self.handle])

    @property
    def context(self) -> Any:
        """The one context of this device in this process."""
        with _LOCK:
            return self._context

    def kernel(self, file: str, name: str, defines: Mapping[str, object]) -> Kernel:
        """Return a kernel, building its program the first time.

        An option whose value is the name of a kernel file chooses what the program includes.
        """
        import pyopencl as cl

        defines = {"LANES": self.lanes, "GROUP": self.group, **defines}
        parts = tuple((key, each) for key, each in defines.items() if str(each).endswith(".cl"))
        text, names = program(file, parts)
        # Without the options that it never reads, one build serves many models.
        used = sorted(defines.keys() & names)
        options = " ".join(f"-D{key}={defines[key]}" for key in used)
        with _LOCK:
            if (text, options) not in self._programs:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", cl.CompilerWarning)
                    self._programs[text, options] = cl.Program(self.context, text).build(
                        f"{self._options} {options}"
                    )
            if (text, options, name) not in self._kernels:
                real = np.float64 if "DOUBLE" in defines else np.float32
                handle = cl.Kernel(self._programs[text, options], name)
                self._kernels[text, options, name] = Kernel(handle, real)
            return self._kernels[text, options, name]


@dataclass(eq=False)
class Kernel:
    """A kernel that any thread may launch. Python's int and float stand for int and real."""

    handle: Any
    real: type[np.floating[Any]]
    _typed: bool = False

    def launch(
        self,
        queue: Any,
        size: tuple[int, int],
        group: int,
        arguments: Sequence[object],
        first: tuple[int, int] = (0, 0),
    ) -> None:
        """Enqueue the kernel without waiting for it."""
        with _LOCK:
            if not self._typed:
                self.handle.set_scalar_arg_dtypes([self._type_of(value) for value in arguments])
                self._typed = True
            self.handle(queue, size, (group, 1), *arguments, global_offset=first)

    def _type_of(self, value: object) -> type | None:
        if isinstance(value, int | np.integer):
            return np.int32
        return self.real if isinstance(value, float | np.floating) else None
