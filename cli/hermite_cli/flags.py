"""How the library's groups of options become the flags and the help of a Typer command."""

import inspect
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from hermite_model import InputError
from hermite_model.options import (
    NEEDED_AS_FLAG,
    REQUIRED,
    SAME_AS_IN_PYTHON,
    Option,
    Options,
    flag_of,
)

from .output import note


def parameter_for(name: str, declared: Option) -> inspect.Parameter:
    """Make the parameter from which Typer makes an option's flag. The library checks its value."""
    default = declared.flag_default
    if default is SAME_AS_IN_PYTHON:
        default = declared.default
    if default is REQUIRED or default is NEEDED_AS_FLAG:
        default = inspect.Parameter.empty
    metavar = declared.metavar or "|".join(declared.choices) or None

    kind: Any = int if declared.limits else declared.word
    flag = flag_of(name)
    if metavar is None:
        kind = bool
        if default is not False:
            flag = f"{flag}/{flag_of(f'no_{name}')}"
    if declared.repeats:
        kind = list[kind]
        default = None

    if declared.positional:
        info = typer.Argument(metavar=metavar, help=declared.help, show_default=False)
    else:
        info = typer.Option(
            flag,
            *declared.aliases,
            metavar=metavar,
            help=declared.help,
            hidden=declared.hidden,
            show_default=kind is not bool,
        )
    annotation = Annotated[kind | None, info]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def options_from(group: type[Options], values: Mapping[str, Any]) -> Options:
    """Make a group of options from what Typer parsed."""
    keywords = {}
    for name, declared, _ in group.declared():
        value = values[name]
        if declared.repeats and not value:
            value = declared.default
        elif declared.parse and value is not None:
            try:
                value = declared.parse(value)
            except InputError as error:
                raise InputError(f"{flag_of(name)} {error}") from None
        keywords[name] = value
    return group.of(**keywords)


def command_class(groups: Sequence[type[Options]], common: Sequence[str]) -> type[TyperCommand]:
    """Make a Typer command class whose help lists the ``common`` flags, and then each group.

    If none are called common, the command's own options are.
    """
    sections: dict[str, list[str]] = {"Common options": [], Options.HEADING: []}
    for group in groups:
        for name, _, heading in group.declared():
            sections.setdefault(heading, []).append(name)
    listed_first = common if common else sections[Options.HEADING]
    sections["Common options"] = [*listed_first, "json", "help"]

    class GroupedCommand(TyperCommand):
        def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
            words = _with_flags_repeated(args, self.params)
            _warn_of_dropped_files(words, self.params)
            return super().parse_args(ctx, words)

        def format_options(self, ctx: Any, formatter: Any) -> None:
            # Each flag is taken out as it is listed, so it stands only in its first section.
            left: dict[Any, Any] = {each.name: each for each in self.get_params(ctx)}
            arguments = [name for name in left if left[name].param_type_name == "argument"]
            for heading, names in {"Arguments": arguments, **sections}.items():
                records = [left.pop(name).get_help_record(ctx) for name in names if name in left]
                rows = [record for record in records if record]  # a hidden flag has none
                if rows:
                    with formatter.section(heading):
                        formatter.write_dl(rows)

    return GroupedCommand


def _with_flags_repeated(arguments: list[str], params: Sequence[Any]) -> list[str]:
    """Let a flag whose metavar ends in dots take every word up to the next flag.

    Typer takes one value for each flag, so ``--input a b`` becomes ``--input a --input b``.
    """
    takes_many: set[str] = set()
    for param in params:
        if param.metavar and param.metavar.endswith("..."):
            takes_many.update(param.opts)

    words = []
    open_flag = None  # The flag that the plain words from here on belong to.
    awaits_value = False  # Whether its first value is still to come, which needs no repeat.
    for word in arguments:
        if awaits_value:
            awaits_value = False
        elif word.startswith("-"):
            name = word.partition("=")[0]
            open_flag = name if name in takes_many else None
            awaits_value = word == open_flag
        elif open_flag:
            words.append(open_flag)
        words.append(word)
    return words


def _warn_of_dropped_files(words: list[str], params: Sequence[Any]) -> None:
    """Say so if a flag that takes one file is given several, of which the last wins."""
    parts = []
    for word in words:
        parts += word.split("=", 1) if word.startswith("--") else [word]
    for param in params:
        if param.metavar != "FILE" or param.multiple:
            continue
        files = [value for flag, value in pairwise(parts) if flag in param.opts]
        for dropped in dict.fromkeys(files):
            if dropped != files[-1]:
                note(f"warning: {param.opts[0]} takes one file, so {files[-1]} replaces {dropped}")
