"""Device trouble, and how to fix it on each system."""

import platform
import sys

_INTEL = '`pip install "napari-tvrestore[intel]"`, which brings a closed-source runtime by Intel'


class DeviceError(RuntimeError):
    """No OpenCL device can do the job. The message gives the cause and the fix."""

    __module__ = "tvrestore"


def driver_advice() -> str:
    """Say how to get an OpenCL driver on this system."""
    conda = "`conda install -c conda-forge pocl`"
    if sys.platform == "darwin":
        return f"macOS has OpenCL for its GPU, but not in a virtual machine; there, run {conda}."
    if sys.platform == "win32":
        return (
            "Install the current driver of your graphics card. Or, to use the processor, Intel's "
            f"or AMD's, run {_INTEL}."
        )
    packaged = (
        f"your distribution's PoCL (`apt install pocl-opencl-icd`, `dnf install pocl`), {conda}, "
        "or the OpenCL driver of your graphics card."
    )
    if platform.machine() == "x86_64":
        return (
            f"Run `pip install --force-reinstall pocl-binary-distribution`, or install {packaged}"
        )
    return f"Install {packaged}"


def compiler_advice() -> str:
    """Say what to do if PoCL cannot build, as on a processor that is newer than it is."""
    if platform.machine() in ("x86_64", "AMD64") and sys.platform != "darwin":
        return f"This PoCL may be older than the processor, such as AMD's Zen 5. Run {_INTEL}."
    return "Install a newer PoCL, for example with `conda install -c conda-forge pocl`."


def linker_advice() -> str:
    """Say how to get the linker that PoCL calls."""
    if sys.platform == "darwin":
        return "Run `xcode-select --install`."
    return (
        "Install `ld` and the C development files (`apt install binutils libc6-dev gcc`, or "
        "`dnf install binutils glibc-devel gcc`), and keep `ld` on the PATH."
    )


def readable_size(count: float) -> str:
    """Write a number of bytes as people do."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if count < 999.5:
            return f"{count:.3g} {unit}"
        count /= 1000
    return f"{count:,.1f} TB"
