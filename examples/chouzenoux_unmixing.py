"""The unmixing experiment of Chouzenoux, Corbineau and Pesquet (2020): convergence against time."""

import numpy as np
from matplotlib.figure import Figure

import tvrestore as tv
from _common import arguments, header, row
from _urban import experiment, snr

WEIGHT = 0.01
METHODS = ("chambolle-pock", "admm", "admm-vm", "pipa-vm", "pipa", "pds", "gfbs", "gfbs-vm")


def path(cube, spectra, method, seconds):
    """Yield the results of ever longer runs, since a callback does not see the image."""
    tv.unmix(cube, spectra, WEIGHT, method=method, max_iter=2, tol=1e-5)  # builds the kernels
    for count in np.unique(np.geomspace(1, 4096, 13).round()):
        yield (result := tv.unmix(cube, spectra, WEIGHT, method=method, max_iter=count, tol=1e-5))
        if result.status != "max_iter" or result.seconds > seconds / 2:
            return


def main():
    options = arguments(__doc__)
    cube, spectra, truth = experiment(24 if options.quick else 256)
    exact = tv.unmix(cube, spectra, WEIGHT, tol=1e-9).image
    plain = snr(tv.unmix(cube, spectra, 0), truth)
    title = f"SNR {plain:.2f} dB at weight 0 and {snr(exact, truth):.2f} dB at {WEIGHT}"
    header(title, "Method", "Seconds to a gap of 1e-3 (iterations)", "To 1e-4", "To 1e-5")
    figure = Figure(figsize=(11, 4), layout="constrained")
    quality, distance = figure.subplots(1, 2, sharex=True)
    for method in METHODS[:4] if options.quick else METHODS:
        results = list(path(cube, spectra, method, 0.1 if options.quick else 12))
        firsts = [
            next((e for e in results[-1].history if e.gap <= gap), None)
            for gap in (1e-3, 1e-4, 1e-5)
        ]
        row(f"`{method}`", *(f"{e.seconds:.2f} ({e.iteration})" if e else "-" for e in firsts))
        # A longer run cannot have been quicker, but for the noise of the clock.
        seconds = np.minimum.accumulate([each.seconds for each in results][::-1])[::-1]
        quality.semilogx(seconds, [snr(each, truth) for each in results], label=method)
        distance.loglog(seconds, [10 ** (-snr(each, exact) / 20) for each in results])
    quality.axhline(plain, color="grey", linestyle=":", label="weight 0")
    quality.set(xlabel="seconds", ylabel="SNR, dB")
    distance.set(xlabel="seconds", ylabel="relative distance to the minimiser")
    quality.legend(fontsize=8)
    if options.plot:
        figure.savefig(options.plot, dpi=90)


if __name__ == "__main__":
    main()
