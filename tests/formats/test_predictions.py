"""Predictions in files."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bochner as bo
from bochner._models import Margin
from bochner._results import predicted

_, rasterio, xr, _ = map(pytest.importorskip, ["h5py", "rasterio", "xarray", "zarr"])

V2 = Path(__file__).parent / "v2"
GRID, CRS = bo.Grid((3, 2), 40, (178440, 329600)), "EPSG:28992"
MEANS = np.array([[0.25, -1], [np.nan, 0], [0.5, 2]])
formats = pytest.mark.parametrize("suffix", [".npz", ".nc", ".zarr"])


def made(marginal=None, location=0.5, errors=0.0, domain=GRID):
    means = MEANS.copy() if domain is GRID else MEANS.flatten()
    return predicted(
        *(means, np.abs(means), Margin(marginal, None, 2.0), location),
        domain=domain,
        report=bo.Report(method="kriging", exact=True, stationary=True, covariance_error=None),
        data=bo.Data(GRID.points()[:3] + 1, [1, 4, 2.5], errors),
        model=bo.Spherical(scale=900, variance=4),
        crs=CRS,
    )


# The files in formats/v2 hold this, so it may not change.
SCORES = made(bo.NormalScore([1, 4, 2.5, 2.5]), np.arange(6).reshape(3, 2) / 8)


def assert_same(loaded, saved, rtol=0):
    def arrays(p):
        given = p.data.points, p.data.values, p.data.error_variance
        return p.mean, p.variance, p.quantile([0.1, 0.8]), p.exceedance([1, 2.5]), *given

    for found, expected in zip(arrays(loaded), arrays(saved), strict=True):
        np.testing.assert_allclose(found, expected, rtol, strict=True)
    assert_array_equal(loaded.domain, saved.domain)
    assert (loaded.report, loaded.model, loaded.crs) == (saved.report, saved.model, saved.crs)


@formats
@pytest.mark.parametrize(
    "prediction",
    [
        made(errors=[0.1, 0, 0.3]),
        made(bo.LogNormal(), domain=GRID.points()),
        made(bo.LogNormal(2, 3)),
        made(bo.SinhArcsinh(0.3, 0.8), np.arange(6.0), domain=GRID.points()),
        SCORES,
    ],
)
def test_round_trip(prediction, suffix, tmp_path):
    prediction.save(path := tmp_path / f"map{suffix}")
    assert_same(bo.load(path), prediction)


@formats
def test_format_version_2(suffix):
    assert_same(bo.load(V2 / f"scores{suffix}"), SCORES, rtol=1e-12)


@pytest.mark.parametrize("suffix", [".npz", ".nc", ".zarr", ".tif", ".vtk", ".gslib", ".csv"])
def test_as_a_grid_a_file_has_the_mean_and_the_variance(suffix, tmp_path):
    SCORES.save(path := tmp_path / f"map{suffix}")
    with pytest.warns(UserWarning, match="'mean', 'variance'. are read as one ensemble"):
        field = bo.read_grid(path)
    assert field.domain == GRID
    assert field.crs == (None if suffix in (".vtk", ".gslib", ".csv") else CRS)
    assert_array_equal(field.values, [SCORES.mean, SCORES.variance])


def test_other_programs_find_the_maps(tmp_path):
    SCORES.save(tmp_path / "map.nc", crs="EPSG:32631")
    with rasterio.open(f"netcdf:{tmp_path / 'map.nc'}:variance") as image:
        assert image.crs.to_epsg() == 32631
        assert next(image.sample([(178520, 329640)]))[0] == SCORES.variance[2, 1]
    with xr.open_dataset(tmp_path / "map.nc") as opened:
        for maps in (opened, SCORES.to_xarray()):
            assert_array_equal(maps["mean"].sel(x=178480), SCORES.mean[1])
    assert list(SCORES.to_xarray()) == ["mean", "variance"]
    assert SCORES.to_xarray()["mean"].attrs["crs"] == CRS


def test_a_format_of_one_map_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"got 2: use \.tif"):
        SCORES.save(tmp_path / "map.asc")
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["gaussian_mean", "data_values", "marginal_values"])
def test_a_change_to_any_array_is_noticed(name, tmp_path):
    with np.load(V2 / "scores.npz") as archive:
        np.savez(tmp_path / "map.npz", **(dict(archive) | {name: archive[name] + 1}))
    with pytest.raises(ValueError, match="checksum"):
        bo.load(tmp_path / "map.npz")
