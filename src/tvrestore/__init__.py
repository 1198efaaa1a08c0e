"""Total-variation restoration that proves how close each result is to the true minimiser."""

from tvrestore import compat, psf, regularizers, solvers
from tvrestore.device._errors import DeviceError
from tvrestore.estimate.ct._phase import Paganin
from tvrestore.files._opening import imread
from tvrestore.operators.tomography._geometry import ConeBeam, FanBeam
from tvrestore.solvers.driver._result import ConvergenceWarning, DoubtWarning, Progress, Result
from tvrestore.tasks._compare import compare
from tvrestore.tasks._comparison import Comparison
from tvrestore.tasks._deblur import deblur
from tvrestore.tasks._decompose import DecompositionResult, decompose
from tvrestore.tasks._deconvolve import DeconvolutionResult, deconvolve
from tvrestore.tasks._denoise import denoise
from tvrestore.tasks._estimate_noise import NoiseEstimate, estimate_noise
from tvrestore.tasks._unmix import UnmixingResult, unmix
from tvrestore.tasks.ct._line_integrals import line_integrals
from tvrestore.tasks.ct._projection import backproject, fbp, find_center, project
from tvrestore.tasks.ct._reconstruct import ReconstructionResult, reconstruct
from tvrestore.tiling.storage._destination import OmeZarr

__version__ = "0.1.0"

__all__ = [
    "Comparison",
    "ConeBeam",
    "ConvergenceWarning",
    "DecompositionResult",
    "DeconvolutionResult",
    "DeviceError",
    "DoubtWarning",
    "FanBeam",
    "NoiseEstimate",
    "OmeZarr",
    "Paganin",
    "Progress",
    "ReconstructionResult",
    "Result",
    "UnmixingResult",
    "backproject",
    "compare",
    "compat",
    "deblur",
    "decompose",
    "deconvolve",
    "denoise",
    "estimate_noise",
    "fbp",
    "find_center",
    "imread",
    "line_integrals",
    "project",
    "psf",
    "reconstruct",
    "regularizers",
    "solvers",
    "unmix",
]
