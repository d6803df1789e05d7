"""Whatever befalls a grid's file, read_grid gives a field or a ValueError that names the file."""

import random
import warnings

import numpy as np
import pytest

import bochner as bo

gdal_files, _, _ = map(pytest.importorskip, ["rasterio.shutil", "xarray", "zarr"])

FIELD = bo.Field(np.float32([[4, 1], [5, 2.5], [6, 3]]), bo.Grid((3, 2), 10, (105, 205)))
PIECES = [b"\0" * 8, b"\xff" * 4, b"9" * 12, b"-", b"\n", b" ", b"1e999", b"nan"]


def write(kind, path):
    if kind.startswith("."):
        FIELD.save(path := path.with_suffix(kind))
    elif kind in ("scipy", "h5netcdf"):
        FIELD.to_xarray().to_netcdf(path, engine=kind)
    elif kind == "store":
        FIELD.to_xarray().to_zarr(path, consolidated=False)
    elif kind == "points":
        bo.Field(FIELD.values.ravel(), FIELD.domain.points()).save(path := path.with_suffix(".vtk"))
    elif kind == "grass":
        path.write_text("north: 2\nsouth: 0\neast: 3\nwest: 0\nrows: 2\ncols: 3\n1 2 3\n4 * 6\n")
    else:
        FIELD.save(source := path.with_name("source.tif"))
        gdal_files.copy(source, path, driver=kind)
    return path


def outcome(path):
    try:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return bo.read_grid(path)
    except ValueError as error:
        return str(error)


@pytest.mark.parametrize(
    "kind",
    [
        *(".npz", ".nc", ".zarr", ".asc", ".vtk", ".gslib", ".csv", "points", "grass"),
        *("scipy", "h5netcdf", "store", "GSAG", "GSBG", "GS7BG", "ENVI", "VRT"),
    ],
)
def test_damage(kind, tmp_path):
    path, rng = write(kind, tmp_path / "sample"), random.Random(1)
    files = sorted(file for file in tmp_path.rglob("*") if file.is_file() and "sample" in str(file))
    for _ in range(40 if path.is_dir() else 100):
        whole = (file := rng.choice(files)).read_bytes()
        at, piece = rng.randrange(len(whole)), rng.choice([*PIECES, rng.randbytes(1)])
        file.write_bytes(
            whole[:at] + piece + whole[at + rng.choice([len(piece)] * 3 + [0, 10**6]) :]
        )
        found = outcome(path)
        file.write_bytes(whole)
        assert (
            found.startswith(f"{path}: ") if isinstance(found, str) else found.values.size < 10**7
        )


def test_a_heap_that_would_hang_hdf5(tmp_path):
    whole = (path := write("h5netcdf", tmp_path / "sample")).read_bytes()
    first = whole.index(b"GCOL") + 16
    path.write_bytes(whole[:first] + bytes(16) + whole[first + 16 :])
    assert "heap" in outcome(path)
