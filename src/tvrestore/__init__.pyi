from . import compat, psf, regularizers, solvers
from .device._errors import DeviceError
from .estimate.ct._phase import Paganin
from .files._opening import imread
from .operators.tomography._geometry import ConeBeam, FanBeam
from .solvers.driver._result import ConvergenceWarning, DoubtWarning, Progress, Result
from .tasks._compare import compare
from .tasks._comparison import Comparison
from .tasks._deblur import deblur
from .tasks._decompose import DecompositionResult, decompose
from .tasks._deconvolve import DeconvolutionResult, deconvolve
from .tasks._denoise import denoise
from .tasks._estimate_noise import NoiseEstimate, estimate_noise
from .tasks._unmix import UnmixingResult, unmix
from .tasks.ct._line_integrals import line_integrals
from .tasks.ct._projection import backproject, fbp, find_center, project
from .tasks.ct._reconstruct import ReconstructionResult, reconstruct
from .tiling.storage._destination import OmeZarr

__version__: str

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
