"""What every command shares: groups of options, ``--json``, and the exit status."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, is_dataclass
from typing import Annotated, Any

import typer

from .output import JSON_VERSION, print_json, print_lines

_KEYWORD = inspect.Parameter.KEYWORD_ONLY
_JSON = inspect.Parameter(
    "json",
    _KEYWORD,
    default=False,
    annotation=Annotated[bool, typer.Option("--json", help="Print one JSON object, for scripts.")],
)


@dataclass(frozen=True)
class Outcome:
    """Both forms of a command's answer. Iterators in either are only run if it is printed."""

    data: Mapping[str, Any]
    lines: Iterable[str]
    passed: bool = True


def as_typer_command(command: Callable[..., Outcome]) -> Callable[..., int]:
    """A parameter whose type is a dataclass becomes one option for each of its fields."""
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: p.annotation for name, p in parameters.items() if is_dataclass(p.annotation)
    }
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}

    def run(json: bool, **values: Any) -> int:
        for name, group in groups.items():
            values[name] = group(**{field: values.pop(field) for field in members[name]})
        outcome = command(**values)
        if json:
            print_json({"version": JSON_VERSION, **outcome.data})
        else:
            print_lines(outcome.lines)
        return 0 if outcome.passed else 1

    flat = [parameter for name, parameter in parameters.items() if name not in groups]
    flat += [_JSON, *(parameter for group in members.values() for parameter in group.values())]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    signature = inspect.Signature([parameter.replace(kind=_KEYWORD) for parameter in flat])
    run.__signature__ = signature  # type: ignore[attr-defined]
    return run
