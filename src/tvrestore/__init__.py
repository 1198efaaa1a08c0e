"""Total-variation restoration that proves how close each result is to the true minimiser."""

from tvrestore import compat, solvers
from tvrestore.device._errors import DeviceError
from tvrestore.solvers._result import ConvergenceWarning, Progress, Result
from tvrestore.tasks._denoise import denoise

__version__ = "0.1.0"

__all__ = [
    "ConvergenceWarning",
    "DeviceError",
    "Progress",
    "Result",
    "compat",
    "denoise",
    "solvers",
]
