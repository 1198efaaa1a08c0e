"""Filtered back-projection of a parallel beam."""

import math
from typing import Any

import numpy as np

from tvrestore._arrays import Array, Values
from tvrestore.device._device import Device
from tvrestore.operators.tomography._beam import Beam
from tvrestore.operators.tomography._host import applied
from tvrestore.operators.tomography._parallel import ParallelBeam

_WIDEST_GAP = 3  # beside the usual one; a view next to a missing wedge does not stand for it


def filtered_back_projection(beam: Beam, sinogram: Values, device: Device, real: Any) -> Values:
    """Invert H approximately."""
    from scipy.fft import irfft, next_fast_len, rfft

    # The detector is widened to reach every pixel, and so that nothing wraps around.
    reach = (
        math.ceil(max(beam.side * 0.71 + abs(beam.center - beam.bins / 2) - beam.bins / 2, 0)) + 2
    )
    wide = ParallelBeam(beam.angles, beam.bins + 2 * reach, beam.center + reach, beam.side)
    size = next_fast_len(2 * wide.bins, real=True)
    distances = np.minimum(np.arange(size), size - np.arange(size))
    ramp = rfft(
        np.where(distances % 2, -1 / (np.pi * distances + 1e-30) ** 2, (distances == 0) / 4)
    ).real
    weights = (_view_weights(beam.angles)[:, None] * ramp).astype(real)
    # An object that is wider than the detector is taken to fade beyond it, and not to end there.
    fade = np.cos(np.linspace(0, np.pi / 2, (size - beam.bins) // 2)) ** 2
    fade = np.interp(
        np.arange(len(fade)), np.linspace(0, min(beam.bins / 2, len(fade)), len(fade)), fade
    )
    stack, shares = sinogram.reshape(-1, *sinogram.shape[-2:]), _shares(beam).astype(real)
    filtered = np.empty((len(stack), len(beam.angles), wide.bins), real)
    for given, out in zip(stack, filtered, strict=True):
        rows = given * shares
        ring = np.zeros((len(rows), size), real)
        ring[:, : beam.bins] = rows
        ring[:, beam.bins : beam.bins + len(fade)] = rows[:, -3:].mean(axis=1, keepdims=True) * fade
        ring[:, -len(fade) :] = rows[:, :3].mean(axis=1, keepdims=True) * fade[::-1]
        out[...] = np.roll(
            irfft(rfft(ring, workers=-1) * weights, size, workers=-1), reach, axis=1
        )[:, : wide.bins]
    image = applied(wide, filtered, device, real, is_adjoint=True)
    return image.reshape(*sinogram.shape[:-2], beam.side, beam.side)


def _shares(beam: Beam) -> Array:
    """Count twice the rays of a full turn that an offset detector sees once (Wang 2002)."""
    places = np.arange(beam.bins) - beam.center
    overlap = beam.sides.min()
    if not beam.is_offset:
        return np.ones(beam.bins)
    return np.asarray(
        1 + np.sin(np.pi / 2 * np.clip(places / overlap, -1, 1)) * np.sign(places.sum())
    )


def _view_weights(angles: Array) -> Array:
    """Return the angle that each view stands for. Views half a turn apart share theirs."""
    order = np.argsort(angles % np.pi, kind="stable")
    gaps = np.diff(angles[order] % np.pi, append=angles[order[0]] % np.pi + np.pi)
    usual = float(np.median(np.diff(np.unique(angles)))) if np.ptp(angles) else np.pi
    is_missing = gaps > max(_WIDEST_GAP * usual, np.pi / 9)
    gaps = np.where(is_missing, usual, gaps)
    return np.asarray((gaps + np.roll(gaps, 1))[np.argsort(order)] / 2)
