"""The pixels of a layer, whether it has one resolution or several."""

from typing import Any


def level_data(layer: Any, level: int = 0) -> Any:
    """Return one resolution of a layer without loading it."""
    return layer.data[level] if layer.multiscale else layer.data
