"""Exports, as other programs read them, and what all formats promise about writing."""

import dataclasses
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import bochner as bo
from bochner._formats.save import check_target
from bochner._formats.suffixes import FORMATS

meshio, pd, rasterio, zarr = map(pytest.importorskip, ["meshio", "pandas", "rasterio", "zarr"])

SUFFIXES = [".npz", ".nc", ".zarr", ".tif", ".asc", ".vtk", ".gslib", ".csv"]
MAP = bo.Grid((4, 3), 0.25, (740000.1, 7220000.7))
POINTS = np.random.default_rng(0).normal(size=(5, 3)) * 1e5
DOMAINS = [bo.Grid(4, 0.1), MAP, bo.Grid((2, 3, 4), (1, 2, 3), -1 / 3), POINTS, POINTS[:, :1]]
each_domain = pytest.mark.parametrize("domain", DOMAINS, ids=["1d", "2d", "3d", "xyz", "x"])
each_kind = pytest.mark.parametrize(("n", "dtype"), [(None, "f8"), (2, "f4")])


def field_on(domain, n=None, dtype="f8"):
    shape = domain.shape if isinstance(domain, bo.Grid) else (len(domain),)
    values = np.random.default_rng(1).normal(size=(n or 1, *shape)).astype(dtype)
    values.flat[1] = np.nan
    return bo.Field(values if n else values[0], domain)


def table(field):
    """The sites, and the values at them with a column for each realization."""
    sites = field.domain.points() if isinstance(field.domain, bo.Grid) else field.domain
    return sites, field.values.reshape(-1, len(sites)).T


def x_fastest(field):
    sites, values = table(field)
    order = np.lexsort(sites.T) if isinstance(field.domain, bo.Grid) else slice(None)
    return sites[order], values[order]


def assert_raster_holds(raster, field):
    sites, values = table(field)
    assert raster.transform.e < 0 < raster.transform.a
    rows, columns = np.transpose([raster.index(*site) for site in sites])
    np.testing.assert_allclose(np.transpose(raster.xy(rows, columns)), sites, rtol=1e-15)
    assert_array_equal(raster.read(masked=True).filled(np.nan)[:, rows, columns].T, values)


@each_kind
@pytest.mark.parametrize(
    ("grid", "crs"),
    [
        (MAP.replace(spacing=(0.1, 30)), "EPSG:32722"),
        (bo.Grid((1, 3), 1, (0.5, -2.5)), None),
        (MAP, "+proj=utm +zone=22 +south +datum=WGS84"),
        (MAP, "EPSG:7415"),
    ],
)
def test_geotiff(grid, crs, n, dtype, tmp_path):
    field = field_on(grid, n, dtype)
    field.save(tmp_path / "a.tiff", crs=crs)
    with rasterio.open(tmp_path / "a.tiff") as raster:
        assert (raster.crs, raster.dtypes[0]) == (crs, field.values.dtype)
        assert_raster_holds(raster, field)


def test_geotiff_without_gdal(tmp_path):
    field = field_on(MAP, dtype="f4")
    field.save(tmp_path / "a.tif", crs="EPSG:32722")
    with pytest.importorskip("PIL.Image").open(tmp_path / "a.tif") as image:
        assert_array_equal(np.asarray(image), field.values.T[::-1])
        assert image.tag_v2[33550][:2] == MAP.spacing
        assert image.tag_v2[33922][3:5] == (740000.1 - 0.125, 7220000.7 + 0.625)
        assert 32722 in image.tag_v2[34735]


