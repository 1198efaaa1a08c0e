"""Total-variation restoration that proves how close each result is to the true minimiser."""

import lazy_loader

__version__ = "0.1.0"

# Names load at first use, so that a command can start its device meanwhile. The stub lists them.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
