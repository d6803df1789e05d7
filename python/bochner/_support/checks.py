"""Checks of arguments, with errors that name the argument, the value and what is valid."""

import functools
import importlib
import inspect
import math
import numbers
import re
import reprlib
from collections.abc import Callable, Collection, Iterable
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
P = ParamSpec("P")
T = TypeVar("T")
# What other programs call these options, which their spelling would not suggest.
_SYNONYMS = {
    "scale": r".*range.*|.*length.*|len|len_scale|ell|theta|anis.*",
    "variance": r".*sill|var|sigma.*|nugget",
    "rotation": r"angles?|azimuth|dip",
    "nu": r"smoothness|kappa",
    "rng": r".*seed|random_state",
    "n": r"nsim|size|n_samples",
    "threads": r"n_jobs|workers",
}


def shown(value: object) -> str:
    """A short repr, for a message."""
    if isinstance(value, np.ndarray) and value.size > 6:
        return f"an array of shape {value.shape}"
    return reprlib.repr(value.item() if isinstance(value, np.generic) else value)


def nearest(word: object, valid: Iterable[str]) -> str:
    """A hint such as " Did you mean 'scale'?", or nothing."""
    import difflib

    names, text = {name.lower(): name for name in valid}, str(word).lower()
    synonyms = (name for name in names if re.fullmatch(_SYNONYMS.get(name, "(?!)"), text))
    close = [*synonyms] or difflib.get_close_matches(text, names, n=1, cutoff=0.5)
    return f" Did you mean {names[close[0]]!r}?" if close else ""


def choice(name: str, value: Any, valid: Collection[str]) -> str:
    if not isinstance(value, str) or value not in valid:
        error = ValueError if isinstance(value, str) else TypeError
        listed = ", ".join(map(repr, valid))
        raise error(f"{name} must be one of {listed}, got {shown(value)}.{nearest(value, valid)}")
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {shown(value)}")
    return bool(value)


def number(name: str, value: Any) -> float:
    """Any real number, finite or not."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {shown(value)}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} must be finite, got {shown(value)}") from None


def finite(name: str, value: Any) -> float:
    result = number(name, value)
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, got {result}")
    return result


def positive(name: str, value: Any) -> float:
    result = number(name, value)
    if not 0 < result < math.inf:
        raise ValueError(f"{name} must be positive and finite, got {result}")
    return result


def integer(name: str, value: Any, low: int, high: int = 2**62) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer):
        raise TypeError(f"{name} must be an integer, got {shown(value)}")
    if not low <= value <= high:
        bounds = f"at least {low}" if value < low and high > 2**20 else f"from {low} to {high}"
        raise ValueError(f"{name} must be {bounds}, got {shown(value)}")
    return int(value)


def entries(value: Any) -> tuple[Any, ...]:
    """The items of a sequence, or a lone value as one item."""
    lone = isinstance(value, str) or not np.iterable(value)
    return (value,) if lone else tuple(value)


def real_array(name: str, value: Any) -> Array:
    """As float64, with NaN for masked entries. It may share the argument's memory."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be an array of real numbers, got {shown(value)}") from None
    mask = getattr(value, "_mask", False) if isinstance(value, np.ndarray) else False
    return np.where(mask, np.nan, array) if np.any(mask) else array


def finite_array(name: str, value: Any) -> Array:
    array = real_array(name, value)
    good = np.isfinite(array)
    if not good.all():
        index = np.unravel_index(np.argmin(good), array.shape)
        what = "NaN" if np.isnan(array[index]) else array[index]
        place = f" at index {', '.join(map(str, index))}" if index else ""
        raise ValueError(f"{name} must be finite, got {what}{place}")
    return array


def frozen(array: Array) -> Array:
    """A read-only copy."""
    copy = np.array(array)
    copy.flags.writeable = False
    return copy


def known_options(owner: str, given: Iterable[str], valid: Collection[str]) -> None:
    for name in given:
        if name not in valid:
            listed = f"Its options are {', '.join(valid)}." if valid else "It takes none."
            is_term = name == "nugget" and "scale" in valid
            hint = " Add one: model + Nugget(variance=...)." if is_term else nearest(name, valid)
            raise TypeError(f"{owner} has no option {name!r}.{hint} {listed}")


def suggesting(function: Callable[P, T]) -> Callable[P, T]:
    """Makes a misspelt keyword's error name the nearest valid one."""
    code = function.__code__
    names = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    assert not code.co_flags & inspect.CO_VARKEYWORDS
    valid = [name for name in names if name != "self"]

    @functools.wraps(function)
    def checked(*args: P.args, **kwargs: P.kwargs) -> T:
        known_options(function.__qualname__.removesuffix(".__init__"), kwargs, valid)
        return function(*args, **kwargs)

    return checked


def optional(module: str, extra: str) -> Any:
    """Imports a module that comes with one of the extras."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise ImportError(
            f"this needs {package}, from the extra '{extra}': pip install 'bochner[{extra}]'"
        ) from error