@pytest.mark.parametrize(("n", "dtype"), [(None, "f8"), (1, "f4")])
def test_esri_ascii(n, dtype, tmp_path):
    field = field_on(MAP, n, dtype)
    field.values.flat[2:5] = -9999, -999_999, -1e30
    field.save(tmp_path / "a.asc", crs="EPSG:32722")
    with rasterio.open(tmp_path / "a.asc", DATATYPE="Float64") as raster:
        assert raster.crs.to_epsg() == 32722
        assert_array_equal(
            raster.read(1) == raster.nodata, np.isnan(table(field)[1]).reshape(4, 3).T[::-1]
        )
    field.values.flat[3:5] = 0
    with pytest.warns(UserWarning, match=r"no crs.*a\.prj"):
        field.save(tmp_path / "a.asc")
    with rasterio.open(tmp_path / "a.asc", DATATYPE="Float64") as raster:
        assert_raster_holds(raster, field)


def test_a_prj_from_wkt_needs_no_rasterio(tmp_path, monkeypatch):
    wkt = rasterio.CRS.from_epsg(32722).to_wkt(version="WKT1_ESRI")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    field_on(MAP).save(tmp_path / "a.asc", crs=wkt)
    assert (tmp_path / "a.prj").read_text() == wkt


@each_domain
@each_kind
def test_vtk(domain, n, dtype, tmp_path):
    field = field_on(domain, n, dtype)
    field.save(tmp_path / "a.vtk")
    mesh = meshio.read(tmp_path / "a.vtk")
    sites, values = x_fastest(field)
    np.testing.assert_allclose(mesh.points[:, : sites.shape[1]], sites, rtol=1e-15)
    assert_array_equal(np.column_stack(list(mesh.point_data.values())), values, strict=True)


@each_domain
@each_kind
def test_gslib(domain, n, dtype, tmp_path):
    field = field_on(domain, n, dtype)
    field.save(tmp_path / "a.dat")
    count = int((tmp_path / "a.dat").read_text().splitlines()[1])
    found = np.loadtxt(tmp_path / "a.dat", skiprows=2 + count, ndmin=2)
    sites, values = x_fastest(field)
    expected = values if isinstance(domain, bo.Grid) else np.hstack([sites, values])
    assert found.shape[1] == count
    assert_array_equal(found, np.nan_to_num(expected, nan=-999))


def test_gslib_title_gives_the_grid_and_the_marker(tmp_path):
    bo.Field([[-999], [np.nan]], bo.Grid((2, 1), 0.5, (1, 2))).save(tmp_path / "a.out")
    assert (tmp_path / "a.out").read_text() == (
        "bochner nx=2 xmn=1.0 xsiz=0.5 ny=1 ymn=2.0 ysiz=0.5 nz=1 zmn=0.0 zsiz=1.0 missing=-9999\n"
        "1\nvalue\n-999.0\n-9999\n"
    )


@pytest.mark.parametrize("domain", [*DOMAINS, bo.Grid((150, 151))])
@each_kind
def test_csv(domain, n, dtype, tmp_path):
    field = field_on(domain, n, dtype)
    field.save(tmp_path / "a.csv")
    found = pd.read_csv(tmp_path / "a.csv", dtype=str).map(float)
    sites, values = table(field)
    assert list(found) == [*"xyz"[: sites.shape[1]], *(["value_0", "value_1"] if n else ["value"])]
    assert_array_equal(found, np.hstack([sites, values]))


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(("n", "dtype"), [(None, "f8"), (1, "f8"), (2, "f4")])
@pytest.mark.parametrize(
    "domain", [*DOMAINS, bo.Grid((3, 1)), bo.Grid((1, 2, 1)), POINTS * (1, 1, 0)]
)
def test_read_grid_opens_every_export(domain, n, dtype, suffix, tmp_path):
    field, path = field_on(domain, n, dtype), tmp_path / f"a{suffix}"
    if suffix in (".tif", ".asc") and (len(getattr(domain, "spacing", ())) != 2 or n):
        field = field_on(MAP, 3 if suffix == ".tif" else None, dtype)
    field.save(path)
    if suffix in (".gslib", ".csv") and not isinstance(domain, bo.Grid):
        with pytest.raises(ValueError, match="read_data"):
            bo.read_grid(path)
        return
    found = bo.read_grid(path)
    assert_array_equal(found.domain, field.domain)
    assert found.values.shape == field.values.shape
    assert_array_equal(found.values, field.values)


