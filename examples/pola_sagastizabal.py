"""PCIP beside the bundle method, as in Pola and Sagastizábal (1997), from blocky to smooth.

The paper gives neither its pictures, its noise nor its weight, so these follow its description.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

import tvrestore as tv
from _common import arguments, header, row


def pictures(side):
    y, x = np.abs(np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j])
    blocky = 0.5 * (np.maximum(x, y) < 0.6) + 0.5 * (np.maximum(x, y) < 0.3)
    for blur in (0, 0.0125, 0.025, 0.05, 0.125):
        yield gaussian_filter(blocky, blur * side)


def main():
    options = arguments(__doc__)
    header("Table 1", "Example", "Method", "Iterations", "Gap", "Error", "Seconds")
    for number, clean in enumerate(pictures(10 if options.quick else 80), 1):
        noisy = clean + np.random.default_rng(number).uniform(-0.2, 0.2, clean.shape)
        model = {
            "regularizer": "anisotropic-tv",
            "tol": 1e-8,
            "max_iter": 200 if options.quick else None,
        }
        runs = tv.compare(noisy, 0.1, methods=["pcip", "bundle"], time_limit=None, **model)
        for label, result in runs.items():
            error = np.abs(result.image - clean).max() / max(1, clean.max())
            figures = f"{result.gap:.0e}", f"{error:.2f}", f"{result.seconds:.1f}"
            row(number, f"`{label}`", result.iterations, *figures)
    if options.plot:
        runs.plot().savefig(options.plot)


if __name__ == "__main__":
    main()
