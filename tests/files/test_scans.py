"""Scans and angles, as instruments and people store them."""

import h5py
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st

from tvrestore.files._image import FileError
from tvrestore.files.scans._angles import angles_of, read_angles
from tvrestore.files.scans._reading import read_scan

FRAMES = np.arange(12 * 5 * 7, dtype=np.uint16).reshape(12, 5, 7)
ANGLES = 7.5 * np.arange(12)


def stored(path, datasets, attributes=()):
    with h5py.File(path, "w") as file:
        file.update(datasets)
        for name, key, value in attributes:
            file[name].attrs[key] = value
    return path


def test_data_exchange_in_sinogram_order(tmp_path):
    datasets = {
        "exchange/data": FRAMES.swapaxes(0, 1),
        "exchange/data_white": FRAMES[:2],
        "exchange/theta": np.radians(ANGLES),
        "measurement/instrument/detector/actual_pixel_size_x": 2e-6,
    }
    scan = read_scan(
        stored(
            tmp_path / "a.h5",
            datasets,
            [("exchange/data", "axes", b"y:theta:x"), ("exchange/theta", "units", "rad")],
        )
    )
    np.testing.assert_array_equal(scan.data, FRAMES)
    np.testing.assert_array_equal(scan.acquisition.flat, FRAMES[:2])
    assert (scan.acquisition.angle_unit, scan.acquisition.dark, scan.steps["X"], scan.unit) == (
        "radians",
        None,
        2,
        "µm",
    )


def test_data_exchange_without_angles(tmp_path):
    with pytest.warns(UserWarning, match="0 to 180"):
        scan = read_scan(stored(tmp_path / "a.h5", {"exchange/data": FRAMES}))
    assert scan.acquisition.angles[[0, -1]].tolist() == [0, 180]


slices = st.builds(
    slice,
    st.none() | st.integers(-8, 8),
    st.none() | st.integers(-8, 8),
    st.sampled_from([None, 2, -1]),
)


@given(st.lists(st.integers(-5, 4) | slices, max_size=3))
def test_nxtomo_with_flats_between_the_views_and_a_linked_file(tmp_path, index):
    keys = np.array([2, 1, 1, 0, 0, 0, 1, 0, 3, 0, 0, 0])
    stored(tmp_path / "frames.h5", {"raw": FRAMES})
    datasets = {
        "scan/beamline/camera/data": h5py.ExternalLink("frames.h5", "raw"),
        "scan/beamline/camera/image_key": keys,
        "scan/sample/rotation_angle": ANGLES,
    }
    classes = [
        ("scan/beamline", "NX_class", "NXinstrument"),
        ("scan/beamline/camera", "NX_class", np.bytes_("NXdetector")),
    ]
    scan = read_scan(stored(tmp_path / "a.nx", datasets, classes))
    np.testing.assert_array_equal(scan.data[tuple(index)], FRAMES[keys == 0][tuple(index)])
    np.testing.assert_array_equal(scan.acquisition.flat, FRAMES[keys == 1])
    np.testing.assert_array_equal(scan.acquisition.dark, FRAMES[:1])
    np.testing.assert_array_equal(scan.acquisition.angles, ANGLES[keys == 0])


def test_hdf5_that_is_no_scan_or_is_cut_short(tmp_path):
    with pytest.raises(FileError, match="neither"):
        read_scan(stored(tmp_path / "a.h5", {"other": FRAMES}))
    path = stored(tmp_path / "b.h5", {"exchange/data": FRAMES})
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(FileError, match="damaged"):
        read_scan(path)


def test_a_folder_in_natural_order(tmp_path):
    names = [*(f"coffee_{k}.TIF" for k in range(11)), "Flat_0.tif"]
    for name, frame in zip(names, FRAMES, strict=True):
        tifffile.imwrite(tmp_path / name, frame)
    scan = read_scan(tmp_path)
    np.testing.assert_array_equal(scan.data, FRAMES[:11])
    np.testing.assert_array_equal(scan.acquisition.flat, FRAMES[11:])
    tifffile.imwrite(tmp_path / "photo.tif", FRAMES[0])
    with pytest.raises(FileError, match=r"several series.*photo"):
        read_scan(tmp_path)


@pytest.mark.parametrize("text", ["0:90", "0..82.5", "0 : 90 : 7,5", "0:82.5:7.5"])
def test_ranges(text):
    np.testing.assert_allclose(angles_of(text, 12)[0], ANGLES)


@pytest.mark.parametrize("text", ["0:90:5", "5:5", "0-90"])
def test_bad_ranges(text):
    with pytest.raises(ValueError, match="angles is"):
        angles_of(text, 12)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("\n".join(map(str, ANGLES)), "utf-8-sig"),
        ("\r\n".join(map(str, ANGLES)).replace(".", ","), "utf-16"),
        (", ".join(map(str, ANGLES)), "ascii"),
        ("Scan 7\n\nWinkel\n" + "\n".join(f"{a:g}" for a in ANGLES).replace(".", ","), "utf-8"),
        ("\n".join(f"{k + 1}\t{a}" for k, a in enumerate(ANGLES)), "ascii"),
        (
            "time;THETA;current\n" + "\n".join(f"{k / 3};{a};200" for k, a in enumerate(ANGLES)),
            "ascii",
        ),
        ("\n".join(f"{a}°" for a in ANGLES), "utf-8"),
        (
            "t,angle,I\ns,deg,mA\n" + "\n".join(f"{k / 3},{a},9" for k, a in enumerate(ANGLES)),
            "ascii",
        ),
    ],
    ids=range(8),
)
def test_files_of_angles(tmp_path, text, encoding):
    (path := tmp_path / "angles.txt").write_bytes(text.encode(encoding))
    np.testing.assert_array_equal(angles_of(str(path), 12)[0], ANGLES)


@pytest.mark.parametrize("text", ["angle\n#REF!\n10\n20\n30", "n,angle\n0,\n1,10\n2,20\n3,30"])
def test_a_missing_first_angle_is_not_dropped(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(FileError, match="lacks the angle of view 1"):
        read_angles(tmp_path / "a.csv")


def test_an_angle_whose_other_cells_are_blank_is_kept(tmp_path):
    (tmp_path / "a.csv").write_text("angle,a,b,c\n0,,,\n10,1,2,3\n20,1,2,3\n30,1,2,3")
    assert read_angles(tmp_path / "a.csv")[0].tolist() == [0, 10, 20, 30]
