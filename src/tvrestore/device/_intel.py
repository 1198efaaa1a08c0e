"""Intel's runtime for x86 processors, from the extra `intel`. Its wheels do not register it."""

import os
import site
import sys
from pathlib import Path

PLATFORM = "Intel(R) OpenCL"

_LIBRARIES = ("lib/libintelocl.so", "Library/bin/intelocl64.dll")
_VARIABLE = "OCL_ICD_FILENAMES"


def offer_to_loader() -> bool:
    """Name it to OpenCL's loader, before that starts. Tell whether it is installed."""
    paths = (Path(root, name) for root in (sys.prefix, site.getuserbase()) for name in _LIBRARIES)
    library = next((path for path in paths if path.is_file()), None)
    if library is None:
        return False
    _add_to(_VARIABLE, library)
    if sys.platform == "win32":  # where it looks for the libraries beside it
        _add_to("PATH", library.parent)
        os.add_dll_directory(library.parent)
    return True


def _add_to(variable: str, path: Path) -> None:
    present = [each for each in os.environ.get(variable, "").split(os.pathsep) if each]
    os.environ[variable] = os.pathsep.join(dict.fromkeys([*present, str(path)]))
