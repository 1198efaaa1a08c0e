"""The public way to get at a file's pixels."""

from os import PathLike
from pathlib import Path
from typing import Any


def imread(path: str | PathLike[str], series: int | None = None) -> Any:
    """Open an image for a task, without loading it if it is large.

    Parameters
    ----------
    path : path
        TIFF, Zarr, OME-Zarr (at full resolution, and also zipped), NPY, ENVI, MAT, PNG, JPEG, or a
        folder of slices. With the extra ``formats``, also CZI, ND2, LIF, DeltaVision, MRC, NIfTI
        and DICOM, which is in its modality's unit and has NaN for its padding.
    series : int, optional
        Which image, scene or position of a file that holds several, counted from 0.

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
