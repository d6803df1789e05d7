import io
import json
import math
import os
import pickle
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bochner as bo
from bochner._formats import stamp

h5py, rasterio, xr, _ = map(pytest.importorskip, ["h5py", "rasterio", "xarray", "zarr"])

V1 = Path(__file__).parent / "v1"
formats = pytest.mark.parametrize("suffix", [".npz", ".nc", ".zarr"])

# The files in formats/v1 hold these two fields, so neither may change.
ON_GRID = bo.Field(
    np.where(np.arange(12) == 4, np.nan, np.arange(12) / 7).reshape(2, 3, 2),
    bo.Grid((3, 2), (0.1, 40), (178440.3, 329600)),
    report=bo.Report(
        method="circulant",
        exact=True,
        stationary=False,
        covariance_error=1e-13,
        seed=2**65 - 1,
        details={
            "torus": (8, 4),
            "key": 2**64 - 1,
            "tried": ("é", (), (-math.inf, None)),
            "limit": math.inf,
            "whole": 2.0,
            "clipped": False,
            "word": "inf",
        },
    ),
    model=bo.Matern(nu=1.5, scale=(40, 10), rotation=((0.6, 0.8), (-0.8, 0.6)))
    + bo.Nugget(variance=0.1),
    crs="EPSG:28992",
)
AT_POINTS = bo.Field(np.array([0.1, -2], "f4"), [[0, 1 / 3, 2], [740000.01, 7220000, -5]])


def assert_same(loaded, field):
    assert type(loaded.values) is np.ndarray
    assert loaded.values.flags.writeable
    np.testing.assert_array_equal(loaded.values, field.values, strict=True)
    np.testing.assert_array_equal(loaded.domain, field.domain, strict=True)
    assert (loaded.report, loaded.model, loaded.crs) == (field.report, field.model, field.crs)
    if field.report:
        assert repr(vars(loaded.report)) == repr(vars(field.report))  # 2.0 is not 2, nor 0 False


def saved(field, folder, suffix):
    field.save(path := folder / f"field{suffix}")
    return path


def header_of(field, folder):
    with np.load(saved(field, folder, ".npz")) as archive:
        return json.loads(archive["bochner_header"].item())


@formats
@pytest.mark.parametrize(("name", "field"), [("grid", ON_GRID), ("points", AT_POINTS)])
def test_format_version_1(name, field, suffix, tmp_path):
    assert_same(bo.load(V1 / f"{name}{suffix}"), field)
    assert_same(bo.load(saved(field, tmp_path, suffix)), field)


@formats
@pytest.mark.parametrize(
    ("domain", "shape", "dtype"),
    [
        (bo.Grid(1, 0.3, -2), (1, 1), "f4"),
        (bo.Grid((1, 4), (7, 0.1)), (1, 4), "f8"),
        (bo.Grid((2, 3, 4), (1, 2, 3), 1e7), (2, 3, 4), "f4"),
        (bo.Grid((2, 1, 3), (1, 2, 3)), (1, 2, 1, 3), "f8"),
        ([0.5], (1,), "f8"),
        ([[0, 1], [0, 1], [2, 3]], (3, 3), "f4"),
    ],
)
def test_round_trip(domain, shape, dtype, suffix, tmp_path):
    values = np.random.default_rng(1).normal(size=shape[::-1]).astype(dtype).T
    values.flat[1:4] = [-np.nan, np.inf, 9.969209968386869e36][: values.size - 1]
    field = bo.Field(values, domain)
    assert_same(bo.load(saved(field, tmp_path, suffix)), field)


@formats
def test_a_field_of_several_blocks_with_a_long_report(suffix, tmp_path):
    field = bo.Field(np.arange(1025 * 1031, dtype="f4").reshape(1025, -1), bo.Grid((1025, 1031)))
    field.report = bo.Report(
        method="spectral",
        exact=False,
        stationary=True,
        covariance_error=None,
        seed=10**30,
        details={"tried": ("x" * 70_000,)},
    )
    assert_same(bo.load(saved(field, tmp_path, suffix)), field)


def test_a_loaded_field_can_be_simulated_again(tmp_path):
    field = bo.simulate(bo.Matern(nu=1.5, scale=3), bo.Grid((6, 5)))
    field.save(tmp_path / "FIELD.NPZ", crs="mine grid")
    loaded = bo.load(str(tmp_path / "FIELD.NPZ"))
    assert (loaded.crs, field.crs) == ("mine grid", None)
    again = bo.simulate(loaded.model, loaded.domain, rng=loaded.report.seed)
    np.testing.assert_array_equal(again.values, loaded.values)


