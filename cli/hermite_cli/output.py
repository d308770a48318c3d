"""Standard output for answers, and standard error for everything else."""

import json
import os
import re
import signal
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TextIO

_VERDICT_COLOURS = {"PASS": "bold green", "FAIL": "bold red"}
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def print_json(data: Mapping[str, Any]) -> None:
    """Print one JSON object. An iterator among its values becomes a list, an item at a time."""
    write = sys.stdout.write
    write("{")
    for position, (key, value) in enumerate(data.items()):
        if position > 0:
            write(", ")
        write(f"{json.dumps(key)}: ")
        if isinstance(value, Iterator):
            write("[")
            for index, item in enumerate(value):
                if index > 0:
                    write(", ")
                write(_json(item))
            write("]")
        else:
            write(_json(value))
    write("}\n")


def print_lines(lines: Iterable[str]) -> None:
    """Print an answer's lines, with a leading PASS or FAIL in colour on a terminal."""
    for line in map(_printable, lines):
        word, rest = line[:4], line[4:]
        if word in _VERDICT_COLOURS and sys.stdout.isatty():
            from rich.console import Console
            from rich.text import Text

            text = Text.assemble((word, _VERDICT_COLOURS[word]), rest)
            Console(soft_wrap=True).print(text)
        else:
            print(line)


def note(message: str) -> None:
    """Print a warning or an error on standard error."""
    try:
        print(_printable(message), file=sys.stderr, flush=True)
    except OSError:
        silence(sys.stderr)


def replace_closed_streams() -> None:
    """Open the null device for a standard stream that the shell has closed, as with ``>&-``."""
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open(mode))  # noqa: SIM115


def closed_pipe() -> int:
    """Stop printing for a reader that has left, and give the exit status of SIGPIPE."""
    silence(sys.stdout)
    return 128 + signal.SIGPIPE


def silence(stream: TextIO) -> None:
    """Send a stream to the null device, or Python would try it once more as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def aligned(rows: Mapping[str, object]) -> list[str]:
    """Lay out names and values in two columns, without the rows whose value is None."""
    width = max(map(len, rows), default=0)
    return [f"  {name:<{width}}  {value}" for name, value in rows.items() if value is not None]


@contextmanager
def progress(before: str, during: str = "") -> Iterator[Callable[[int, int], None]]:
    """Show progress on a terminal, and give the callback that advances it.

    It is a spinner named ``before``, and then a bar named ``during`` once the callback is called.
    """
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.SpinnerColumn(),
        bars.TextColumn("{task.description}"),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    with bars.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(before, total=None)
        yield lambda done, total: bar.update(task, description=during, completed=done, total=total)


def escape_controls(text: str) -> str:
    """Escape the control characters in a text.

    A file's name, or a simulator's log, must neither send commands to a terminal nor break XML.
    """
    return _CONTROL.sub(lambda match: ascii(match[0])[1:-1], text)


def _printable(text: str) -> str:
    """Escape control characters, and those that the encoding of standard output lacks."""
    text = escape_controls(text)
    encoding = sys.stdout.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def _json(value: Any) -> str:
    """Encode a value. Only one that holds NaN or an infinity needs the slower conversion."""
    try:
        return json.dumps(value, allow_nan=False)
    except ValueError:
        from hermite_model.results import json_value

        return json.dumps(json_value(value))
