"""The files that a design may read beyond its sources: includes, library modules and tables."""

import re
from collections.abc import Iterable
from contextlib import suppress
from fnmatch import fnmatchcase
from glob import escape
from pathlib import Path

from .sources import Sources

_HDL = (".v", ".sv", ".vh", ".svh", ".inc", ".vhd", ".vhdl")
_WAVES = (".fst", ".vcd")
_STRING = re.compile(r'"([^"\n]{1,500})"')
_FIELD = re.compile(r"%\d*[a-z]")
_MOST_BYTES = 1 << 26


def loaded_files(sources: Sources) -> list[Path]:
    """Every file that the design's text names, or could name by joining its strings."""
    strings = {
        text.strip('"') for text in (*sources.parameters.values(), *sources.defines.values())
    }
    found = dict.fromkeys(sources.folder / f for f in (*sources.files, *sources.module_files))
    modules = _files_in(sources.folder / folder for folder in sources.module_folders)
    words = {sources.top}
    unread = list(found)
    while unread:
        for text in map(_text, unread):
            strings.update(_STRING.findall(text))
            if modules:
                words.update(re.findall(r"\w+", text))
        named = [*_named_files(strings, sources), *(f for f in modules if f.stem in words)]
        unread = [file for file in named if file not in found and file.suffix.lower() in _HDL]
        found.update(dict.fromkeys(named))
    return list(found)


def _named_files(strings: set[str], sources: Sources) -> list[Path]:
    """The files that the design's strings can name.

    A string may be a file's folder, or the end of its name with fields such as ``%0d``.
    """
    endings = {text.rpartition("/")[2] for text in strings}
    endings = {text for text in endings if re.search(r"\.\w+$", text) and not text.endswith(_WAVES)}
    patterns = ["*" + _FIELD.sub("*", escape(ending)) for ending in endings]
    if not patterns:
        return []
    subfolders = {"", *strings, *(text.rpartition("/")[0] for text in strings)}
    files = _files_in(place / each for place in sources.run_folders for each in subfolders)
    return [file for file in files if any(fnmatchcase(file.name, each) for each in patterns)]


def _files_in(folders: Iterable[Path]) -> list[Path]:
    files: list[Path] = []
    for folder in dict.fromkeys(folders):
        with suppress(OSError, ValueError):  # most strings name no folder
            files += folder.iterdir()
    return files


def _text(path: Path) -> str:
    if not path.is_file():
        return ""
    with path.open("rb") as file:
        return file.read(_MOST_BYTES).decode(errors="replace")
