"""What the readers of other programs' grids share: missing codes, axes, layers and damage."""

import contextlib
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bochner import _core
from bochner._formats.tables.missing import coded
from bochner._support import checks, warn

_FILL = 1e29  # beyond any measurement, whatever code the file declares
_INTEGER_FILLS = (-(2**31), 1 - 2**31)  # of GIS programs and of NetCDF
_MOST_CELLS_PER_BYTE = 20_000  # beyond what compression reaches on a constant image
_MOST_CELLS = 10**11


def blanked(values: NDArray[Any], declared: Sequence[float], file: Path) -> NDArray[Any]:
    """Puts NaN for the declared codes, or for the usual ones if the file declares none."""
    with np.errstate(over="ignore"):  # a code may be too large for float32
        values[coded(values, declared)] = np.nan
        guessed = coded(values, doubtful=not declared) | coded(values, _INTEGER_FILLS)
    if declared:
        guessed &= np.abs(values) > _FILL
    if guessed.any() and not any(abs(code) > _FILL for code in declared):
        found = ", ".join(f"{code:.7g}" for code in np.unique(values[guessed])[:4])
        warn(f"{file}: took {guessed.sum()} cells of {found} as missing, a usual code for that")
    values[guessed] = np.nan
    return values


def unpacked(
    stored: NDArray[Any], declared: Sequence[float], scale: Any, offset: Any, file: Path
) -> NDArray[Any]:
    """In single precision only if the file's own numbers are. Codes are among those numbers."""
    if stored.dtype.kind not in "biuf":
        raise ValueError(f"the values must be real numbers, but are {stored.dtype}")
    if not np.isfinite([scale, offset]).all():
        raise ValueError("the scale or offset is not finite")
    packed = np.any(scale != 1) or np.any(offset)
    dtype = np.float32 if stored.dtype.name == "float32" and not packed else np.float64
    with np.errstate(invalid="ignore", over="ignore"):
        values = np.require(stored, dtype, "W")
        # Packing spreads the values over all integers, so a code must lie beyond them.
        if packed and not declared and not coded(np.fmin.reduce(values, None, keepdims=True)).any():
            declared = [np.nan]
        values = blanked(values, declared, file)
        return values * scale + offset if packed else values


def even_axis(name: str, nodes: NDArray[Any], index: Any = None) -> tuple[float, float]:
    """The origin and spacing of rising coordinates, which may be rounded. `index` numbers them."""
    index = np.arange(len(nodes)) if index is None else index
    nodes = nodes if nodes.dtype.kind == "f" else nodes.astype(float)
    first, last = float(str(nodes[0])), float(str(nodes[-1]))  # 0.1 in float32 is 0.1
    step = (last - first) / index[-1] if index[-1] else 1.0
    slack = step / 100 + min(2 * float(np.spacing(np.abs(nodes).max())), step / 2)
    if not (0 < step < np.inf and np.abs(first + index * step - nodes).max() <= slack):
        raise ValueError(
            f"the axis {name} is not evenly spaced: interpolate to a regular grid, as xarray's "
            "interp does, or take the nodes as points with Data or read_data"
        )
    # The shortest number that gives the coordinates back is the one that they were made from.
    rounded = (float(f"{step:.{digits}g}") for digits in range(1, 17))
    exact = (s for s in rounded if np.array_equal((first + index * s).astype(nodes.dtype), nodes))
    return first, next(exact, step)


def stacked(layers: NDArray[Any], names: Sequence[str], file: Path) -> NDArray[Any]:
    """One field or an ensemble, from named layers along the first axis."""
    # z1, z2 and so on are the default names of several variables.
    if len({re.sub(r"(?<!^z)\d+", "", name) for name in names}) > 1:
        warn(f"{file}: {checks.shown(names)} are read as one ensemble: pick one from its values")
    return layers if len(layers) > 1 or names[0] == "value_0" else layers[0]


def size_on_disk(source: Path) -> int:
    source.stat()  # raises the usual error if it is missing
    paths = source.rglob("*") if source.is_dir() else [source]
    files = [path for path in paths if not path.is_dir()]
    if not all(path.is_file() for path in files):  # reading a pipe would never end
        raise ValueError(f"{source} is, or holds, something other than ordinary files")
    return sum(path.stat().st_size for path in files)


def require_room(shape: Sequence[int], size: int) -> None:
    """Refuses an array that `size` bytes on disk, or the memory, cannot hold."""
    cells, declared = math.prod(shape), " x ".join(map(str, shape))
    if cells > min(_MOST_CELLS, 10**6 + _MOST_CELLS_PER_BYTE * size):
        raise ValueError(f"{size} bytes cannot hold the {declared} cells declared: it is damaged")
    _core.require_memory(20.0 * cells, "the grid", "crop or resample it first")


@contextlib.contextmanager
def library_errors() -> Iterator[None]:
    """Libraries raise a dozen kinds on damaged input, and warn of what the readers check."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ImportError, MemoryError, PermissionError):  # no fault of the file's
        raise
    except Exception as error:
        reason = str(error.__cause__ or error)[:300]
        raise ValueError(f"the file is damaged or cut short: {reason}") from error
