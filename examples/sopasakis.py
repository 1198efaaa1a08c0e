"""SuperMann beside plain Chambolle-Pock, as in Sopasakis et al. (2017): calls of the operator."""

from skimage import color, data, transform

import tvrestore as tv
from _common import arguments, as_8_bits, header, row

MODEL = {"weight": 24.5, "regularizer": "anisotropic-tv", "bounds": (0, 255)}
PLAIN = tv.solvers.ChambollePock(relaxation=1, pace=1)


def noisy_picture(shape=(480, 640)):
    """The paper's picture is not public. This has its size, and its variance of 0.025 on 0..1."""
    return as_8_bits(255 * transform.resize(color.rgb2gray(data.coffee()), shape), 255 * 0.025**0.5)


def main():
    options = arguments(__doc__)
    noisy = noisy_picture((30, 40)) if options.quick else noisy_picture()
    methods = [PLAIN, "supermann", "supermann:decay=0.1"]
    runs = tv.compare(noisy, methods=methods, tol=1e-9, max_iter=10**5, time_limit=120, **MODEL)
    gaps = (1e-3, 1e-5, 1e-7, 1e-9)
    header("Operator calls (seconds) to each gap", "Method", *(f"{gap:.0e}" for gap in gaps))
    for label, result in runs.items():
        firsts = [next((each for each in result.history if each.gap <= gap), None) for gap in gaps]
        cells = [f"{each.operator_calls} ({each.seconds:.1f})" if each else "-" for each in firsts]
        row(f"`{label}`", *cells)
    if options.plot:
        runs.plot().savefig(options.plot)


if __name__ == "__main__":
    main()