@pytest.mark.parametrize("suffix", SUFFIXES[:-1])  # CSV declares no code
def test_values_that_look_like_codes_come_back(suffix, tmp_path):
    bo.Field([[-999, -9999]], bo.Grid((1, 2))).save(tmp_path / f"a{suffix}")
    assert bo.read_grid(tmp_path / f"a{suffix}").values.tolist() == [[-999, -9999]]


@pytest.mark.parametrize("name", ["a.tif", "a.asc", "a.vtk", "a.gslib", "a.csv", "a.txt"])
def test_load_points_to_the_readers(name):
    with pytest.raises(ValueError, match="read_grid or read_data"):
        bo.load(name)


@pytest.mark.parametrize(
    ("name", "domain", "n", "crs", "error", "message"),
    [
        ("a.npy", MAP, None, None, ValueError, r"Did you mean '\.npz'"),
        ("a", MAP, None, None, ValueError, "must end in"),
        ("absent/a.npz", MAP, None, None, FileNotFoundError, "no folder .*absent"),
        ("memory://a.zarr", MAP, None, None, ValueError, "local file"),
        ("a.tif", POINTS, None, None, ValueError, "only 2-D grids, got points"),
        ("a.asc", DOMAINS[2], None, None, ValueError, "got a 3-D grid"),
        ("a.tif", MAP, 65536, None, ValueError, "at most 65535"),
        ("a.asc", MAP, 2, None, ValueError, "one realization"),
        ("a.asc", MAP.replace(spacing=(1, 2)), None, None, ValueError, "square cells"),
        ("a.tif", MAP, None, "EPSG:1", ValueError, "crs must be.*EPSG:1"),
        ("a.asc", MAP, None, "folder/a.prj", ValueError, "crs must be"),
        ("a.npz", MAP, None, 4326, TypeError, "crs must be text"),
    ],
)
def test_refusals(name, domain, n, crs, error, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(error, match=message):
        check_target(name, domain, n, crs)
    with pytest.raises(error, match=message):
        field_on(domain, n).save(name, crs=crs)
    assert not os.listdir()


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [("a.asc", [[np.inf]], "infinite"), ("a.npz", np.empty((0, 1, 1)), "at least 1")],
)
def test_values_that_cannot_be_written(name, values, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        bo.Field(values, bo.Grid((1, 1))).save(tmp_path / name)
    assert not os.listdir(tmp_path)


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("a.nc", "h5netcdf", "io"), ("a.tif", "rasterio", "io"), ("a.zarr", "zarr", "dask")],
)
def test_a_missing_extra_is_named(name, module, extra, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=rf"bochner\[{extra}\]"):
        check_target(tmp_path / name, MAP, None)


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_failed_write_changes_nothing(suffix, tmp_path, monkeypatch):
    path, form = tmp_path / f"a{suffix}", FORMATS[suffix]
    field_on(MAP).save(path, crs="EPSG:32722")
    before = snapshot(tmp_path)
    for error in (OSError, KeyboardInterrupt):

        def write(field, temporary, error=error):
            form.write(field, temporary)
            raise error

        monkeypatch.setitem(FORMATS, suffix, dataclasses.replace(form, write=write))
        with pytest.raises(error):
            field_on(bo.Grid((2, 2))).save(path, crs="EPSG:4326")
        assert snapshot(tmp_path) == before


