"""What each option in a file list means, in the spellings of the common simulators.

An option that is in neither table is refused, since it may change the design.
"""

import re
from collections.abc import Iterator
from enum import Enum, auto

from hermite_model import InputError
from hermite_model.errors import quoted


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
    """It has no bearing on what the design computes."""


PARAMETER = re.compile(r"/?(?:(?P<scope>[^=]+)[./])?(?P<name>[^=./]+)=(?P<value>.*)", re.DOTALL)
"""As in ``NAME=1``, ``top.NAME=1`` or ``/top/NAME=1``."""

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
            if not (value := next(later_words, "")):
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
