"""`bochner info`."""

import argparse
import importlib.util
from pathlib import Path

import bochner as bo
from bochner import _core
from bochner._cli import files, options
from bochner._cli.console import UsageError, say
from bochner._results import field_rows, value_summary

SUMMARY = "describe this installation, or a file"
EXAMPLES = ("bochner info", "bochner info meuse.csv --value zinc", "bochner info --cmake-dir")
EXTRAS = {
    "plot": ("matplotlib",),
    "io": ("openpyxl", "xarray", "h5netcdf", "h5py", "rasterio", "pyproj"),
    "dask": ("dask", "distributed", "zarr"),
}

Rows = list[tuple[str, str]]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="a saved result, raster or table")
    parser.add_argument(
        "--cmake-dir", action="store_true", help="print only the folder of the CMake package"
    )
    options.add_reading(parser.add_argument_group(f"tables ({options.COLUMN})"))


def _installation() -> Rows:
    rows = [
        ("version", _core.version),
        ("instruction set", _core.instruction_set),
        ("threads", str(_core.default_threads())),
        ("memory limit", f"{_core.memory_limit() / 1e9:.1f} GB"),
    ]
    for extra, modules in EXTRAS.items():
        absent = ", ".join(name for name in modules if importlib.util.find_spec(name) is None)
        advice = f"lacks {absent}: pip install 'bochner[{extra}]'"
        rows.append((f"extra {extra}", advice if absent else "present"))
    return rows


def _data_rows(data: bo.Data) -> Rows:
    rows = [("data", "{} points in {}-D".format(*data.points.shape))]
    for name, column in zip("xyz", data.points.T, strict=False):
        rows.append((name, f"{column.min():.10g} to {column.max():.10g}"))
    return [*rows, ("values", value_summary(data.values))]


def _map_rows(maps: dict[str, bo.Field]) -> Rows:
    rows = field_rows(next(iter(maps.values())))
    if len(maps) == 1:
        return rows
    moments = [(name, value_summary(field.values)) for name, field in maps.items()]
    return [rows[0], *moments, *(row for row in rows[1:] if row[0] != "values")]


def _file(args: argparse.Namespace) -> Rows:
    if variables := files.read_fields(args.file):
        options.refuse(args, options.READING, f"is for tables, but {args.file} holds a field")
        each = {name: _map_rows(maps) for name, maps in variables.items()}
        first = next(iter(each.values()))
        shared = [row for row in first if all(row in own for own in each.values())]
        others = ((name, row) for name, own in each.items() for row in own if row not in shared)
        return shared + [(f"{name} {label}", text) for name, (label, text) in others]
    from bochner._formats.tables.opening import open_table

    with open_table(args.file, **options.given(args, "delimiter", "encoding", "sheet")) as table:
        header = table.header
    names = [f"{i}: {name}" if name else str(i) for i, name in enumerate(header.names)]
    rows = [("columns", "\n".join(names))]
    if not options.given(args, "value", "coords", "error_variance"):
        try:
            header.choose(None, None, 0.0)
        except ValueError:
            return [*rows, ("data", "choose columns with --value and, if need be, --coords")]
    return rows + _data_rows(bo.read_data(args.file, **options.given(args, *options.READING)))


def run(args: argparse.Namespace) -> None:
    if args.file is None:
        options.refuse(args, options.READING, "needs a FILE")
    if args.cmake_dir:
        if args.file is not None:
            raise UsageError("--cmake-dir does not go with a FILE")
        say(Path(_core.__file__).parent / "lib" / "cmake" / "bochner")
        return
    rows = _installation() if args.file is None else _file(args)
    width = max(len(name) for name, _ in rows) + 2
    for name, text in rows:
        say(name.ljust(width) + text.replace("\n", "\n" + " " * width))
