"""How the command and the widgets present each option of a task. Defaults are in its signature."""

from dataclasses import dataclass
from typing import Any, Literal

from tvrestore.functionals._bounds import TOTALS
from tvrestore.functionals._data_terms import NOISES
from tvrestore.functionals._regularizers import REGULARIZERS
from tvrestore.operators.blur._convolution import BOUNDARIES
from tvrestore.problems._decomposition import TEXTURES
from tvrestore.solvers._registry import SOLVERS
from tvrestore.tasks.ct._slices import QUICK

MODEL, SOLVER = "Model", "Solver"

# "numbers" is one or several, "limits" a pair whose ends may be missing, "shape" whole numbers.
# A "switch" is a flag that can also be turned off.
Kind = Literal["name", "flag", "switch", "number", "count", "numbers", "limits", "shape"]


@dataclass(frozen=True)
class Option:
    """An argument of a task, as a flag of the command and as a control of the widget."""

    kind: Kind
    label: str | None  # of its control; None if a widget has none, or one of its own
    help: str
    metavar: str | None = None
    panel: str = MODEL
    choices: tuple[str, ...] = ()
    default: Any = None  # filled in for each task
    words: tuple[str, ...] = ()  # that may stand in place of numbers
    preset: Any = None  # what its control starts at, if that is not the default


OPTIONS = {
    "weight": Option("number", None, "Larger is smoother: a number, or auto.", "W"),
    "sigma": Option(
        "number",
        None,
        "In place of a weight: the RMS that may be removed, usually the noise's deviation.",
    ),
    "noise": Option(
        "name",
        "Noise",
        "gaussian suits most cameras; poisson, a few photons in each pixel and no offset; "
        "impulse, hot and dead pixels.",
        choices=tuple(NOISES),
    ),
    "regularizer": Option(
        "name",
        "Regulariser",
        "tv and anisotropic-tv keep edges and flatten the rest. The others keep smooth slopes, "
        "such as those of fluorescence.",
        choices=tuple(REGULARIZERS),
    ),
    "wavelet": Option("name", "Wavelet", "An orthogonal one of PyWavelets."),
    "levels": Option("count", "Levels", "Of the wavelet transform.", "N"),
    "total": Option(
        "name",
        "Sum",
        "Of a pixel's abundances. free suits fluorescence. auto is at-most-one, or free if image "
        "and spectra are on different scales.",
        choices=("auto", *TOTALS),
    ),
    "noise_bound": Option(
        "number",
        "Noise bound",
        "The most by which noise has changed any sample. auto is 0 for an image.",
        "X",
    ),
    "texture": Option(
        "name",
        "Texture",
        "oscillating takes stripes and weaves; smooth, the gentle variations within a material.",
        choices=TEXTURES,
    ),
    "texture_bound": Option("number", "Texture bound", "The texture's largest size.", "X"),
    "bounds": Option(
        "limits", "Bounds", "The lowest and the highest value that the result may have.", "LOW,HIGH"
    ),
    "couple_channels": Option(
        "flag", "Couple the channels", "Let the channels share their edges, as colours do."
    ),
    "background": Option(
        "number",
        "Background",
        "A level that is no part of the image, such as the camera's offset. With it, a lower "
        "bound of 0 sharpens fluorescence much.",
    ),
    "band_weights": Option(
        "numbers",
        "Bands",
        "auto weighs each band by its noise; or one weight for each. Default: auto with an "
        "automatic weight.",
        "WEIGHTS",
        choices=("auto", "equal"),
        preset="auto",
    ),
    "fractions": Option(
        "flag", "Fractions that sum to 1", "Divide each pixel's abundances by their sum."
    ),
    "screen": Option(
        "switch",
        "Mask invalid samples",
        "Find hot and dead pixels, no-data values and, where they would do harm, saturation and "
        "padding. Default: they are masked with an automatic weight, and otherwise warned of.",
        preset=True,
    ),
    "boundary": Option(
        "name",
        "Outside",
        "What lies outside the frame. open solves for it, and is slower.",
        choices=BOUNDARIES,
    ),
    "size": Option(
        "count",
        "Size (pixels)",
        "The side of a slice, which should hold the whole object. Default: the detector's "
        "width, or what a half acquisition covers.",
        "PIXELS",
    ),
    "center": Option(
        "number", None, "Where the axis of rotation falls on the detector.", "COLUMN", "Scan"
    ),
    "tilt": Option(
        "number",
        None,
        "Of the axis, in degrees. Default: it is found with the centre.",
        "DEG",
        "Scan",
    ),
    "jitter": Option("flag", "Align the views", "Correct the jitter of a stage that shakes."),
    "quick": Option(
        "name",
        "Quick look",
        "fbp is filtered back-projection with the same corrections, in a thirtieth of the time; "
        "denoised follows that with denoising.",
        choices=QUICK,
    ),
    "method": Option(
        "name",
        None,
        "Parameters follow a colon, as in gpbb-m:cycle=3.",
        panel=SOLVER,
        choices=("auto", *SOLVERS),
    ),
    "tol": Option(
        "number",
        "Tolerance",
        "Stop once the cost is proven within this fraction of the lowest possible.",
        panel=SOLVER,
    ),
    "max_iter": Option("count", "Iterations", "The most iterations to run.", panel=SOLVER),
    "device": Option(
        "name", None, "cpu, gpu, gpu:1 or part of a name. Default: the best.", panel=SOLVER
    ),
    "tile": Option(
        "shape", None, "The shape of a tile. Default: from the memory at hand.", "Z,Y,X", SOLVER
    ),
}