@pytest.mark.parametrize(
    ("name", "writer"), [("a.nc", "h5netcdf.Variable"), ("a.zarr", "zarr.Array")]
)
def test_ctrl_c_inside_a_library_waits_for_the_next_block(name, writer, tmp_path, monkeypatch):
    field_on(MAP).save(tmp_path / name)
    before, handler, finished = snapshot(tmp_path), signal.getsignal(signal.SIGINT), []

    def write_block(*_):
        signal.raise_signal(signal.SIGINT)
        finished.append(True)

    monkeypatch.setattr(f"{writer}.__setitem__", write_block)
    with pytest.raises(KeyboardInterrupt):
        field_on(MAP, 2).save(tmp_path / name)
    assert (finished, snapshot(tmp_path)) == ([True], before)
    assert signal.getsignal(signal.SIGINT) is handler


@pytest.mark.parametrize("done", [False, True])
@pytest.mark.parametrize(
    ("name", "step"),
    [("a.npz", 1), ("a.zarr", 1), ("a.zarr", 2), ("a.asc", 1), ("a.asc", 2), ("a.asc", 3)],
)
def test_ctrl_c_at_a_rename_leaves_the_old_or_the_new(name, step, done, tmp_path, monkeypatch):
    path, replace, calls, states = tmp_path / name, os.replace, [], []
    for grid, crs in ((bo.Grid((2, 2)), "EPSG:4326"), (MAP, "EPSG:32722")):
        field_on(grid).save(path, crs=crs)
        states.append(snapshot(tmp_path))

    def interrupted(source, target):
        if tmp_path in (Path(source).parent, Path(target).parent):
            calls.append(source)
        if len(calls) != step or done:
            replace(source, target)
        if len(calls) == step:
            raise KeyboardInterrupt

    monkeypatch.setattr(os, "replace", interrupted)
    with pytest.raises(KeyboardInterrupt):
        field_on(bo.Grid((2, 2))).save(path, crs="EPSG:4326")
    assert snapshot(tmp_path) in (states if done else states[1:])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_is_an_error_and_changes_nothing(tmp_path):
    script = """
import resource, sys
import numpy as np, bochner as bo
resource.setrlimit(resource.RLIMIT_FSIZE, (30_000, 30_000))
for path in sys.argv[1:]:
    try:
        bo.Field(np.full((64, 64), 1 / 3), bo.Grid((64, 64))).save(path)
    except OSError:
        print("refused")
"""
    paths = [tmp_path / f"a{suffix}" for suffix in SUFFIXES]
    for path in paths:
        field_on(MAP).save(path)
    before = snapshot(tmp_path)
    run = subprocess.run([sys.executable, "-Bc", script, *paths], capture_output=True, text=True)
    assert (run.returncode, run.stderr, run.stdout) == (0, "", "refused\n" * len(paths))
    assert snapshot(tmp_path) == before


def test_only_a_zarr_store_is_replaced(tmp_path):
    for name, error in (("a.zarr", FileExistsError), ("a.npz", IsADirectoryError)):
        (tmp_path / name).mkdir()
        (tmp_path / name / "thesis.tex").write_text("mine")
        with pytest.raises(error, match=name):
            field_on(MAP).save(tmp_path / name)
        assert os.listdir(tmp_path / name) == ["thesis.tex"]
    zarr.create_group(tmp_path / "b.zarr").create_group("stale")
    field_on(MAP).save(tmp_path / "b.zarr")
    assert bo.load(tmp_path / "b.zarr").domain == MAP
    assert not (tmp_path / "b.zarr" / "stale").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
@pytest.mark.parametrize(("name", "make"), [("a.npz", Path.touch), ("a.zarr", Path.mkdir)])
def test_permissions_and_links(name, make, tmp_path):
    path, link, usual = tmp_path / name, tmp_path / f"link-{name}", tmp_path / "usual"
    make(usual)
    field_on(MAP).save(path)
    assert path.stat().st_mode == usual.stat().st_mode
    path.chmod(0o700)
    link.symlink_to(path)
    field_on(MAP, 2).save(link)
    assert link.is_symlink()
    assert (path.stat().st_mode & 0o777, len(bo.load(path).values)) == (0o700, 2)
