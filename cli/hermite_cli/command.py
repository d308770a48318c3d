"""What every command shares: its answer, ``--json``, its transaction and its exit status."""

import inspect
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import chain
from logging.handlers import BufferingHandler
from typing import Any, TypeVar

import typer

from hermite_model.files.outputs import transaction
from hermite_model.options import Option, Options
from hermite_model.results import JSON_VERSION

from .flags import command_class, options_from, parameter_for
from .output import closed_pipe, note, print_json, print_lines

Command = TypeVar("Command", bound=Callable[..., Any])

_JSON = Option(default=False, help="Print one JSON object, for scripts.")


@dataclass(frozen=True)
class Answer:
    """A command's answer, as data for ``--json`` and as lines of text.

    Iterators in either form are only run if that form is printed.
    """

    data: Mapping[str, Any]
    lines: Iterable[str]
    passed: bool = True


def common(*names: str) -> Callable[[Command], Command]:
    """Mark the parameters that a command's help lists first, if those are not its own."""

    def mark(command: Command) -> Command:
        command.__dict__["common"] = names
        return command

    return mark


def add_command(app: typer.Typer, command: Callable[..., Answer], summary: str) -> None:
    """Add a command to the app. Each parameter that is a group of options becomes its flags."""
    groups: dict[str, type[Options]] = {}
    others = []
    for name, parameter in inspect.signature(command).parameters.items():
        if inspect.isclass(parameter.annotation) and issubclass(parameter.annotation, Options):
            groups[name] = parameter.annotation
        else:
            others.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    def run(json: bool, **values: Any) -> int:
        arguments = {parameter.name: values[parameter.name] for parameter in others}
        arguments |= {name: options_from(group, values) for name, group in groups.items()}
        return _run(partial(command, **arguments), json=json)

    parameters = [*others, parameter_for("json", _JSON)]
    for group in groups.values():
        parameters += [parameter_for(name, declared) for name, declared, _ in group.declared()]
    # Typer makes the flags and the help from the function's signature and docstring.
    run.__doc__ = command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    grouped = command_class(list(groups.values()), getattr(command, "common", ()))
    app.command(command.__name__, cls=grouped, short_help=summary)(run)


def _run(command: Callable[[], Answer], *, json: bool) -> int:
    """Run a command, print its answer, and return its exit status."""
    with transaction():
        with _files_read() as read:
            answer = command()
        # Printing is part of the transaction, so a full disk here leaves the files as they were.
        # A closed pipe is no failure, and keeps the new files.
        try:
            _print(answer, read, json=json)
        except BrokenPipeError:
            return closed_pipe()
    return 0 if answer.passed else 1


def _print(answer: Answer, read: list[logging.LogRecord], *, json: bool) -> None:
    """Print an answer, after the messages that say what was ``read`` from each frame file.

    Beside JSON, only those which say that a part of a file was chosen are shown, on standard error.
    """
    if json:
        for record in read:
            if getattr(record, "chose_part", False):
                note(record.getMessage())
        print_json({"version": JSON_VERSION, **answer.data})
    else:
        print_lines(chain((record.getMessage() for record in read), answer.lines))
    sys.stdout.flush()


@contextmanager
def _files_read() -> Iterator[list[logging.LogRecord]]:
    """Collect what the reader of frame files says that it read."""
    logger = logging.getLogger("hermite_model.files")
    handler = BufferingHandler(capacity=sys.maxsize)
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
