"""Tries a device before anything relies on it."""

import functools
import threading

import numpy as np

from tvrestore.device._device import Device
from tvrestore.device._errors import compiler_advice, linker_advice
from tvrestore.device._linker import pocl_can_link

_LOCK = threading.Lock()


def obstacle(device: Device) -> str | None:
    """Say why a device cannot be used, and the fix; None if it can."""
    with _LOCK:
        return _obstacle(device)


@functools.cache
def _obstacle(device: Device) -> str | None:
    import pyopencl as cl

    handle = device.handle
    if not (handle.available and handle.compiler_available):
        return f"{device.name} is busy or has no compiler. Update its driver, or choose another."
    is_pocl = device.kind == "cpu" and "Portable Computing Language" in device.platform
    if is_pocl and not pocl_can_link(handle.platform.version):
        return f"{device.name} (PoCL) cannot link kernels. {linker_advice()}"
    try:
        fault = None if _computes(device) else "computes wrongly"
    except cl.Error as error:
        lines = str(error).splitlines()
        cause = next(
            (line.partition("error: ")[2] for line in lines if "error: " in line), lines[0]
        )
        fault = f"cannot run a kernel ({cause[:200]})"
    advice = compiler_advice() if is_pocl else "Update its driver."
    return fault and f"{device.name} ({device.platform}) {fault}. {advice}"


def _computes(device: Device) -> bool:
    import pyopencl as cl

    roots = np.arange(device.group * device.lanes, dtype=np.float32)
    values, queue = np.square(roots), cl.CommandQueue(device.context)
    flags = cl.mem_flags.READ_WRITE | cl.mem_flags.COPY_HOST_PTR
    buffer = cl.Buffer(device.context, flags, hostbuf=values)
    device.kernel("memory.cl", "trial", {}).launch(queue, (device.group, 1), device.group, [buffer])
    cl.enqueue_copy(queue, values, buffer)
    return bool(np.allclose(values, roots + 1))
