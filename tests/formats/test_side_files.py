"""An overwrite leaves nothing beside a grid that describes the old one."""

import os

import numpy as np
import pytest

import bochner as bo

rasterio, _, _ = map(pytest.importorskip, ["rasterio", "h5netcdf", "zarr"])

FIELD = bo.Field(np.ones((4, 4)), bo.Grid((4, 4), 10, 500))


def touch(folder, *names):
    for name in names:
        (folder / name).write_text("old")


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("name", "beside"),
    [
        ("a.tif", ["a.tfw", "a.WLD", "a.aux", "a.rrd"]),
        ("a.asc", ["a.PRJ", "a.aux"]),
        ("a[1].nc", ["a[1].aux"]),
        ("a.zarr", []),
        ("a.csv", []),
    ],
)
def test_side_files_go(name, beside, tmp_path):
    FIELD.save(tmp_path / name, crs="EPSG:32632")
    touch(tmp_path, "a.npz", "ab.tfw", f"{name}.bak", f"a{name}.ovr")
    kept = set(os.listdir(tmp_path))
    own = (".ovr", ".OVR", ".aux.xml", ".aux", ".msk", ".msk.ovr", ".ovr.aux.xml")
    touch(tmp_path, *beside, *(name + suffix for suffix in own))
    FIELD.save(tmp_path / name, crs="EPSG:32633")
    assert set(os.listdir(tmp_path)) == kept


def test_an_old_prj_goes_with_its_grid(tmp_path):
    FIELD.save(tmp_path / "a.asc", crs="EPSG:32632")
    with pytest.warns(UserWarning, match=r"a\.prj is removed"):
        FIELD.save(tmp_path / "a.asc")
    assert os.listdir(tmp_path) == ["a.asc"]


@pytest.mark.parametrize(
    ("name", "side", "owner", "crs"),
    [
        ("a.asc", "a.prj", "a.shp", None),
        ("a.asc", "a.prj", "a.shp", "EPSG:32632"),
        ("a.tif", "a.wld", "a.png", None),
        ("a.tif", "a.tfw", "a.tiff", None),
    ],
)
def test_what_another_may_own_stays(name, side, owner, crs, tmp_path):
    touch(tmp_path, name, side, owner)
    with pytest.warns(UserWarning, match=f"{side} is kept.*{owner}"):
        FIELD.save(tmp_path / name, crs=crs)
    assert (tmp_path / side).read_text() == "old"


def test_a_first_save_removes_nothing_of_the_stem(tmp_path):
    touch(tmp_path, "a.prj")
    with pytest.warns(UserWarning, match=r"a\.prj is kept"):
        FIELD.save(tmp_path / "a.asc")
    assert (tmp_path / "a.prj").read_text() == "old"


@pytest.mark.parametrize("step", range(1, 6))
def test_a_failure_puts_them_back(step, tmp_path, monkeypatch):
    touch(tmp_path, "a.asc", "a.prj", "a.asc.ovr", "a.asc.aux.xml")
    before, replace, calls = contents(tmp_path), os.replace, []

    def failing(source, target):
        calls.append(source)
        if len(calls) == step:
            raise OSError("refused")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(OSError, match="refused"):
        FIELD.save(tmp_path / "a.asc", crs="EPSG:32632")
    assert contents(tmp_path) == before
