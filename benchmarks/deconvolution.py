"""`deconvolve` with no option, beside Richardson-Lucy. Seeds below 200 served to develop it."""

import itertools
import tempfile
from pathlib import Path

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.signal import fftconvolve

import tvrestore as tv
from harness import header, in_new_process, row, run, timed
from stacks import richardson_lucy, simulated

MODALITIES = ("widefield", "confocal")


def rival(stack):
    """Start the peer, which is told the camera's true offset, gain and read noise."""
    shift = stack.read_noise**2 * stack.gain
    data = np.maximum(stack.data - np.float32(stack.offset - shift), 0)
    return richardson_lucy(data, stack.psf, shift)


def at_its_best(stack):
    best = (-np.inf, 0)
    for count, image in enumerate(rival(stack), 1):
        best = max(best, (stack.snr(image), count))
        if count > min(1.2 * best[1] + 6, 300):
            break
    return best


def quality():
    header("Stack", "Data", "Richardson-Lucy (iterations)", "tvrestore", "Gain", "Gap")
    cases = itertools.product(MODALITIES, (40, 300, 3000), range(3))
    for seed, (modality, photons, _) in enumerate(cases, 200):
        stack = simulated(seed, (28, 112, 112), modality, photons)
        (peer, count), result = at_its_best(stack), tv.deconvolve(stack.data, stack.psf)
        raw, ours = stack.snr(stack.data - stack.offset), stack.snr(result.image)
        cells = f"{raw:.1f}", f"{peer:.2f} ({count})", f"{ours:.2f}", f"{ours - peer:.2f}"
        row(stack.name, *cells, f"{result.gap:.2g}")


def spots():
    """Add twelve spots of different brightness where a specimen is dark."""
    header("Stack", "Largest error in a spot's share of the light")
    for modality in MODALITIES:
        stack, rng = simulated(220, (28, 112, 112), modality, 100), np.random.default_rng(0)
        crowding = uniform_filter(stack.truth, 9)[5:-5]
        places = []
        for y, x in itertools.product(range(8, 100, 25), range(8, 100, 33)):
            near = crowding[:, y : y + 12, x : x + 18]
            places.append(np.add(np.unravel_index(near.argmin(), near.shape), (5, y, x)))
        photons = rng.permutation(np.geomspace(300, 6000, 12)) / stack.psf.max()
        points = np.zeros(stack.data.shape)
        points[tuple(np.transpose(places))] = photons
        light = rng.poisson(np.maximum(fftconvolve(points, stack.psf, "same"), 0))
        image = tv.deconvolve(stack.data + stack.gain * light, stack.psf).image - stack.truth
        found = [image[tuple(slice(k - 3, k + 4) for k in place)].sum() for place in places]
        ratios = np.divide(found, photons)
        row(modality, f"{ratios.max() / ratios.min() - 1:.1%}")


def seconds_of_50(stack, data, count):
    iterates = richardson_lucy(data.astype(np.float32), stack.psf, stack.offset)
    next(iterates)
    return timed(lambda: sum(1 for _ in itertools.islice(iterates, count)))[0] * 50 / count


def speed():
    header("40×256×256", "tvrestore (iterations)", "50 of Richardson-Lucy", "Ratio")
    for modality, photons in itertools.product(MODALITIES, (100, 2000)):
        stack = simulated(230, (40, 256, 256), modality, photons)
        tv.deconvolve(stack.data[:8, :32, :32], stack.psf, max_iter=1)
        result, peer = tv.deconvolve(stack.data, stack.psf), seconds_of_50(stack, stack.data, 20)
        ours = f"{result.seconds:.1f} s ({result.iterations})"
        row(stack.name, ours, f"{peer:.1f} s", f"{result.seconds / peer:.2f}")


def large():
    """Mirror a stack to four times its width. The peer's time is that of three iterations."""
    header("64×1024×1024", "tvrestore", "50 of Richardson-Lucy", "Ratio", "Peak memory")
    for modality in MODALITIES:
        stack = simulated(231, (64, 256, 256), modality, 500)
        data = np.pad(stack.data, [(0, 0), (0, 768), (0, 768)], "symmetric")
        with tempfile.TemporaryDirectory() as folder:
            np.savez(path := Path(folder) / "stack.npz", image=data, psf=stack.psf)
            seconds, kilobytes = timed(
                lambda path=path: in_new_process(
                    f"tv.deconvolve(**np.load({str(path)!r}))\n"
                    "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
                )
            )
        peer = seconds_of_50(stack, data, 3)
        times = f"{seconds:.0f} s", f"{peer:.0f} s", f"{seconds / peer:.2f}"
        row(modality, *times, f"{kilobytes * 1024e-9:.1f} GB")


if __name__ == "__main__":
    run(quality, spots, speed, large)
