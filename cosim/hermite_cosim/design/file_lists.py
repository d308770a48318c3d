"""File lists, as simulators read them with ``-f``.

The tables below give the options in the spellings of the common simulators. An option that is in
none of them is refused, since it may change the design.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from pathlib import Path

from hermite_model import InputError
from hermite_model.errors import quoted
from hermite_model.files import read_text

MAX_LIST_BYTES = 1 << 20
MAX_LISTS = 100


class Meaning(Enum):
    """What a value in a file list is."""

    SOURCE = auto()
    LIST = auto()
    RELATIVE_LIST = auto()
    """A list whose paths start from its own folder."""
    INCLUDE = auto()
    DEFINE = auto()
    PARAMETER = auto()
    MODULE_FOLDER = auto()
    MODULE_FILE = auto()
    SUFFIX = auto()
    TOP = auto()
    NOTHING = auto()
    """An option that has no bearing on what the design computes."""


PARAMETER = re.compile(r"/?(?:(?P<scope>[^=]+)[./])?(?P<name>[^=./]+)=(?P<value>.*)", re.DOTALL)
"""A parameter's assignment, as in ``NAME=1``, ``top.NAME=1`` or ``/top/NAME=1``."""

# The value of each of these is the next word.
_BEFORE_A_VALUE = {
    Meaning.LIST: "-f -file",
    Meaning.RELATIVE_LIST: "-F",
    Meaning.INCLUDE: "-I -incdir --include",
    Meaning.DEFINE: "-D -define --define",
    Meaning.PARAMETER: "-G -P -defparam -generic -generic_top --generic_top",
    Meaning.MODULE_FOLDER: "-y",
    Meaning.MODULE_FILE: "-v",
    Meaning.TOP: "-top --top --top-module",
    Meaning.NOTHING: """-work --work -L -l -log -logfile -o -j -timescale --timescale -Mdir --Mdir
        -makelib -reflib -access -suppress -CFLAGS -LDFLAGS -MAKEFLAGS --threads --trace-depth
        --unroll-count --x-assign --x-initial --prefix""",
}
# Each of these is one word, which holds any value. The first that matches counts.
_WHOLE_WORDS = {
    Meaning.PARAMETER: r"(?:\+parameter\+|-pvalue\+|-[GP]|-g(?=.*=))(.+)",
    Meaning.INCLUDE: r"(?:\+incdir\+|-I)(.+)",
    Meaning.DEFINE: r"(?:\+define\+|-D)(.+)",
    Meaning.MODULE_FOLDER: r"\+libdir\+(.+)",
    Meaning.SUFFIX: r"\+libext\+(.+)",
    Meaning.NOTHING: r"""
        # The language, which is found from the sources.
        -sv(?:erilog)? | --sv | \+v2k | -v(?:93|200[18]) | -(?:93|2002|2008) | -g20(?:01|05|09|12)
        | -g2005-sv | --std=\w+ | --?relax | -[ms]fcu | \+(?:system)?verilog\w*ext\+.*
        # Messages and lint.
        | -W.* | --?lint(?:-only)? | \+(?:lint|warn)=.* | --?quiet | -q | -notice | -nologo
        # What a simulator builds, and what it records.
        | --?(?:cc|exe|binary|build|main|vpi|public(?:-flat-rw)?|incr) | -O[0-3] | -endlib
        | -(?:full64|64|64bit|kdb|lca) | -Mdir=.* | -debug(?:_\w+)?(?:[+=].*)? | \+acc(?:[+=].*)?
        | --trace(?:-fst|-vcd|-structs|-params)? | --coverage(?:-\w+)? | \+cover(?:=.*)?
        # Delays and assertions, which are handled in one way for every design.
        | -timescale=.* | \+timescale\+.* | --(?:no-)?timing | \+nospecify | \+notimingchecks?
        | --assert
    """,
}
_SEVERAL_VALUES = ("+incdir+", "+define+", "+libdir+", "+libext+")


def parse_option(word: str, later_words: Iterator[str]) -> tuple[Meaning, list[str]]:
    """What a word of a list means, and its values. It may take one from ``later_words``."""
    if not word.startswith(("-", "+")):
        return Meaning.SOURCE, [word] if word else []
    for meaning, options in _BEFORE_A_VALUE.items():
        if word in options.split():
            value = next(later_words, "")
            if not value:
                raise InputError(f"{word} needs a value")
            return meaning, [value]
    for meaning, pattern in _WHOLE_WORDS.items():
        if match := re.fullmatch(pattern, word, re.VERBOSE | re.DOTALL):
            if word.startswith(_SEVERAL_VALUES):
                return meaning, [value for value in match[1].split("+") if value]
            return meaning, list(match.groups())
    raise InputError(
        f"the option {quoted(word)} is not known here, and may change the design: take it out of "
        "the list, and give what it sets with `define` or `parameter`"
    )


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
        # This draws on the same tokens, so the loop does not see a word that an option takes.
        later_words = (word for _, word in tokens)
        for where, token in tokens:
            try:
                meaning, values = parse_option(token, later_words)
            except InputError as error:
                raise InputError(f"{where}: {error}") from None
            for value in values:
                self._add(meaning, value, where=where, starts=(start, path.parent))

    def check_top(self, top: str) -> None:
        """Refuse a parameter that is set for any module but the top."""
        for scope, where in self.parameter_scopes.items():
            if scope != top:
                raise InputError(
                    f"{where}: it sets a parameter of {quoted(scope)}, "
                    f"but only those of the top, {top}, can be set"
                )

    def _add(self, meaning: Meaning, value: str, *, where: str, starts: tuple[Path, Path]) -> None:
        def found() -> Path:
            for start in starts:
                place = start / os.path.expanduser(value)  # noqa: PTH111
                if os.path.exists(place):  # noqa: PTH110
                    return place
            raise InputError(f"{where}: there is no {quoted(value)}")

        match meaning:
            case Meaning.SOURCE:
                self.files.append(found())
            case Meaning.LIST:
                self.read(found())
            case Meaning.RELATIVE_LIST:
                self.read(found(), start=found().parent)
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
        match = PARAMETER.fullmatch(assignment)
        if not match:
            raise InputError(f"{where}: {quoted(assignment)} sets no parameter, as NAME=1 does")
        self.parameters[match["name"]] = match["value"]
        if match["scope"]:
            self.parameter_scopes.setdefault(match["scope"], where)


def _tokens(path: Path) -> Iterator[tuple[str, str]]:
    """Yield each word's place and the word, with its variables expanded and its quotes removed."""
    text = re.sub(r"\\\r?\n", " \n", read_text(path, limit=MAX_LIST_BYTES))
    line = 1
    position = 0
    for match in _TOKEN.finditer(text):
        word = match[1]
        if not word:  # a comment
            continue
        line += text.count("\n", position, match.start())
        position = match.start()
        where = f"{path}, line {line}"
        yield where, _unquoted(_expanded(word, where))


def _expanded(token: str, where: str) -> str:
    def value(variable: re.Match[str]) -> str:
        name = next(group for group in variable.groups() if group)
        if name not in os.environ:
            raise InputError(f"{where}: the environment variable {name} is not set")
        return os.environ[name]

    return _VARIABLE.sub(value, token)


def _unquoted(token: str) -> str:
    """Remove the quotes around a path. Those in the value of a macro or a parameter stay."""
    if re.match(r"[-+\w./]+=", token):
        return token.replace('\\"', '"')
    return re.sub(r'\\([ "])|"', r"\1", token).replace("\\", "/")
