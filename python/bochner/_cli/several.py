"""Several variables on the command line: their names, and flags that hold a value for each."""

import argparse
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any

import bochner as bo
from bochner._cli import options
from bochner._cli.console import UsageError
from bochner._results import Variables

# A marginal's own arguments have an "=" too, but no call follows it.
_NAMED = {
    "marginal": r"(.+?)=\s*([\w.]+\(.*)",
    "mean": r"(.+)=(.+)",
    "error_variance": r"(.+)=(.+)",
}


def by_name(result: Any) -> dict[Any, Any]:
    """A lone variable has the name None."""
    return dict(result) if isinstance(result, Mapping) else {None: result}


def gathered(items: dict[Any, Any]) -> Any:
    """Undoes `by_name`."""
    return items[None] if None in items else Variables(items)


def each(function: Callable[[Any], Any], result: Any) -> Any:
    return gathered({name: function(item) for name, item in by_name(result).items()})


def read_flags(args: argparse.Namespace) -> None:
    """Turns the words of --value into a column or a list, and those of the flags that take
    NAME=VALUE into one value or a dict."""
    if "model" not in args:
        return
    if args.value is not None and len(args.value) == 1:
        args.value = args.value[0]
    kinds: Any = {"marginal": str, "mean": _number, "error_variance": options.number_or_word}
    for flag, words in options.given(args, *kinds).items():
        named: Any = [
            found.groups() for x in words if (found := re.fullmatch(_NAMED[flag], x, re.S))
        ]
        # The name of a column may hold an "=".
        is_column = flag == "error_variance" and not isinstance(args.value, list | None)
        if len(words) == 1 and (not named or is_column):
            setattr(args, flag, kinds[flag](words[0]))
        elif len(dict(named)) == len(words):
            setattr(args, flag, {name: kinds[flag](text) for name, text in named})
        else:
            raise UsageError(
                f"{options.flag(flag)} takes one value, or NAME=VALUE once for each variable, "
                f"got {' '.join(words)}"
            )


def _number(text: str) -> float:
    if isinstance(number := options.number_or_word(text), str):
        raise UsageError(f"--mean needs a number, got {text!r}")
    return number


def named_like_the_columns(model: Any, args: argparse.Namespace) -> Any:
    """A model without names of its own takes those of --value, and else gives them to it."""
    if not isinstance(model, bo.Coregionalized):
        if model is not None and isinstance(args.value, list):
            raise UsageError(
                f"--value has {len(args.value)} columns, but --model is of one variable: leave it "
                'out, or write it like "Coregionalized([Nugget(), Spherical()])"'
            )
        return model
    if not isinstance(args.value, list | None):
        args.value = [args.value]
    unnamed = model.names == tuple(f"z{k + 1}" for k in range(len(model.names)))
    columns = args.value or ()
    if unnamed and len(model.names) == len(columns) and set(model.names).isdisjoint(columns):
        words = all(isinstance(column, str) for column in columns)
        return model.replace(names=columns) if words else model
    return model


def check_names(args: argparse.Namespace, names: Collection[str]) -> None:
    """Against those in flags. It keeps them in `args.names`, which is empty for a lone variable."""
    args.names = names = list(names)
    uses = [*options.given(args, "mean", "marginal").items()]
    uses += [("exceedance", level) for level, _ in getattr(args, "exceedance", None) or ()]
    for flag, value in uses:
        for name in sorted(value.keys() - names) if isinstance(value, dict) else ():
            known = f"the variables are {', '.join(names)}" if names else "there is one variable"
            raise UsageError(f"{options.flag(flag)} names {name!r}, but {known}")
    if names and isinstance(getattr(args, "mean", None), float):
        args.mean = dict.fromkeys(names, args.mean)
