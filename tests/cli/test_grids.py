"""Grids and their coordinate systems on the command line."""

import shlex
from pathlib import Path

import numpy as np
import pytest

import bochner as bo
from bochner._cli import main

rasterio, xr, _ = map(pytest.importorskip, ["rasterio", "xarray", "zarr"])

FIELD = bo.Field([[4, 1], [5, 2.5], [6, 3]], bo.Grid((3, 2), 10, (15, 25)))
KRIGE = 'krige --model "Exponential(scale=20)" -o out.npz'


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(line):
        status, printed = main(shlex.split(line)), capsys.readouterr()
        assert status == 0, printed.err
        return printed

    return run


@pytest.mark.parametrize("name", ["a.vtk", "a.gslib", "a.zarr", "plain.nc", "a.img", "a.grd"])
def test_any_grid_serves_as_data_and_as_targets(run, name):
    for saved in ("a.vtk", "a.gslib", "a.zarr", "a.tif"):
        FIELD.save(saved)
    FIELD.to_xarray().to_netcdf("plain.nc", engine="h5netcdf")
    for driver, copy in (("HFA", "a.img"), ("GSAG", "a.grd")):
        pytest.importorskip("rasterio.shutil").copy("a.tif", copy, driver=driver)
    assert repr(FIELD.domain) in run(f"info {name}").out
    assert run(f"{KRIGE} --data {name} --targets {name}").err == ""
    assert bo.load("out.npz").domain == FIELD.domain
    np.testing.assert_allclose(bo.load("out.npz").values, FIELD.values)


@pytest.mark.parametrize("start", ["x,y,v", "nodes (3x2x1)\n3\nx\ny\nv"])
def test_a_table_of_nodes_stays_a_table(run, start):
    rows = np.column_stack([FIELD.domain.points(), FIELD.values.ravel()])
    np.savetxt(Path("a.txt"), rows, delimiter=",", header=start, comments="")
    run(f"{KRIGE} --data a.txt --value v --targets a.txt")
    assert bo.load("out.npz").domain.tolist() == rows[:, :2].tolist()


def test_a_table_of_fixed_width_is_no_elevation_model(run):
    rows = "".join(f"{k:5}{k % 2:6}{1:6}{1:6}\n" for k in range(60))  # as USGS's, at byte 150
    Path("a.dat").write_text(f" {rows}")
    assert "60 points in 2-D" in run("info a.dat --coords 0 1 --value 2").out


@pytest.mark.parametrize(
    ("data", "targets", "flags", "said"),
    [
        (None, "EPSG:4326", "", "degrees"),
        (None, None, "--crs EPSG:4258", "degrees"),
        ("EPSG:32632", "EPSG:32633", "", "--targets and --data differ"),
        ("EPSG:32632", None, "--crs EPSG:32633", "--crs and --data differ"),
        ("EPSG:32632", "+proj=utm +zone=32 +datum=WGS84", "--crs epsg:32632", ""),
    ],
)
def test_degrees_and_differing_systems_are_warned_of(run, data, targets, flags, said):
    FIELD.save("data.npz", crs=data)
    FIELD.save("targets.npz", crs=targets)
    warnings = run(f"{KRIGE} --data data.npz --targets targets.npz {flags}").err.splitlines()
    assert [said in line for line in warnings] == [True] * bool(said)


@pytest.mark.parametrize("second", ["2,NA,4,5", "# a remark", "2,<1,<1,3"])
def test_a_table_whose_first_row_resembles_the_size_of_a_grid(run, second):
    Path("a.csv").write_text(f"id,a,b,v\n1,5,3,2\n{second}\n3,1,1,1\n4,2,2,2\n")
    assert "3: v" in run("info a.csv").out
