"""A container gives the result of the plain array, with NaN where it has a mask."""

import dask.array
import h5py
import netCDF4
import nibabel
import numpy as np
import pandas as pd
import polars
import pytest
import xarray
from numpy.testing import assert_array_equal
from plis_core import plis
from plis_core.studies import simulate

OUTSIDE = np.hypot(*np.indices((30, 24)) - 12) > 14
PLAIN = np.where(OUTSIDE, np.nan, simulate("discs", side=30, clusters=2, mu=3, seed=1).x[:, :24])
MASKED = np.ma.array(np.where(OUTSIDE, -9999.0, PLAIN), mask=OUTSIDE)


def assert_as_plain(x):
    result, expected = (plis(values, model="lattice", seed=1) for values in (x, PLAIN))
    assert expected.discoveries > 20
    assert_array_equal(result.qvalues, expected.qvalues)
    return result


@pytest.mark.parametrize(
    "x",
    [
        dask.array.from_array(MASKED, chunks=10),
        list(MASKED),
        tuple(list(row) for row in MASKED),
        xarray.DataArray(PLAIN).chunk(10),
        polars.DataFrame(PLAIN, orient="row").fill_nan(None),
    ],
    ids=lambda x: type(x).__name__,
)
def test_containers_in_memory(x):
    assert_as_plain(x)


def test_containers_on_disk(tmp_path):
    with netCDF4.Dataset(tmp_path / "z.nc", "w") as file:
        for name, length in zip("ab", PLAIN.shape, strict=True):
            file.createDimension(name, length)
        variable = file.createVariable("z", "f8", ("a", "b"), fill_value=-9999.0)
        variable[:] = MASKED
        assert_as_plain(variable)
    with h5py.File(tmp_path / "z.h5", "w") as file:
        assert_as_plain(file.create_dataset("z", data=PLAIN))


def test_an_xarray_comes_back_with_its_coordinates():
    coords = {"y": np.arange(30) / 2, "x": ("x", np.arange(24) + 100, {"units": "m"})}
    result = assert_as_plain(xarray.DataArray(PLAIN, coords, ("y", "x")))
    dataset = result.to_xarray()
    assert dataset.x.attrs == {"units": "m"}
    assert dataset.qvalue.sel(y=5, x=110) == result.qvalues[10, 10]
    assert_array_equal(dataset.rejected, result.rejected)


def test_a_brain_image_comes_back_with_its_affine(tmp_path):
    affine = np.diag([2.0, -2.0, 3.0, 1.0])
    result = assert_as_plain(nibabel.Nifti1Image(PLAIN, affine))
    result.to_nifti("qvalue").to_filename(tmp_path / "q.nii")
    scan = nibabel.load(tmp_path / "q.nii")
    assert_array_equal(scan.affine, affine)
    assert_array_equal(scan.get_fdata(), result.qvalues)
    with pytest.raises(ValueError, match="no affine"):
        assert_as_plain(PLAIN).to_nifti()


@pytest.mark.parametrize("unit", ["D", "s", "ns"])
@pytest.mark.parametrize("container", [np.asarray, pd.Series])
def test_dates_as_segments_stay_dates(chain, unit, container):
    days = np.repeat(np.array(["2024-01-01", "2024-01-02"], f"datetime64[{unit}]"), 300)
    result = plis(chain.x, segments=container(days), seed=1)
    assert not isinstance(result.regions[0].segment, int)
    assert pd.Timestamp(result.regions[0].segment) == pd.Timestamp("2024-01-01")
    assert (pd.to_datetime(result.to_frame().segment) == days).all()
