"""The command line. Each command is a module with `SUMMARY`, `EXAMPLES`, `configure` and `run`."""

import argparse
import re
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from bochner import _core
from bochner._cli import demo, fit, info, krige, several, simulate, variogram
from bochner._cli.console import UsageError, complain, explained, say

COMMANDS = {
    "demo": demo,
    "simulate": simulate,
    "variogram": variogram,
    "fit": fit,
    "krige": krige,
    "info": info,
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would stop any later flag from sharing its start.
        layout = argparse.RawDescriptionHelpFormatter
        super().__init__(allow_abbrev=False, formatter_class=layout, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # the usual one misses -1e3

    def error(self, message: str) -> NoReturn:
        raise UsageError(message)

    def print_help(self, file: Any = None) -> None:
        say(self.format_help().rstrip())


def _epilog(examples: Sequence[str]) -> str:
    return "\n  ".join(["examples:", *examples])


def build_parser() -> argparse.ArgumentParser:
    firsts = [command.EXAMPLES[0] for command in COMMANDS.values()]
    parser = _Parser(
        prog="bochner",
        description="Fast, exact simulation of Gaussian random fields.",
        epilog=f"{_epilog(firsts)}\n\n'bochner COMMAND --help' lists a command's options.",
    )
    parser.add_argument("--version", action="version", version=f"bochner {_core.version}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", title="commands")
    for name, command in COMMANDS.items():
        summary = command.SUMMARY
        description, epilog = f"{summary[0].upper()}{summary[1:]}.", _epilog(command.EXAMPLES)
        own = commands.add_parser(name, help=summary, description=description, epilog=epilog)
        command.configure(own)
    return parser


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    complain("warning", str(message))


def main(argv: Sequence[str] | None = None) -> int:
    """Returns the exit status: 0, 1 for an error, 2 for wrong usage, or 130 after Ctrl-C."""
    args = argparse.Namespace(command=None)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = _show_warning
            build_parser().parse_args(argv, args)
            if args.command is None:
                raise UsageError(f"give a command: {', '.join(COMMANDS)}")
            several.read_flags(args)
            COMMANDS[args.command].run(args)
    except SystemExit as stop:  # after --help or --version
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return 130
    except UsageError as error:
        command = " ".join(filter(None, ["bochner", args.command]))
        complain("error", f"{error} (see '{command} --help')")
        return 2
    except Exception as error:
        complain("error", explained(error))
        return 1
    return 0
