"""The folder in which a simulation runs, and the paths by which it reaches the sources."""

import os
import re
from contextlib import suppress
from pathlib import Path

from hermite_hdl.toolchain.folders import digest

from ..design.sources import Sources

LEVELS_UP = 6
"""A table's path may start with this many ``../``."""

_MERGED_LEVELS = 4
# Simulators expand these, or write them unquoted into files of their own.
_ODD_CHARACTER = re.compile(r"[^\w ./+,=@-]", re.ASCII)
# A simulator writes its waves where it runs, and GHDL takes the index of a library from there.
_NOT_MIRRORED = re.compile(r"\.fst$|-obj\d\d\.cf$")


def mirror(sources: Sources, scratch: Path) -> Path:
    """A folder from which a table's path opens if it does from any place where a design may run.

    Those are the folders of the sources, the include folders and the working folder, in that
    order. Its parents mirror theirs, for paths that start with ``../``.
    """
    folder = scratch.joinpath("mirror", *["hermite-run"] * LEVELS_UP)
    if not folder.exists():
        folder.mkdir(parents=True)
        originals = [place.resolve() for place in sources.run_folders]
        originals = [place for place in originals if not place.is_relative_to(scratch.resolve())]
        for image in (folder, *folder.parents[:LEVELS_UP]):
            _overlay(originals, image, _MERGED_LEVELS)
            originals = [place.parent for place in originals]
    return folder


def _overlay(originals: list[Path], image: Path, levels: int) -> None:
    """Fill ``image`` with a link for each name in the ``originals``, to the first that has it.

    Folders of one name are merged instead, down to that many ``levels``.
    """
    found: dict[str, list[Path]] = {}
    for original in dict.fromkeys(originals):
        with suppress(OSError):
            for entry in original.iterdir():
                found.setdefault(entry.name, []).append(entry)
    for name, entries in found.items():
        folders = []
        if len(entries) > 1:
            folders = [entry.resolve() for entry in entries if os.path.isdir(entry)]  # noqa: PTH112
        with suppress(FileExistsError):
            if levels and len(set(folders)) > 1:
                (image / name).mkdir()
                _overlay(folders, image / name, levels - 1)
            elif not _NOT_MIRRORED.search(name):
                (image / name).symlink_to(entries[0])


def plain_path(path: Path, start: Path, scratch: Path) -> Path:
    """The path from ``start``, or a link in ``scratch`` if it has characters that tools misread."""
    if not _ODD_CHARACTER.search(str(path)):
        return path
    name = _ODD_CHARACTER.sub("_", path.name) or "folder"
    link = scratch / "links" / digest(str(path))[:8] / name
    if not link.is_symlink():
        link.parent.mkdir(parents=True)
        link.symlink_to((start / path).absolute())
    return link
