"""File lists, as simulators read them with ``-f``."""

import os
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from hermite_model import InputError
from hermite_model.errors import quoted
from hermite_model.files import read_text

MAX_LIST_BYTES = 1 << 20
MAX_LISTS = 100

_TOKEN = re.compile(r"""/\*.*?(?:\*/|\Z)|(?://|#)[^\n]*|((?:\\.|"[^"\n]*"|\S)+)""", re.DOTALL)
_VARIABLE = re.compile(r"\$(?:\{(\w+)\}|\((\w+)\)|(\w+))")
_JOINED = re.compile(r"(-[IDG]|\+(?:incdir|define|libext)\+)(.*)", re.DOTALL)
_WITH_A_VALUE = ("-f", "-F", "-y", "-v", "-I", "-D", "-G", "-incdir", "-define", "-top")
_TOPS = ("-top", "--top", "--top-module")
# They say what holds here anyway.
_NEEDLESS = re.compile(r"-sv(erilog)?|\+v2k|-W.*|--timing|--assert|-2008")
_IGNORED_WITH_A_VALUE = ("-work", "-timescale", "--timescale", "-l", "-L")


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

    def read(self, path: Path, start: Path = Path()) -> None:
        """Add a list, whose relative paths are tried from ``start`` and then from its folder."""
        if len(self.lists) == MAX_LISTS:
            raise InputError(f"there are over {MAX_LISTS} file lists: does {path} name itself?")
        self.lists.append(path)
        tokens = _tokens(path)
        for where, token in tokens:
            option, value = "", token
            if token in (*_WITH_A_VALUE, *_TOPS, *_IGNORED_WITH_A_VALUE):
                option, value = token, next(tokens, ("", ""))[1]
            elif joined := _JOINED.fullmatch(token):
                option, value = joined.groups()
            elif token.startswith(("-", "+")):
                option = token
            if option and not value:
                raise InputError(f"{where}: {option} needs a value")
            for each in filter(None, value.split("+") if option.startswith("+") else [value]):
                self._add(option, each, where, (start, path.parent))

    def _add(self, option: str, value: str, where: str, starts: tuple[Path, Path]) -> None:
        def found() -> Path:
            for place in (start / os.path.expanduser(value) for start in starts):  # noqa: PTH111
                if os.path.exists(place):  # noqa: PTH110
                    return place
            raise InputError(f"{where}: there is no {quoted(value)}")

        name, equals, text = value.partition("=")
        if not option:
            self.files.append(found())
        elif option in ("-f", "-F"):
            self.read(found(), found().parent if option == "-F" else Path())
        elif option in ("-I", "-incdir", "+incdir+"):
            self.includes.append(found())
        elif option in ("-D", "-define", "+define+"):
            self.defines[name] = text if equals else "1"
        elif option == "-G":
            self.parameters[name] = text
        elif option in ("-y", "-v"):
            (self.module_folders if option == "-y" else self.module_files).append(found())
        elif option == "+libext+":
            self.suffixes.append(value)
        elif option in _TOPS:
            self.top = value
        elif not _NEEDLESS.fullmatch(option):
            warnings.warn(f"{where}: the option {quoted(option)} is ignored", stacklevel=2)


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
    if re.match(r"(\+define\+|-[DG])?\w+=", token):
        return token.replace('\\"', '"')
    return re.sub(r'\\([ "])|"', r"\1", token).replace("\\", "/")
