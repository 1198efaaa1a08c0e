"""The public way to get at a file's pixels."""

from os import PathLike
from pathlib import Path
from typing import Any


def imread(path: str | PathLike[str], series: int | None = None) -> Any:
    """Open an image for a task, without loading it if it is large.

    Parameters
    ----------
    path : path
        TIFF, Zarr, OME-Zarr (at full resolution), NPY, ENVI, MAT, PNG or JPEG.
    series : int, optional
        Which image of a file that holds several.

    Returns
    -------
    array_like
        It can be sliced, and ``numpy.asarray`` loads it.

    Examples
    --------
    >>> import tempfile, numpy as np, tvrestore as tv
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = tv.denoise(np.eye(8), 0.1, out=f"{folder}/eye.zarr")
    ...     tv.imread(f"{folder}/eye.zarr").shape
    (8, 8)
    """
    from tvrestore.files._reading import read_image

    return read_image(Path(path).expanduser(), series, is_lazy=True).data
