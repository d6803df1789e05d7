"""What the command line prints."""

import os
import re
import sys
from typing import TextIO

# The library's advice names Python's keywords, perhaps with a tuple or another value.
_KEYWORD = re.compile(
    r"(?<= )(coords(?==\()|decimal|delimiter|encoding|fixed|missing|sheet)="
    r"(?:\(([\d, ]*)\)|(?=(['\d])?))"
)


class UsageError(Exception):
    """The arguments do not go together."""


def _write(stream: TextIO | None, text: str) -> None:
    """A reader that has gone, such as `head`, must not keep the files from being written."""
    if stream is None:
        return
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except BrokenPipeError:
        with open(os.devnull, "w") as nowhere:  # or Python would complain as it exits
            os.dup2(nowhere.fileno(), stream.fileno())


def say(text: object) -> None:
    _write(sys.stdout, str(text))


def complain(level: str, message: str) -> None:
    """As one line on stderr."""
    line = ""
    for part in filter(None, map(str.strip, message.splitlines())):
        line += (" " if line.endswith((":", ".")) else "; " if line else "") + part
    line = re.sub(r"(?:\w*\.)?average_repeats(?:\(\))?", "--average-repeats", line)
    _write(sys.stderr, f"bochner: {level}: {_KEYWORD.sub(_as_flag, line)}")


def _as_flag(keyword: re.Match[str]) -> str:
    name, entries, value = keyword.groups("")
    return " ".join([f"--{name}", *entries.replace(",", " ").split()]) + " " * bool(value)


def explained(error: Exception) -> str:
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, MemoryError):
        return str(error) or "out of memory"
    if isinstance(error, ValueError | TypeError | OSError | ImportError):
        return str(error)
    return f"{type(error).__name__}: {error}"
