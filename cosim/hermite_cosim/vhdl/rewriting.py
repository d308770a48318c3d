"""A copy of a design's VHDL, in which what GHDL 2.0 cannot synthesize is said in other words."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from ..design.sources import WORK, Sources
from ..players.template import render
from ..simulators.ghdl import installed_source

_LIBRARY = "hermite_ieee"
"""Holds our helpers, and copies of packages of ieee. Outside ieee, synthesis runs their VHDL."""
_HELPERS = "synthesis_helpers.vhd"
_ARGUMENT = r"\s*\(((?:[^()]|\([^()]*\))*)\)"

_REWRITES = {
    # Synthesis knows few of these functions, and computes those otherwise than simulation does.
    r"\bieee\.math_real\b": rf"{_LIBRARY}.math_real",
    r"(?<![\w.])([\w.]+)'succ" + _ARGUMENT: r"\1'val(\1'pos(\2) + 1)",
    r"(?<![\w.])([\w.]+)'pred" + _ARGUMENT: r"\1'val(\1'pos(\2) - 1)",
    r"\bboolean'pos\b": rf"{_LIBRARY}.helpers.position",
    # Synthesis has no file_open with a status. It stops by itself if the file is missing.
    r"\bfile_open *\( *(\w+) *,( *\w+ *,[^;]*, *read_mode *)\) *;": (
        r"file_open(\2); \1 := open_ok;"
    ),
}
"""Each pattern, and what is put in its place with the same meaning."""
_REWRITES_OF_NUMERIC_STD = {
    # Synthesis drops the sign of a number that it shortens.
    r"(?<![\w.])resize(?=\s*\()": rf"{_LIBRARY}.helpers.resize",
}
_OTHER_RESIZE = re.compile(
    r"(fixed|float)_\w*pkg|numeric_bit|numeric_std_unsigned|function\s+resize\b", re.IGNORECASE
)
_REWRITES_SINCE_2008 = {
    r"(?<!function )(?<![\w.])(and|or|xor)_reduce" + _ARGUMENT: r"(\1 (\2))",
    r"(?<!function )(?<![\w.])n(and|or)_reduce" + _ARGUMENT: r"(not (\1 (\2)))",
    r"\bieee\.(fixed_pkg|fixed_generic_pkg)\b": rf"{_LIBRARY}.\1",
}

# Our operators on integers hide the predefined ones in each design unit that names ieee.
_OPERATORS = re.compile(r"\babs\b|\*\*", re.IGNORECASE)
_CONTEXT = {
    r"\blibrary(?=\s[\w\s,]*?\bieee\s*[,;])": (
        f'library {_LIBRARY}; use {_LIBRARY}.helpers."abs", {_LIBRARY}.helpers."**"; library'
    )
}

_COPIES = {
    "math_real": ("ieee/math_real.vhdl", "ieee/math_real-body.vhdl"),
    "fixed_": (
        "ieee2008/fixed_generic_pkg.vhdl",
        "ieee2008/fixed_generic_pkg-body.vhdl",
        "ieee2008/fixed_pkg.vhdl",
    ),
}
"""GHDL's files that are copied for the packages whose names start so."""
_REWRITES_IN_COPIES = {
    r"\bieee\.fixed_generic_pkg\b": "work.fixed_generic_pkg",
    # Each comparison asks this of its operands, and synthesis cannot tell it of a constant.
    r"\breturn is_x \(argslv\);": "return false;",
}


def rewritten_sources(sources: Sources, folder: Path) -> Sources | None:
    """The sources as they are rewritten into ``folder``, or None if none of them needs that."""
    originals = {file: _read(sources.folder / file) for file in sources.files}
    rewrites = dict(_REWRITES)
    if not sources.old_files:
        rewrites |= _REWRITES_SINCE_2008
    if not any(map(_OTHER_RESIZE.search, originals.values())):
        rewrites |= _REWRITES_OF_NUMERIC_STD
    texts = {file: _rewritten(text, rewrites) for file, text in originals.items()}
    if texts == originals and not any(map(_OPERATORS.search, texts.values())):
        return None

    libraries: dict[Path, str] = {}

    def add(name: str, text: str, library: str) -> None:
        path = folder / str(len(libraries)) / name
        path.parent.mkdir()
        path.write_bytes(text.encode("latin-1"))
        libraries[path] = library

    add(_HELPERS, render(_HELPERS), _LIBRARY)
    for start, names in _COPIES.items():
        if any(f"{_LIBRARY}.{start}" in text.lower() for text in texts.values()):
            for path in map(installed_source, names):
                add(f"ieee_{path.name}", _rewritten(_read(path), _REWRITES_IN_COPIES), _LIBRARY)
    for file, text in texts.items():
        add(file.name, _rewritten(text, _CONTEXT), sources.libraries.get(file, WORK))
    old_files = frozenset(libraries if sources.old_files else ())
    return replace(sources, files=tuple(libraries), libraries=libraries, old_files=old_files)


def _read(path: Path) -> str:
    """A file's text in VHDL's own character set, in which every byte is a character."""
    return path.read_bytes().decode("latin-1")


def _rewritten(text: str, rewrites: Mapping[str, str]) -> str:
    for pattern, replacement in rewrites.items():
        text = re.sub(pattern, replacement, text, flags=re.IGNORECASE)
    return text
