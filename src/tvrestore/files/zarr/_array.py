"""A Zarr array whose damage, found only when a chunk is read, gives the usual error."""

from pathlib import Path
from typing import Any

import zarr

from tvrestore.files._image import decoding


class _Array(zarr.Array):  # type: ignore[misc]
    def __getitem__(self, selection: Any) -> Any:
        try:
            return super().__getitem__(selection)
        except IndexError:
            raise
        except Exception:
            with decoding(Path(str(getattr(self.store, "root", None) or self.store.path))):
                raise


def guarded(array: Any) -> Any:
    """Return the same array, as one of these."""
    return _Array.from_dict(array.store_path, array.metadata.to_dict())