class Exponential(bo.Exponential):
    """A user's class, whose repr looks like ours."""


@pytest.mark.parametrize("model", [bo.Custom(correlation=lambda h: np.exp(-h)), Exponential()])
def test_a_model_that_text_cannot_rebuild(model, tmp_path):
    path = saved(bo.Field([1.0], [0.0], model=model + bo.Nugget()), tmp_path, ".npz")
    with pytest.warns(UserWarning, match=rf"was {type(model).__name__}\(.*Nugget") as caught:
        loaded = bo.load(path)
    assert (loaded.model, loaded.values, caught[0].filename) == (None, [1.0], __file__)


def test_a_later_release_may_add_keys_and_models(tmp_path, monkeypatch):
    entries = header_of(ON_GRID, tmp_path) | {"new": 1, "model": "Novel()"}
    monkeypatch.setattr(stamp, "header_text", lambda _: json.dumps(entries))
    with pytest.warns(UserWarning, match=r"upgrade.*Novel\(\)"):
        assert bo.load(saved(ON_GRID, tmp_path, ".npz")).report == ON_GRID.report


def test_to_xarray(tmp_path):
    array = ON_GRID.to_xarray()
    assert array.dims == ("realization", "x", "y")
    assert np.shares_memory(array.values, ON_GRID.values)
    assert array.sel(realization=1, x=178440.3, y=329640) == 1
    assert (array.model, array.seed) == (repr(ON_GRID.model), str(2**65 - 1))
    array.to_netcdf(tmp_path / "plain.nc", engine="h5netcdf")
    with pytest.raises(ValueError, match=r"plain\.nc.*read_grid"):
        bo.load(tmp_path / "plain.nc")
    points = AT_POINTS.to_xarray()
    assert (points.dims, list(points.z.values)) == (("point",), [2, -5])


@pytest.mark.parametrize(("suffix", "engine"), [(".nc", "h5netcdf"), (".zarr", "zarr")])
@pytest.mark.parametrize("field", [ON_GRID, AT_POINTS], ids=["grid", "points"])
def test_plain_xarray_opens_it(field, suffix, engine, tmp_path):
    expected = field.to_xarray()
    with xr.open_dataarray(saved(field, tmp_path, suffix), engine=engine) as array:
        found = array.drop_vars("crs", errors="ignore").transpose(*expected.dims)
        xr.testing.assert_equal(found, expected)
        assert array.attrs.get("model") == expected.attrs.get("model")


@pytest.mark.parametrize("crs", ["EPSG:28992", "EPSG:4326", None])
def test_gdal_opens_netcdf_north_up(crs, tmp_path):
    field = bo.Field(ON_GRID.values, bo.Grid((3, 2), (0.5, 2), (5, 50)), crs=crs)
    with rasterio.open(saved(field, tmp_path, ".nc")) as raster:
        assert raster.crs == crs
        assert tuple(raster.bounds) == (4.75, 49, 6.25, 53)
        np.testing.assert_array_equal(raster.read(), field.values.transpose(0, 2, 1)[:, ::-1])


def test_an_unknown_crs_does_not_lose_the_field(tmp_path):
    with pytest.warns(UserWarning, match="GIS programs will not see it") as caught:
        AT_POINTS.save(tmp_path / "field.nc", crs="Göteborg mine")
    assert (bo.load(tmp_path / "field.nc").crs, caught[0].filename) == ("Göteborg mine", __file__)


