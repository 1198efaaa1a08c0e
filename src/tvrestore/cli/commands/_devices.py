"""``tvrestore devices``."""

import platform
from importlib.metadata import version
from typing import Annotated

from tvrestore._notices import collected_notices
from tvrestore.cli._flags import Flag
from tvrestore.device._choice import choose_device, list_devices
from tvrestore.device._device import Device
from tvrestore.device._errors import DeviceError, readable_size
from tvrestore.device._trial import obstacle

Check = Annotated[
    bool, Flag("Run every task on a problem with a known answer, and print a report to pass on.")
]
Choice = Annotated[
    str | None, Flag("The one to check. Default: all that are usable.", metavar="NAME")
]

_PACKAGES = ("napari-tvrestore", "pyopencl", "numpy", "scipy")


def devices(check: Check = False, device: Choice = None) -> None:
    """List the OpenCL devices, test them, or say how to get one."""
    if check:
        print(f"{platform.platform()}, {platform.machine()}, Python {platform.python_version()}")
        print(", ".join(f"{name} {version(name)}" for name in _PACKAGES), end="\n\n")
    try:
        with collected_notices():  # The list says the same.
            default, trouble = choose_device(device), None
    except DeviceError as error:
        default, trouble = None, error
    failures = 0
    for each in list_devices():
        _describe(each, is_default=each is default and not device)
        if problem := obstacle(each):
            print("  Not usable." + ("" if problem in str(trouble) else f" {problem}"))
        elif check and (each is default or not device):
            failures += _checked(each)
    if trouble:
        raise trouble
    if failures:
        raise DeviceError(
            f"{failures} of the checks failed. Choose another device, and pass this report on to "
            "the developers."
        )


def _describe(device: Device, *, is_default: bool) -> None:
    precision = "float32 and float64" if device.has_float64 else "float32 only"
    print(f"{device.name}{' (default)' * is_default}")
    memory = readable_size(device.memory)
    print(f"  {device.address}, {device.units} compute units, {memory}, {precision}")
    print(f"  {device.platform}, driver {device.handle.driver_version}", flush=True)


def _checked(device: Device) -> int:
    from tvrestore.frontend._known_answers import CASES, verdict

    failures = 0
    for name, case in CASES.items():
        passed, text = verdict(case, device.address)
        print(f"  {name:<24}{'ok' if passed else 'FAILED':<8}{text}", flush=True)
        failures += not passed
    return failures
