"""Tables of spectra however they were saved, and their fit to a cube's bands."""

import numpy as np
import pytest
from scipy.io import savemat

from tvrestore.files._bands import Bands
from tvrestore.files._image import FileError
from tvrestore.files.spectra._library import Library
from tvrestore.files.spectra._reading import fitting, read_libraries

WAVES = (400, 410, 420, 430, 440)
VALUES = np.array([[0.1, 1234.5], [0.25, 0.5], [0.75, 0.125], [0.5, 0], [0.3, -0.01]])
NAMES = ["Grün", "dye 2"]
CLEAN = "wavelength,Grün,dye 2\n" + "".join(
    f"{w},{a},{b}\n" for w, (a, b) in zip(WAVES, VALUES, strict=True)
)
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
IN_ROWS = "\n".join(
    map(",".join, zip(*(line.split(",") for line in CLEAN.splitlines()), strict=True))
)


@pytest.fixture
def read(tmp_path):
    def read(content, count=5, bands=Bands()):  # noqa: B008
        path = tmp_path / "spectra.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return fitting(read_libraries(path), count, bands)

    return read


VARIANTS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "decimal comma": GERMAN,
    "thousands": GERMAN.replace("1234,5", "1.234,5"),
    "quoted commas": "\n".join(
        ",".join(f'"{c}"' for c in line.split(";")) for line in GERMAN.splitlines()
    ),
    "sep": "sep=;\n" + GERMAN,
    "title": "Spectra of 3 May 2024,,\nGain,2\n,,\n" + CLEAN + ",,\n\nExported by hand\n",
    "empty rows and columns": "".join(f",{line},\n\n" for line in CLEAN.splitlines()),
    "spaces": "# "
    + CLEAN.replace("dye 2", '"dye 2"')
    .replace("wavelength", "Wavelength (nm)")
    .replace(",", "   "),
    "microns": CLEAN.replace("wavelength", "WAVELENGTH").replace("\n4", "\n0.4"),
    "indexed": "".join(
        f"{k - 1 if k else ''},{line}\n" for k, line in enumerate(CLEAN.splitlines())
    ),
    "rows": IN_ROWS,
    "rows by class": IN_ROWS.replace("wavelength", "Class"),
    "rows with units": IN_ROWS.replace("0,4", "0 nm,4").replace("440", "440 nm"),
}


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("variant", VARIANTS)
def test_it_reads_like_the_clean_file(read, variant):
    library = read(VARIANTS[variant])
    np.testing.assert_array_equal(library.values, VALUES)
    np.testing.assert_allclose(library.wavelengths, WAVES)
    assert library.names == NAMES


@pytest.mark.parametrize("transposed", [False, True])
def test_bare_numbers(read, transposed):
    library = read(
        "\n".join(" ".join(map(str, row)) for row in (VALUES.T if transposed else VALUES))
    )
    np.testing.assert_array_equal(library.values, VALUES)
    assert (library.names, library.wavelengths) == (["material 1", "material 2"], ())


def test_names_that_are_numbers_or_the_same(read):
    assert read(CLEAN.replace("Grün,dye 2", "488,488")).names == ["488", "488 (2)"]


def test_one_column_with_decimal_commas(read):
    np.testing.assert_array_equal(read("0,1\n0,25\n0,75\n0,5\n0,3\n").values, VALUES[:, :1])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no table of numbers"),
        (CLEAN.replace("0.75", "0.7S"), "line 4, has '0.7S'"),
        ("a;b\n1,234;2\n3;4,000\n", "decimals or thousands"),
        ("a;b\n0.5;2.125\n3;0,5\n", "decimals or thousands"),
        (CLEAN.replace("0.1,", "inf,"), "line 2, has 'inf'"),
        (CLEAN.replace("420", ""), "lacks one of its wavelengths"),
        ("3,5\n2,25\n1,5\n7,1\n2,2\n", "one number with a decimal comma or two"),
        (b"PK\x03\x04\x00\x00", "save it as CSV"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(FileError, match=message):
        read(content)


def test_resampling_gaps_and_bad_bands(read):
    bands = Bands((405, 415, 425, 435, 500), (True, False, True, True, True))
    with pytest.warns(UserWarning, match="does not cover 1 of the cube's 5 bands"):
        values = read(CLEAN, 5, bands).values[:, 0]
    np.testing.assert_allclose(values, [0.175, np.nan, 0.625, 0.4, np.nan])
    with pytest.raises(ValueError, match="5 bands and the cube 7, and the cube has no wavelengths"):
        read(CLEAN, 7)


def test_fine_spectra_are_averaged_over_each_band_and_reflectances_scaled():
    waves = np.arange(380.0, 461)
    library = Library(1.0 * (waves == 413)[:, None], wavelengths=waves)
    np.testing.assert_allclose(
        library.on_bands(5, Bands(WAVES, scale=10)).values[:, 0], [0, 1, 0, 0, 0]
    )


def test_a_mat_file_with_names(tmp_path):
    savemat(
        tmp_path / "a.mat", {"A": np.ones((2, 900)), "M": VALUES, "names": np.array(NAMES, object)}
    )
    library = fitting(read_libraries(tmp_path / "a.mat"), 5, Bands())
    np.testing.assert_array_equal(library.values, VALUES)
    assert library.names == NAMES


def test_the_means_of_regions(rng):
    cube, labels = rng.random((6, 4, 7)), np.zeros((6, 7), int)
    labels[1, 2:4], labels[4:, 5], cube[1, 0, 2] = 7, 2, np.nan
    library = Library.of_regions(cube, 1, labels, "regions")
    np.testing.assert_allclose(
        library.values.T, [cube[4:, :, 5].mean(axis=0), np.nanmean(cube[1, :, 2:4], axis=1)]
    )
    assert library.names == ["label 2", "label 7"]


@pytest.mark.parametrize("gap", ["", "#DIV/0!"])
def test_leading_rows_with_gaps_are_kept(tmp_path, gap):
    rows = [f"{400 + 10 * k},0.5" + f",{gap if k < 2 else 0.25}" * 3 for k in range(7)]
    (tmp_path / "a.csv").write_text("\n".join(["wavelength,a,b,c,d", *rows]))
    library = read_libraries(tmp_path / "a.csv")[0]
    assert (list(library.names), library.wavelengths[0]) == (list("abcd"), 400)
    assert np.isnan(library.values).sum() == 6


@pytest.mark.parametrize(
    ("above", "bands"),
    [
        ("nm,a.u.,a.u.", 5),
        ("(nm),%,counts", 5),
        (",a.u.,a.u.", 5),
        ("#N/A,#N/A,#N/A", 5),
        ("410,#DIV/0!,#DIV/0!", 6),
        ("410,#WERT!,Err:502", 6),
        ("400,,\n410,,", 7),
    ],
)
def test_units_errors_and_blanks_are_not_taken_for_names(tmp_path, above, bands):
    rows = [f"{420 + 10 * k},0.{k + 1},0.{k + 2}5" for k in range(5)]
    (tmp_path / "a.csv").write_text("\n".join(["Wavelength,GFP,RFP", above, *rows]))
    library = read_libraries(tmp_path / "a.csv")[0]
    assert (library.names, library.values.shape) == (["GFP", "RFP"], (bands, 2))
    assert library.wavelengths[-1] == 460
