"""File lists, as simulators read them with ``-f``."""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hermite_model import InputError
from hermite_model.errors import quoted
from hermite_model.files import read_text

from .list_options import PARAMETER, Meaning, parse_option

MAX_LIST_BYTES = 1 << 20
MAX_LISTS = 100

_TOKEN = re.compile(r"""/\*.*?(?:\*/|\Z)|(?://|#)[^\n]*|((?:\\.|"[^"\n]*"|\S)+)""", re.DOTALL)
_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|\((\w+)\)|(\w+))")


@dataclass
class Listing:
    """All that some file lists say."""

    lists: list[Path] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)
    includes: list[Path] = field(default_factory=list)
    defines: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)
    module_folders: list[Path] = field(default_factory=list)
    module_files: list[Path] = field(default_factory=list)
    suffixes: list[str] = field(default_factory=list)
    top: str | None = None
    parameter_scopes: dict[str, str] = field(default_factory=dict)
    """Each module whose parameters the lists set by its name, with where they first do."""

    def read(self, path: Path, start: Path = Path()) -> None:
        """Add a list, whose relative paths are tried from ``start`` and then from its folder."""
        if len(self.lists) == MAX_LISTS:
            raise InputError(f"there are over {MAX_LISTS} file lists: does {path} name itself?")
        self.lists.append(path)
        tokens = _tokens(path)
        for where, token in tokens:
            try:
                meaning, values = parse_option(token, (word for _, word in tokens))
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            for value in values:
                self._add(meaning, value, where, (start, path.parent))

    def check_top(self, top: str) -> None:
        """Refuse a parameter that is set for any module but the top."""
        for scope, where in self.parameter_scopes.items():
            if scope != top:
                raise InputError(
                    f"{where}: it sets a parameter of {quoted(scope)}, "
                    f"but only those of the top, {top}, can be set"
                )

    def _add(self, meaning: Meaning, value: str, where: str, starts: tuple[Path, Path]) -> None:
        def found() -> Path:
            for place in (start / os.path.expanduser(value) for start in starts):  # noqa: PTH111
                if os.path.exists(place):  # noqa: PTH110
                    return place
            raise InputError(f"{where}: there is no {quoted(value)}")

        match meaning:
            case Meaning.SOURCE:
                self.files.append(found())
            case Meaning.LIST:
                self.read(found())
            case Meaning.RELATIVE_LIST:
                self.read(found(), found().parent)
            case Meaning.INCLUDE:
                self.includes.append(found())
            case Meaning.DEFINE:
                name, equals, text = value.partition("=")
                self.defines[name] = text if equals else "1"
            case Meaning.PARAMETER:
                self._add_parameter(value, where)
            case Meaning.MODULE_FOLDER:
                self.module_folders.append(found())
            case Meaning.MODULE_FILE:
                self.module_files.append(found())
            case Meaning.SUFFIX:
                self.suffixes.append(value)
            case Meaning.TOP:
                self.top = value

    def _add_parameter(self, assignment: str, where: str) -> None:
        if not (match := PARAMETER.fullmatch(assignment)):
            raise InputError(f"{where}: {quoted(assignment)} sets no parameter, as NAME=1 does")
        self.parameters[match["name"]] = match["value"]
        if match["scope"]:
            self.parameter_scopes.setdefault(match["scope"], where)


def _tokens(path: Path) -> Iterator[tuple[str, str]]:
    """Each word with its place, after comments, variables and quotes are dealt with."""
    text = re.sub(r"\\\r?\n", " \n", read_text(path, limit=MAX_LIST_BYTES))
    line, position = 1, 0
    for match in (match for match in _TOKEN.finditer(text) if match[1]):
        line, position = line + text.count("\n", position, match.start()), match.start()
        where = f"{path}, line {line}"
        yield where, _unquoted(_expanded(match[1], where))


def _expanded(token: str, where: str) -> str:
    def value(variable: re.Match[str]) -> str:
        if (name := next(filter(None, variable.groups()))) not in os.environ:
            raise InputError(f"{where}: the environment variable {name} is not set")
        return os.environ[name]

    return _VARIABLE.sub(value, token)


def _unquoted(token: str) -> str:
    """Quotes hold a path together, but belong to the value of a macro or a parameter."""
    if re.match(r"[-+\w./]+=", token):
        return token.replace('\\"', '"')
    return re.sub(r'\\([ "])|"', r"\1", token).replace("\\", "/")
