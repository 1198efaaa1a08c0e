"""Many files as one array."""

from pathlib import Path

import numpy as np

from tvrestore._arrays import Values
from tvrestore.files._image import FileError
from tvrestore.files._reading import read_image
from tvrestore.tiling.storage._lazy import LazyArray


class FileStack(LazyArray):
    """Frames of one shape, each in a file."""

    def __init__(self, paths: list[Path]) -> None:
        self._paths, self.first = [path.resolve() for path in paths], read_image(paths[0])
        super().__init__((len(paths), *self.first.data.shape), self.first.data.dtype)

    def _read(self, box: tuple[slice, ...]) -> Values:
        values = np.empty([part.stop - part.start for part in box], self.dtype)
        for out, path in zip(values, self._paths[box[0]], strict=True):
            if ((frame := read_image(path, is_lazy=True).data).shape, frame.dtype) != (
                self.shape[1:],
                self.dtype,
            ):
                raise FileError(
                    f"{path} is {frame.dtype} of shape {frame.shape}, unlike "
                    f"{self._paths[0].name}. Move it out of the folder."
                )
            out[...] = frame[box[1:]]
        return values
