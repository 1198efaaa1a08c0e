"""``tvrestore devices``."""

from tvrestore.device._choice import choose_device, list_devices
from tvrestore.device._errors import DeviceError, readable_size
from tvrestore.device._trial import obstacle


def devices() -> None:
    """List the OpenCL devices, or say how to get one."""
    try:
        default, trouble = choose_device(), None
    except DeviceError as error:
        default, trouble = None, error
    for device in list_devices():
        precision = "float32 and float64" if device.has_float64 else "float32 only"
        print(device.name + (" (default)" if device is default else ""))
        print(
            f"  {device.kind}, {device.units} compute units, {readable_size(device.memory)}, "
            f"{precision}"
        )
        print(f"  {device.platform}")
        if problem := obstacle(device):
            print("  Not usable." + ("" if problem in str(trouble) else f" {problem}"))
    if trouble:
        raise trouble