@formats
def test_a_newer_file_says_to_upgrade(suffix, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(stamp, "FIELD_VERSION", stamp.FORMAT_VERSION + 1)
        path = saved(AT_POINTS, tmp_path, suffix)
    with pytest.raises(ValueError, match=rf"field\{suffix} has .* version 3.*upgrade"):
        bo.load(path)


@formats
def test_wrong_contents_and_missing_files(suffix, tmp_path):
    path = tmp_path / f"field{suffix}"
    with pytest.raises(FileNotFoundError, match=path.name):
        bo.load(path)
    for contents in (b"", b"x,y\n1,2\n", b"CDF\1", pickle.dumps([1])):
        path.write_bytes(contents)
        with pytest.raises(ValueError, match=path.name):
            bo.load(path)


@formats
@pytest.mark.parametrize("points", [3, 10**15])
def test_a_header_with_the_wrong_size(points, suffix, tmp_path, monkeypatch):
    entries = header_of(AT_POINTS, tmp_path) | {"points": points}
    monkeypatch.setattr(stamp, "header_text", lambda _: json.dumps(entries))
    with pytest.raises(ValueError, match=r"damaged.*shape"):
        bo.load(saved(AT_POINTS, tmp_path, suffix))


class Trap:
    """Makes a folder when it is unpickled."""

    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize("member", ["values", "bochner_header"])
def test_npz_members_that_are_pickled_or_absurd(member, tmp_path):
    pickled, absurd = io.BytesIO(), io.BytesIO()
    np.save(pickled, np.array(Trap(tmp_path / "ran")))
    declared = {"descr": "<f4", "fortran_order": False, "shape": (10**15,)}
    np.lib.format.write_array_header_1_0(absurd, declared)
    for bad, message in ((pickled, "pickled"), (absurd, "should be")):
        with (
            zipfile.ZipFile(V1 / "points.npz") as old,
            zipfile.ZipFile(tmp_path / "a.npz", "w") as new,
        ):
            for name in old.namelist():
                new.writestr(name, bad.getvalue() if name == f"{member}.npy" else old.read(name))
        with pytest.raises(ValueError, match=rf"a\.npz.*{message}"):
            bo.load(tmp_path / "a.npz")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "codec",
    [
        {"filters": [{"id": "pickle"}]},
        {"compressor": {"id": "pickle"}},
        {"compressor": {"id": "zlib"}},
    ],
)
def test_zarr_codecs_are_never_run(codec, tmp_path):
    path = shutil.copytree(V1 / "points.zarr", tmp_path / "a.zarr")
    metadata = path / "field" / ".zarray"
    metadata.write_text(json.dumps(json.loads(metadata.read_text()) | codec))
    (path / "field" / "0").write_bytes(pickle.dumps(Trap(tmp_path / "ran")))
    with pytest.raises(ValueError, match=r"a\.zarr.*(encoded|pickle)"):
        bo.load(path)
    assert not (tmp_path / "ran").exists()


def test_a_lost_zarr_chunk_is_not_taken_for_missing_values(tmp_path):
    path = shutil.copytree(V1 / "points.zarr", tmp_path / "a.zarr")
    (path / "field" / "0").unlink()
    with pytest.raises(ValueError, match="checksum"):
        bo.load(path)


def test_netcdf_changed_by_another_program(tmp_path):
    path = shutil.copy(V1 / "grid.nc", tmp_path / "a.nc")
    with h5py.File(path, "r+") as file:
        file["x"][0] = 0
    with pytest.raises(ValueError, match="checksum"):
        bo.load(path)
    with h5py.File(path, "r+") as file:
        del file["field"]
        file["field"] = h5py.ExternalLink(V1 / "grid.nc", "field")
    with pytest.raises(ValueError, match="not in the file"):
        bo.load(path)


@formats
def test_fuzz_gives_the_field_or_an_error(suffix, tmp_path):
    path = saved(ON_GRID, tmp_path, suffix)
    files = sorted(file for file in path.rglob("*") if file.is_file()) or [path]

    @settings(max_examples=40 if suffix == ".zarr" else 80)
    @given(st.randoms(use_true_random=True), st.sampled_from(["flip", "cut", "overwrite", "drop"]))
    def check(random, harm):
        whole = (file := random.choice(files)).read_bytes()
        at = random.randrange(len(whole))
        rest = {
            "flip": bytes([whole[at] ^ 1 << random.randrange(8)]) + whole[at + 1 :],
            "cut": b"",
            "overwrite": random.choice([b"\0", b"\xff", b"9"]) * 8 + whole[at + 8 :],
            "drop": whole[at + 3 :],
        }
        file.write_bytes(whole[:at] + rest[harm])
        try:
            outcome = bo.load(path)
        except ValueError as error:
            outcome = str(error)
        finally:
            file.write_bytes(whole)
        if isinstance(outcome, str):
            assert str(path) in outcome
        else:
            assert_same(outcome, ON_GRID)

    check()


def test_plain_formats_need_only_numpy(tmp_path):
    script = """
import sys
import bochner as bo
assert "bochner._formats.suffixes" not in sys.modules
for suffix in ("npz", "asc", "vtk", "gslib", "csv"):
    bo.Field([[1.0]], bo.Grid((1, 1))).save("a." + suffix)
bo.load("a.npz")
print(*{"xarray", "pandas", "h5py", "h5netcdf", "rasterio", "zarr", "scipy"} & set(sys.modules))
"""
    env = os.environ | {"PYTHONPATH": str(Path(bo.__file__).parents[1])}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=env)
    assert output.strip() == b""
