"""The files of laboratory scanners."""

import shutil

import h5py
import numpy as np
import pytest
import tifffile
from scipy.io import savemat

import tvrestore as tv
from tvrestore.files._image import FileError
from tvrestore.files.scans._reading import read_scan

FRAMES = np.arange(58_000, 58_096, dtype="u2").reshape(4, 4, 6)
NIKON = """[XTekCT]
Name=part
SrcToObject=50.5
SrcToDetector=202
DetectorPixelsX=6
DetectorPixelsY=4
DetectorPixelSizeX=0.2
DetectorPixelSizeY=0.2
Projections=4
InitialAngle=10
AngularStep=90
WhiteLevel=60000
"""


@pytest.fixture
def nikon(tmp_path):
    for k, frame in enumerate([*FRAMES, FRAMES[0]], 1):  # The last repeats the first.
        tifffile.imwrite(tmp_path / f"part_{k:04}.tif", frame)
    tifffile.imwrite(tmp_path / "part_preview.tif", FRAMES[0, :2])
    (tmp_path / "part.xtekct").write_text(NIKON)
    return tmp_path


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (NIKON, "ascii"),
        (NIKON.replace(".", ",").replace("\n", "\r\n\r\n"), "utf-16"),
        ("Prüfling\n" + NIKON.upper().replace("=", " = "), "cp1252"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_nikon(nikon, text, encoding):
    (nikon / "part.xtekct").write_bytes(text.encode(encoding))
    for path in (nikon, nikon / "part.xtekct"):
        scan = read_scan(path)
        np.testing.assert_array_equal(scan.data, FRAMES)
        np.testing.assert_array_equal(scan.acquisition.angles, [-10, -100, -190, -280])
        assert scan.acquisition.beam == tv.ConeBeam(50.5, 202, 0.2, 1.5)
        assert (scan.steps["X"], scan.unit) == (pytest.approx(50), "µm")
        assert 58_000 < scan.acquisition.flat < 58_100


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("_ctdata.txt", "Projections\tFrames\n4\t1\nProjection\tAngle(deg)\tTime(s)\n{}"),
        ("part.ang", "Proj Angle(deg)\n1: 360.0\n2: 269.0\n3: 180.5\n4: 90.0\n"),
    ],
)
def test_nikons_lists_of_angles(nikon, name, text):
    (nikon / name).write_text(text.format("1\t0.0\t0\n2\t91,0\t1\n3\t179.5\t2\n4\t270\t3\n"))
    np.testing.assert_allclose(read_scan(nikon).acquisition.angles, [-10, -101, -189.5, -280])


def test_missing_views_keep_the_others_at_their_angles(nikon):
    for k in (2, 3):
        (nikon / f"part_000{k}.tif").unlink()
    with pytest.warns(UserWarning, match="lists 4 views, and 2"):
        np.testing.assert_array_equal(read_scan(nikon).acquisition.angles, [-10, -280])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("SrcToObject=50.5", "", "has no SrcToObject"),
        ("=202", "=far", "no number"),
        ("=202", "=20", "less than"),
        ("PixelsX=6", "PixelsX=9", "describes frames"),
        ("Projections=4", "Projections=1e12", "from 1 to"),
    ],
)
def test_bad_settings_are_named(nikon, old, new, words):
    (nikon / "part.xtekct").write_text(NIKON.replace(old, new))
    with pytest.raises(FileError, match=words):
        read_scan(nikon / "part.xtekct")


def test_a_real_skyscan_log(real_data, tmp_path):
    shutil.copy(real_data / "ct" / "Tooth001.log", tmp_path)
    for k in range(319):  # binned by 12
        tifffile.imwrite(tmp_path / f"Tooth001~00{k:08}.tif", np.full((91, 136), 56_000, "u2"))
    scan = read_scan(tmp_path)
    beam, angles = scan.acquisition.beam, scan.acquisition.angles
    assert (beam.source_to_axis, beam.source_to_detector) == (67.11594, 174.07267)
    # The log gives the camera's pixel, the voxel and the cone's angle apart.
    assert beam.pixel == pytest.approx(12 * 3 * 7.4e-3, rel=1e-5)
    assert scan.steps["X"] == pytest.approx(12 * 8.559493)
    assert 2 * np.degrees(np.arctan(68 * beam.pixel / 174.07267)) == pytest.approx(11.8824, 1e-4)
    assert (beam.center_row, angles[-1]) == pytest.approx((511.5 / 12 - 0.5, 190.8))


def test_connected_skyscan_scans_are_series(tmp_path):
    log = "Filename Prefix=a~0{}\nObject to Source (mm)=50\nCamera to Source (mm)=100\n"
    log += "Image Pixel Size (um)=10\nRotation Step (deg)=45\n"
    for name, part in (("a", 0), ("a~00", 0), ("a~01", 1)):
        (tmp_path / f"{name}.log").write_text(log.format(part))
        for k, frame in enumerate(FRAMES + part):
            tifffile.imwrite(tmp_path / f"a~0{part}{k:04}.tif", frame)
    with pytest.warns(UserWarning, match="holds 2 scans"):
        assert read_scan(tmp_path).acquisition.beam == tv.ConeBeam(50, 100, 0.02, 1.5)
    np.testing.assert_array_equal(read_scan(tmp_path, 1).data, FRAMES + 1)


@pytest.mark.parametrize(("source", "beam"), [(-0.1, tv.ConeBeam(100, 300, 20, 1.5)), (-145, None)])
def test_nxtomo_diverges_only_if_its_source_is_near(tmp_path, source, beam):
    with h5py.File(tmp_path / "a.nx", "w") as file:
        instrument = file.create_group("entry/instrument")
        instrument.create_group("detector").update(data=FRAMES, image_key=[0] * 4)
        for name, value in (("detector/distance", 0.2), ("detector/x_pixel_size", 0.02)):
            instrument.create_dataset(name, data=value).attrs["units"] = "m"
        instrument.create_dataset("source/distance", data=source).attrs["units"] = "m"
    assert read_scan(tmp_path / "a.nx").acquisition.beam == beam


def test_a_helsinki_volume(tmp_path):
    lengths = {"distanceSourceOrigin": 200, "distanceSourceDetector": 500, "pixelSizePost": 0.4}
    parameters = {"angles": [0, 1, 2, 3], "pixelSize": 0.05, **lengths}
    scan = {"sinogram": FRAMES.transpose(2, 0, 1), "parameters": parameters}
    savemat(tmp_path / "a.mat", {"CtData": scan})
    scan = read_scan(tmp_path / "a.mat")
    np.testing.assert_array_equal(scan.data, FRAMES)
    assert scan.acquisition.beam == tv.ConeBeam(200, 500, 0.4, 1.5)
