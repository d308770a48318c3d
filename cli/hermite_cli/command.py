"""What every command shares: groups of options, ``--json``, and the exit status."""

import inspect
import logging
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, is_dataclass
from itertools import chain, pairwise
from typing import Annotated, Any, TypeVar

import typer
from typer.core import TyperCommand

from .output import closed_pipe, note, print_json, print_lines

Command = TypeVar("Command", bound=Callable[..., Any])

_KEYWORD = inspect.Parameter.KEYWORD_ONLY
_JSON = inspect.Parameter(
    "json",
    _KEYWORD,
    default=False,
    annotation=Annotated[bool, typer.Option("--json", help="Print one JSON object, for scripts.")],
)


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


def with_grouped_help(command: Callable[..., Answer]) -> type[TyperCommand]:
    """Make a Typer command class whose help lists the common flags, and then each group."""
    groups = _groups(command)
    own = [name for name in inspect.signature(command).parameters if name not in groups]
    sections = {
        "Common options": [*getattr(command, "common", own), "json", "help"],
        "More options": own,
        **{group.HEADING: list(inspect.signature(group).parameters) for group in groups.values()},
    }

    class Grouped(TyperCommand):
        def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
            """A flag whose metavar ends in dots takes every word up to the next flag."""
            greedy = [f for p in self.params if (p.metavar or "").endswith("...") for f in p.opts]
            words, flag, needs_value = [], None, False
            for word in args:
                if word.startswith("-") and not needs_value:
                    flag = name if (name := word.partition("=")[0]) in greedy else None
                    needs_value = word == flag
                else:
                    words += [flag] if flag and not needs_value else []
                    needs_value = False
                words.append(word)
            self._warn_of_dropped_files(words)
            return super().parse_args(ctx, words)

        def _warn_of_dropped_files(self, words: list[str]) -> None:
            """Of a flag that takes one file, the last use wins."""
            parts = [part for w in words for part in (w.split("=", 1) if w[:2] == "--" else [w])]
            for param in (p for p in self.params if p.metavar == "FILE" and not p.multiple):
                *earlier, last = [b for a, b in pairwise(parts) if a in param.opts] or [""]
                for dropped in dict.fromkeys(name for name in earlier if name != last):
                    note(f"warning: {param.opts[-1]} takes one file, so {last} replaces {dropped}")

        def format_options(self, ctx: Any, formatter: Any) -> None:
            left: dict[Any, Any] = {each.name: each for each in self.get_params(ctx)}
            arguments = [name for name in left if left[name].param_type_name == "argument"]
            for heading, names in {"Arguments": arguments, **sections}.items():
                records = [left.pop(name).get_help_record(ctx) for name in names if name in left]
                if rows := list(filter(None, records)):  # a hidden flag has no record
                    with formatter.section(heading):
                        formatter.write_dl(rows)

    return Grouped


def _groups(command: Callable[..., Answer]) -> dict[str, Any]:
    parameters = inspect.signature(command).parameters
    return {name: p.annotation for name, p in parameters.items() if is_dataclass(p.annotation)}


@contextmanager
def _files_read() -> Iterator[list[str]]:
    """Collect what the reader of frame files says that it read."""
    logger, handler = logging.getLogger("hermite_model.files"), _Lines()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield handler.lines
    finally:
        logger.removeHandler(handler)


class _Lines(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.lines.append(record.getMessage())


def _print(outcome: Answer, read: list[str], *, json: bool) -> None:
    from hermite_model.results import JSON_VERSION

    if json:
        for line in (line for line in read if " from column" in line):
            note(line)
        print_json({"version": JSON_VERSION, **outcome.data})
    else:
        print_lines(chain(read, outcome.lines))
    sys.stdout.flush()


def as_typer_command(command: Callable[..., Answer]) -> Callable[..., int]:
    """Wrap a command for Typer. A dataclass parameter becomes one flag for each of its fields."""
    parameters, groups = inspect.signature(command).parameters, _groups(command)
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def run(json: bool, **values: Any) -> int:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in members[name]})
        from hermite_model.files.outputs import transaction

        with transaction():
            with _files_read() as read:
                outcome = command(**values)
            # A full disk here must leave the files as they were. A reader that left need not.
            try:
                _print(outcome, read, json=json)
            except BrokenPipeError:
                return closed_pipe()
        return 0 if outcome.passed else 1

    flat = [parameter for name, parameter in parameters.items() if name not in groups]
    flat += [_JSON, *(parameter for group in members.values() for parameter in group.values())]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    signature = inspect.Signature([parameter.replace(kind=_KEYWORD) for parameter in flat])
    run.__signature__ = signature  # type: ignore[attr-defined]
    return run
