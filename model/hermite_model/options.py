"""Groups of options. Each is declared once, as a dataclass.

A job's keywords in Python and its flags on the command line are both made from that declaration.
A message writes an option as Python does, between backticks: `hop`, `hop=50`, `header=False`.
The command line shows the same message with :func:`as_flags`.
"""

import re
import shlex
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from pathlib import Path
from typing import Any, ClassVar, Self

from .arguments import whole_argument
from .errors import InputError, quoted, suggestion
from .limits import MAX_SEED

REQUIRED: Any = MISSING
"""The default of an option that must be given."""
SAME_AS_IN_PYTHON: Any = object()
"""The ``flag_default`` of an option whose default is the same on the command line."""
NEEDED_AS_FLAG: Any = object()
"""The ``flag_default`` of an option that only the command line must be given."""

_MENTION = re.compile(r"`([a-z_]+)(?:=([^`\n]+))?`")


@dataclass(frozen=True, kw_only=True)
class Option:
    """How one option is described, checked and written as a flag."""

    default: Any
    help: str
    metavar: str | None = None
    """What stands for the value in a command's help. With no choices either, it is a switch."""
    word: type = str
    """What each word after the flag is: ``str``, ``float`` or ``Path``."""
    limits: tuple[int, int] | None = None
    """The least and the most, if the value is a whole number."""
    choices: tuple[str, ...] = ()
    repeats: bool = False
    parse: Callable[[Any], Any] | None = None
    """Turns what the command line gave into the value that Python would give."""
    aliases: tuple[str, ...] = ()
    positional: bool = False
    flag_default: Any = SAME_AS_IN_PYTHON
    """The command line's default, if that differs from Python's."""
    hidden: bool = False

    def checked(self, name: str, value: Any) -> Any:
        """Check a value against the limits and the choices, and return it."""
        if value is None and None in (self.default, self.flag_default):
            return None
        if self.limits:
            return whole_argument(name, value, *self.limits)
        if self.choices and value not in self.choices:
            raise InputError(f"`{name}` must be {' or '.join(self.choices)}, not {quoted(value)}")
        return value


@dataclass(frozen=True)
class _Group:
    """A field that holds another group of options."""

    kind: type["Options"]
    hidden: Collection[str]
    renamed: Mapping[str, str]


def option(default: Any, help: str, **more: Any) -> Any:
    """Declare a field of a group as an option. ``more`` are the other fields of :class:`Option`."""
    return field(default=default, metadata={Option: Option(default=default, help=help, **more)})


def group(
    kind: type["Options"], *, hidden: Collection[str] = (), renamed: Mapping[str, str] | None = None
) -> Any:
    """Declare a field that holds another group, whose options become this one's too.

    A command's help leaves out the ``hidden`` ones. ``renamed`` gives some another name here.
    """
    return field(default_factory=kind, metadata={_Group: _Group(kind, hidden, renamed or {})})


def output_option(help: str, metavar: str) -> Any:
    """Declare ``-o``, which a command needs, though a caller in Python may do without."""
    return option(
        None, help, metavar=metavar, word=Path, aliases=("-o",), flag_default=NEEDED_AS_FLAG
    )


def seed_option(help: str = "For all that is random.") -> Any:
    """Declare the seed of a job's random numbers."""
    return option(0, help, metavar="S", limits=(0, MAX_SEED))


@dataclass(frozen=True, kw_only=True)
class Options:
    """The base of every group of options."""

    HEADING: ClassVar[str] = "More options"
    """The heading under which a command's help lists the group."""

    def __post_init__(self) -> None:
        for each in fields(self):
            if declared := each.metadata.get(Option):
                value = declared.checked(each.name, getattr(self, each.name))
                object.__setattr__(self, each.name, value)

    @classmethod
    def of(cls, /, **keywords: Any) -> Self:
        """Make the group from a caller's keywords, of which the groups inside it take their own."""
        known = _names(cls)
        for name in keywords:
            if name not in known:
                raise InputError(f"unknown argument {quoted(name)}; {suggestion(name, known)}")
        return cls.picked_from(keywords)

    @classmethod
    def picked_from(cls, keywords: Mapping[str, Any]) -> Self:
        """Make the group from those of the keywords that are its own."""
        values = {}
        for each in fields(cls):
            if inner := each.metadata.get(_Group):
                own = {name: value for name, value in keywords.items() if name not in inner.renamed}
                for name, outer_name in inner.renamed.items():
                    if outer_name in keywords:
                        own[name] = keywords[outer_name]
                values[each.name] = inner.kind.picked_from(own)
            elif each.name in keywords:
                values[each.name] = keywords[each.name]
        return cls(**values)

    @classmethod
    def declared(cls) -> Iterator[tuple[str, Option, str]]:
        """Each option's name, its declaration and its heading, with those of the groups inside."""
        for each in fields(cls):
            if own := each.metadata.get(Option):
                yield each.name, own, cls.HEADING
            elif inner := each.metadata.get(_Group):
                for name, declared, heading in inner.kind.declared():
                    shown = replace(declared, hidden=declared.hidden or name in inner.hidden)
                    yield inner.renamed.get(name, name), shown, heading


def assignments(words: list[str], default: str | None = None) -> dict[str, str]:
    """Parse the words of a repeated flag that takes ``NAME=VALUE``."""
    values = {}
    for word in words:
        name, equals, value = word.partition("=")
        if not equals and default is None:
            raise InputError(f"takes NAME=VALUE, not {quoted(word)}")
        if name in values:
            raise InputError(f"gives {quoted(name)} twice")
        values[name] = value if equals else str(default)
    return values


def flag_of(name: str) -> str:
    """The flag for an option's name."""
    return "--" + name.replace("_", "-")


def as_flags(message: str) -> str:
    """Spell each option in a message as its flag: `hop=50` becomes ``--hop 50``.

    Anything else between backticks is a command, or a user's own text.
    """

    def spelled(mention: re.Match[str]) -> str:
        name, value = mention.groups()
        if not _is_option(name, Options):
            return mention[0]
        if value in (None, "True"):
            return flag_of(name)
        if value == "False":
            return flag_of(f"no_{name}")
        if value.startswith("'"):
            value = shlex.quote(value.strip("'"))
        return f"{flag_of(name)} {value}"

    return _MENTION.sub(spelled, message)


def _is_option(name: str, kind: type[Options]) -> bool:
    """Whether a class, or one that derives from it, has an option of that name."""
    return name in _names(kind) or any(_is_option(name, each) for each in kind.__subclasses__())


def _names(kind: type[Options]) -> list[str]:
    return [name for name, _, _ in kind.declared()]
