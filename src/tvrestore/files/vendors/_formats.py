"""The table of instruments' formats: how each is known, and which library reads it."""

import importlib
from dataclasses import dataclass
from pathlib import Path

from tvrestore.files._image import FileError, ImageFile
from tvrestore.files.formats._text import head_of

_SAMPLED = 9  # files, by which a folder's kind is known


@dataclass(frozen=True)
class Format:
    """Its adapter is the module of its name, in lower case."""

    name: str
    library: str
    suffixes: tuple[str, ...]
    marks: tuple[tuple[int, bytes], ...]  # Any of these bytes stands at its offset.

    def is_marked(self, head: bytes) -> bool:
        """Tell whether a file's first bytes are this format's."""
        return any(head.startswith(mark, offset) for offset, mark in self.marks)

    def read(self, path: Path, series: int | None) -> ImageFile:
        """Describe an image. Its pixels stay in the file."""
        try:
            adapter = importlib.import_module(f"{__package__}._{self.name.lower()}")
        except ImportError as error:
            raise FileError(
                f"{path} is {self.name}, which needs the package {self.library} ({error}). "
                'Install it with: pip install "napari-tvrestore[formats]"'
            ) from error
        image: ImageFile = adapter.read(path, series)
        return image


DICOM = Format("DICOM", "pydicom", (".dcm", ".dicom", ".ima"), ((128, b"DICM"),))
NIFTI = Format(
    "NIfTI",
    "nibabel",
    (".nii", ".nii.gz"),
    ((344, b"n+1\0"), (344, b"ni1\0"), (4, b"n+2\0"), (4, b"ni2\0")),
)
MRC = Format(
    "MRC",
    "mrcfile",
    (".mrc", ".mrcs", ".map", ".rec", ".st", ".ali", ".preali", ".mrc.gz", ".map.gz"),
    ((208, b"MAP "), (208, b"MAP\0")),
)
_FORMATS = (
    Format("ND2", "nd2", (".nd2",), ((0, b"\xda\xce\xbe\x0a"),)),
    Format("CZI", "czifile", (".czi",), ((0, b"ZISRAWFILE"),)),
    Format("LIF", "liffile", (".lif", ".lof"), ((0, b"\x70\0\0\0"),)),
    DICOM,
    NIFTI,
    MRC,
    Format("DeltaVision", "mrc", (".dv", ".r3d"), ((96, b"\xa0\xc0"), (96, b"\xc0\xa0"))),
)
NAMES = tuple(each.name for each in _FORMATS)
SUFFIXES = tuple(suffix for each in _FORMATS for suffix in each.suffixes)


def format_of(path: Path, head: bytes) -> Format | None:
    """Tell a file's format by its content, or else by its name: not all of them are marked."""
    marked = (each for each in _FORMATS if each.is_marked(head))
    named = (each for each in _FORMATS if head and path.name.lower().endswith(each.suffixes))
    header = path.with_suffix(".hdr") if path.suffix == ".img" else None
    is_pair = header and header.is_file() and NIFTI.is_marked(head_of(header, 348))
    return NIFTI if is_pair else next(marked, None) or next(named, None)


def is_dicom_folder(folder: Path) -> bool:
    """Tell whether most files of a folder are DICOM, which often have no suffix."""
    files = sorted(each for each in folder.iterdir() if each.name[0] != "." and each.is_file())
    some = files[:: len(files) // _SAMPLED + 1]
    return sum(format_of(each, head_of(each, 132)) is DICOM for each in some) > len(some) / 2
