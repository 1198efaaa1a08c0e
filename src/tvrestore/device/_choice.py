"""Lists the devices of this machine and chooses one."""

import functools
import os
import threading
from contextlib import suppress
from typing import Any

from tvrestore._notices import notify
from tvrestore.device import _intel
from tvrestore.device._device import Device
from tvrestore.device._errors import DeviceError, driver_advice
from tvrestore.device._trial import obstacle
from tvrestore.device._turns import process_number

_LOCK = threading.Lock()
_REPORTED: set[Device] = set()


def list_devices() -> list[Device]:
    """Return every device, usable or not, the best first."""
    shape = os.environ.get("TVRESTORE_LOOP_SHAPE", "").lower()
    if shape not in ("", "cpu", "gpu"):
        raise DeviceError(f"TVRESTORE_LOOP_SHAPE is {shape!r}; set it to cpu or gpu, or unset it.")
    with _LOCK:
        if _first_process() != os.getpid():
            raise DeviceError(
                "This process was forked after OpenCL had started, and would hang. Start workers "
                'with multiprocessing.get_context("spawn"), as Dask does, or use threads.'
            )
        return _discover(shape)


def choose_device(wanted: str | None = None) -> Device:
    """Return the best usable device whose kind is, or whose name contains, `wanted`.

    A number after a colon counts the devices that match, from 0.
    """
    matches = _matches(wanted)
    twins = [each for each in matches if _is_same_card(each, matches[0])]
    if len(twins) > 1:
        turn = process_number() % len(twins)
        matches = [*twins[turn:], *twins[:turn], *(each for each in matches if each not in twins)]
    chosen = next((device for device in matches if not obstacle(device)), None)
    if not chosen:
        raise DeviceError(f"No OpenCL device is usable. {obstacle(matches[0])}")
    for device in matches[: matches.index(chosen)]:
        if device not in _REPORTED:
            _REPORTED.add(device)
            notify(f"{obstacle(device)} Until then {chosen.name} ({chosen.platform}) is used.")
    return chosen


def start_device() -> None:
    """Load the driver and its compiler in the background, while there is other work to do."""

    def start() -> None:
        with suppress(DeviceError):  # A run will say so.
            any(not obstacle(device) for device in _matches(None))

    threading.Thread(target=start, name="tvrestore-device").start()


def _matches(wanted: str | None) -> list[Device]:
    if not isinstance(wanted, str | None):
        raise TypeError(
            f'device must be "cpu", "gpu", "gpu:1" or part of a name, but is {wanted!r}.'
        )
    origin = "device" if wanted else "TVRESTORE_DEVICE"
    wanted = (wanted or os.environ.get("TVRESTORE_DEVICE", "")).strip().lower()
    devices = list_devices()
    if not devices:
        raise DeviceError(f"No OpenCL device was found. {driver_advice()}")

    def named(text: str) -> list[Device]:
        if text in ("cpu", "gpu", "other"):
            return [device for device in devices if device.kind == text]
        return [each for each in devices if text in f"{each.name} {each.platform}".lower()]

    text, colon, number = wanted.rpartition(":")
    is_numbered = colon and number.isdecimal()
    if matches := named(wanted) or (is_numbered and named(text)[int(number) :][:1]):
        return matches
    present = ", ".join(f"{device.name!r} ({device.address})" for device in devices)
    raise DeviceError(
        f"{origin} is {wanted!r}, which matches no OpenCL device. This machine has {present}. "
        "Name one of them, or leave it out to use the best."
    )


def _is_same_card(one: Device, other: Device) -> bool:
    return one.kind == "gpu" and (one.name, one.platform) == (other.name, other.platform)


@functools.cache
def _first_process() -> int:
    return os.getpid()


@functools.cache
def _discover(loop_shape: str) -> list[Device]:
    has_extra = _intel.offer_to_loader()
    try:
        import pyopencl as cl
    except (ImportError, OSError) as error:
        raise DeviceError(f"OpenCL could not be loaded ({error}). {driver_advice()}") from error

    def found(query: Any) -> list[Any]:
        # Drivers report "none" as an error, and one broken driver must not hide the others.
        try:
            return list(query())
        except cl.Error:
            return []

    handles = [each for platform in found(cl.get_platforms) for each in found(platform.get_devices)]
    devices = [_describe(handle, loop_shape) for handle in handles]
    # Whoever has installed the second runtime had a reason to.
    devices.sort(key=lambda each: has_extra and each.platform == _intel.PLATFORM, reverse=True)
    return _ranked(devices)


def _ranked(devices: list[Device]) -> list[Device]:
    ranked = sorted(devices, key=_merit, reverse=True)
    for place, device in enumerate(ranked):
        device.number = sum(each.kind == device.kind for each in ranked[:place])
    return ranked


def _describe(handle: Any, loop_shape: str) -> Device:
    import pyopencl as cl

    # A simulator claims to be of every kind, and must not pass for a GPU.
    kinds = {int(cl.device_type.CPU): "cpu", int(cl.device_type.GPU): "gpu"}
    kind = kinds.get(handle.type & ~cl.device_type.DEFAULT, "other")
    return Device(
        handle=handle,
        name=handle.name.strip(),
        platform=handle.platform.name.strip(),
        kind=kind,
        units=handle.max_compute_units,
        memory=handle.global_mem_size,
        largest_buffer=handle.max_mem_alloc_size,
        has_float64="cl_khr_fp64" in handle.extensions.split(),
        is_discrete=not handle.host_unified_memory,
        loop_shape=loop_shape or ("cpu" if kind == "cpu" else "gpu"),
        largest_group=min(handle.max_work_group_size, handle.max_work_item_sizes[0]),
    )


def _merit(device: Device) -> tuple[int, bool, int]:
    return ("other", "cpu", "gpu").index(device.kind), device.is_discrete, device.units
