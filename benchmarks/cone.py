"""Fan and cone beams beside ASTRA's and RTK's projectors on the CPU."""

import functools
import json
import tempfile
from pathlib import Path

import astra
import itk
import numpy as np

import tvrestore as tv
from harness import header, in_new_process, row, run, timed

PHOTONS = 2000


def balls(side):
    """Return (x, y, z, radius, value) of a large ball with small ones in it."""
    rng, found = np.random.default_rng(1), [(0, 0, 0, 0.42 * side, 2 / side)]
    while len(found) < 25:
        place, radius = rng.uniform(-0.33, 0.33, 3) * side, side * np.exp(rng.uniform(-4, -2.4))
        if np.linalg.norm(place) + radius < 0.41 * side:
            found.append((*place, radius, rng.uniform(-0.8, 2) / side))
    return found


def drawn(side):
    z, y, x = (np.float32(each - side // 2) for each in np.ogrid[:side, :side, :side])
    return sum(
        np.float32(
            value * np.clip(r + 0.5 - np.sqrt((x - a) ** 2 + (y + b) ** 2 + (z - c) ** 2), 0, 1)
        )
        for a, b, c, r, value in balls(side)
    )


def exact(side, angles, distance):
    v, u = np.indices((side, side)) - side // 2
    rays = np.stack([u, np.full(u.shape, distance), v], axis=-1)
    rays = rays / np.linalg.norm(rays, axis=-1, keepdims=True)
    integrals = np.zeros((len(angles), side, side), np.float32)
    for view, turn in zip(integrals, np.exp(-1j * np.radians(angles)), strict=True):
        for x, y, z, radius, value in balls(side):
            place = np.array([(turned := (x + 1j * y) * turn).real, turned.imag + distance, z])
            view += (
                2 * value * np.sqrt(np.maximum(radius**2 - place @ place + (rays @ place) ** 2, 0))
            )
    return integrals


def our_pair(image, angles, beam):
    def pair():
        rays = tv.project(image, angles, beam=beam)
        tv.backproject(rays, angles, beam=beam)
        return rays

    return min((timed(pair) for _ in range(3)), key=lambda each: each[0])


def difference(ours, theirs):
    return f"{np.linalg.norm(ours - theirs) / np.linalg.norm(theirs):.2%}"


@functools.cache
def rtk_pair(side=256, views=360):
    """Joseph's projector, and the faster of RTK's two back-projectors."""
    kind, geometry = itk.Image[itk.F, 3], itk.RTK.ThreeDCircularProjectionGeometry.New()
    for angle in np.arange(views) * 360 / views:
        geometry.AddProjection(2 * side, 4 * side, angle)

    def applied(method, blank, source):
        images = [itk.image_from_array(np.ascontiguousarray(each, "f")) for each in (blank, source)]
        step = method[kind, kind].New(Geometry=geometry)
        for k, image in enumerate(images):
            pixel = 2.0 if image.shape[0] == views else 1.0
            image.SetSpacing([pixel] * 3)
            image.SetOrigin([-pixel * (side // 2)] * 3)
            step.SetInput(k, image)
        return timed(step.Update)[0], itk.array_from_image(step.GetOutput())

    volume, blank = drawn(side).swapaxes(0, 1), np.zeros((views, side, side))
    forward, rays = applied(itk.RTK.JosephForwardProjectionImageFilter, blank, volume)
    return forward + applied(itk.RTK.BackProjectionImageFilter, 0 * volume, rays)[0], rays


def projectors():
    header("Forward and back, 360 views", "tvrestore", "Peer", "Ratio", "Their difference")
    angles, image = np.arange(360), np.kron(drawn(256)[128], np.ones((2, 2), "f"))
    # ASTRA's axis lies between pixels, and ours on the one after it.
    window = (-256.5, 255.5, -255.5, 256.5)
    views = astra.create_proj_geom("fanflat", 1.0, 513, np.radians(angles), 1024, 0)
    grid = astra.create_vol_geom(512, 512, *window)
    matrix = astra.OpTomo(astra.create_projector("line_fanflat", views, grid))
    peer = min(timed(lambda: matrix.BP(matrix.FP(image)))[0] for _ in range(3))
    ours, rays = our_pair(image, angles, tv.FanBeam(1024, 1024))
    apart = difference(rays, matrix.FP(image)[:, :512])
    row("Fan, 512², ASTRA", f"{ours:.3f} s", f"{peer:.2f} s", f"{peer / ours:.1f}", apart)
    (ours, rays), (peer, theirs) = our_pair(drawn(256), angles, tv.ConeBeam(512, 512)), rtk_pair()
    times = f"{ours:.1f} s", f"{peer:.0f} s", f"{peer / ours:.1f}"
    row("Cone, 256³, RTK", *times, difference(rays, theirs))


def few_views(side=256, views=60):
    header("256³, 60 views", "Time", "In RTK's pairs", "Above FDK", "Peak memory, in copies")
    angles, beam = np.arange(views) * 360 / views, tv.ConeBeam(2 * side, 2 * side)
    counts = np.random.default_rng(2).poisson(PHOTONS * np.exp(-exact(side, angles, 2 * side)))
    rays, truth = -np.log(np.maximum(counts, 1) / PHOTONS).astype("f"), drawn(side)
    with tempfile.TemporaryDirectory() as folder:
        given, made = (str(Path(folder) / name) for name in ("rays.npy", "volume.npy"))
        np.save(given, rays)
        seconds, kilobytes = timed(
            lambda: in_new_process(
                "import numpy as np, tvrestore as tv\n"
                f"rays, angles = np.load({given!r}), {json.dumps(angles.tolist())}\n"
                f"result = tv.reconstruct(rays, angles, beam=tv.{beam!r})\n"
                f"assert result.converged\nnp.save({made!r}, result.image)\n"
                "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
            )
        )
        errors = [
            np.linalg.norm(each - truth)
            for each in (tv.fbp(rays, angles, beam=beam), np.load(made))
        ]
    copies = kilobytes * 1024 / (rays.nbytes + truth.nbytes)
    figures = f"{seconds / rtk_pair()[0]:.1f}", f"{20 * np.log10(errors[0] / errors[1]):.1f} dB"
    row("No option", f"{seconds:.0f} s", *figures, f"{copies:.1f}")


if __name__ == "__main__":
    run(projectors, few_views)
