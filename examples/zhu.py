"""The tables of Zhu's thesis (2008) for the cameraman: iterations to each duality gap."""

import numpy as np

import tvrestore as tv
from _common import arguments, as_8_bits, cameraman, header, row

TABLE_3_1 = {"chambolle": (45, 1213, 22597), "pdhg": (14, 73, 328), "cgm": (6, 14, 19)}
TABLE_3_1_CONSTRAINED = {"pdhg": (14, 70, 308)}
TABLE_4_2 = {
    "chambolle": (27, 164, 815, 15911),
    "gpcl": (32, 112, 540, 11434),
    "gpls": (20, 132, 575, 12892),
    "gpbb-m": (20, 124, 576, 11776),
    "gpbb-m:cycle=2": (20, 72, 245, 4377),
    "gpbb-m:cycle=3": (20, 77, 345, 3522),
    "gpbb-m:cycle=3,scale=0.5": (17, 47, 162, 1766),
    "gpbb-nm": (16, 48, 178, 2802),
    "gpabb": (16, 47, 168, 1865),
    "sqpbb-m": (14, 41, 152, 2653),
    "cgm": (6, 10, 13, 19),
}
TABLE_5_2 = {"chambolle": (47, 276, 1285), "bcd": (14, 66, 278)}
TABLES_5_5_AND_6_2 = {"chambolle": (63, 345, 1279), "bcd": (8, 41, 150), "multilevel": (2, 8, 29)}


def over_both(gap):
    """Convert chapter 4's G / (P + D) to the G / D that `tol` is."""
    return 2 * gap / (1 - gap)


def reproduce(title, published, images, gaps, as_tol=float, **model):
    header(f"{title}: ours (published)", "Method", *(f"{gap:.0e}" for gap in gaps))
    for method, counts in published.items():
        draws = images[:1] if method == "cgm" else images  # It hardly varies, and is slow.
        options = {"method": method, "max_iter": 50_000, **model}
        ours = [
            np.mean([tv.denoise(image, tol=as_tol(gap), **options).iterations for image in draws])
            for gap in gaps
        ]
        row(f"`{method}`", *(f"{a:.0f} ({b})" for a, b in zip(ours, counts, strict=True)))


def main():
    options = arguments(__doc__)
    clean = cameraman()[40:64, 100:124] if options.quick else cameraman()
    seeds = range(1 if options.quick else 5)
    images = [np.random.default_rng(seed).normal(clean, 20) for seed in seeds]
    gaps = (1e-2, 1e-4, 1e-6)
    reproduce("Table 3.1", TABLE_3_1, images, gaps, weight=1 / 0.053)
    reproduce("Table 3.1, constrained", TABLE_3_1_CONSTRAINED, images, gaps, sigma=20)

    images, gaps = [as_8_bits(clean, 25.5, seed) for seed in seeds], (1e-2, 1e-3, 1e-4)
    reproduce("Table 4.2", TABLE_4_2, images, (*gaps, 1e-6), over_both, weight=1 / 0.045)
    reproduce("Table 5.2", TABLE_5_2, images, gaps, weight=1 / 0.045)
    anisotropic = {"weight": 1 / 0.05, "regularizer": "anisotropic-tv"}
    reproduce("Tables 5.5 and 6.2", TABLES_5_5_AND_6_2, images, gaps, **anisotropic)

    methods = ["cgm", "cgm-ip", "cgm-ip:least_centring=0"]
    runs = tv.compare(images[0], 1 / 0.045, methods=methods, tol=1e-9, time_limit=None)
    header("Chapter 7: iterations", "Method", "1e-02", "1e-04", "1e-06", "1e-09")
    for label, result in runs.items():
        reached = [
            next((check.iteration for check in result.history if check.gap <= gap), "never")
            for gap in (1e-2, 1e-4, 1e-6, 1e-9)
        ]
        row(f"`{label}`", *reached)
    if options.plot:
        methods = ["pdhg", "chambolle", "gpbb-nm", "bcd", "cgm", "cgm-ip"]
        tv.compare(images[0], 1 / 0.045, methods=methods, tol=1e-6).plot().savefig(options.plot)


if __name__ == "__main__":
    main()
