"""HDF5 and MAT files as beamlines and laboratories write them."""

import h5py
import hdf5plugin
import numpy as np
import pytest
from scipy.io import savemat

from tvrestore.files._image import FileError
from tvrestore.files.scans._reading import read_scan

FRAMES = np.arange(5 * 2 * 8, dtype=np.uint16).reshape(5, 2, 8)


@pytest.mark.parametrize("compression", [hdf5plugin.Bitshuffle(), hdf5plugin.Blosc()])
def test_the_aps_with_a_beamlines_compression(tmp_path, compression):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("exchange/data", data=FRAMES, **compression)
        file["process/acquisition/rotation/rotation_start"] = [10.0]
        file["process/acquisition/rotation/rotation_step"] = [36.0]
        file["process/acquisition/flat_fields/flat_field_value"] = [900]
        file["measurement/instrument/objective/resolution"] = [0.69]
    scan = read_scan(tmp_path / "a.h5")
    np.testing.assert_array_equal(scan.data, FRAMES)
    np.testing.assert_array_equal(scan.acquisition.angles, [10, 46, 82, 118, 154])
    assert (scan.acquisition.flat, scan.steps["X"], scan.unit) == (900, 0.69, "µm")


def test_the_pixel_of_nxtomo_is_that_at_the_sample(tmp_path):
    with h5py.File(tmp_path / "a.nx", "w") as file:
        file.create_group("entry/instrument/detector").update(data=FRAMES, image_key=[0] * 5)
        for place, size in (("instrument/detector", 6.5e-6), ("sample", 0.65e-6)):
            file.create_dataset(f"entry/{place}/x_pixel_size", data=size).attrs["units"] = "m"
    assert read_scan(tmp_path / "a.nx").steps["X"] == pytest.approx(0.65)


def test_a_missing_file_behind_nested_virtual_datasets(tmp_path):
    with h5py.File(tmp_path / "0.h5", "w") as file:
        file["exchange/data"] = FRAMES
    for k in (1, 2):
        layout = h5py.VirtualLayout(FRAMES.shape, FRAMES.dtype)
        layout[...] = h5py.VirtualSource(f"{k - 1}.h5", "exchange/data", FRAMES.shape)
        with h5py.File(tmp_path / f"{k}.h5", "w") as file:
            file.create_virtual_dataset("exchange/data", layout)
            file["exchange/theta"] = np.arange(5) * 36
    np.testing.assert_array_equal(read_scan(tmp_path / "2.h5").data, FRAMES)
    (tmp_path / "0.h5").unlink()
    with pytest.raises(FileError, match=r"0\.h5, which is missing"):
        read_scan(tmp_path / "2.h5")


def test_diamonds_layout(real_data):
    scan = read_scan(real_data / "ct" / "k11_diad" / "k11-18014.nxs")
    assert (scan.data.shape, len(scan.acquisition.flat)) == ((3001, 22, 26), 100)
    np.testing.assert_allclose(scan.acquisition.angles[[0, -1]], [90, 270], atol=0.01)


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_a_sinogram_in_a_mat_file(tmp_path, order):
    angles = np.arange(5) * 36.0
    savemat(tmp_path / "a.mat", {"scan": {"R": FRAMES[:, 0].transpose(order), "theta": angles}})
    scan = read_scan(tmp_path / "a.mat")
    np.testing.assert_array_equal(scan.data, FRAMES[:, 0])
    np.testing.assert_array_equal(scan.acquisition.angles, angles)


def test_a_cone_beams_description_is_warned_of(tmp_path):
    for k, frame in enumerate(FRAMES):
        np.save(tmp_path / f"{k}.npy", frame)
    (tmp_path / "part.xtekct").write_text("[XTekCT]")
    with pytest.warns(UserWarning, match="fan or cone"):
        read_scan(tmp_path)
