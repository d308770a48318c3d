"""Where tools and builds are kept, and where they are made."""

import hashlib
import os
import re
import shutil
import stat
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock
from platformdirs import user_cache_path

from hermite_model import ToolError

CACHE_VARIABLE = "HERMITE_CACHE"
MAX_CACHED_BUILDS = 500
"""The most builds that are kept, and the most files of any other kind."""


def cache_folder() -> Path:
    """The folder of installed tools and cached builds: ``$HERMITE_CACHE``, or the user's cache."""
    return Path(os.environ.get(CACHE_VARIABLE) or user_cache_path("hermite-cs")).absolute()


def plain_cache_folder() -> Path:
    """The cache folder, or a stand-in if its path has a space or another special character.

    Compilers do not work from such a path.
    """
    if _is_plain(cache_folder()):
        return cache_folder()
    folder = Path(f"/var/tmp/hermite-cs-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    others_can_write = status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    if status.st_uid != os.getuid() or others_can_write:
        raise ToolError(
            f"{folder} is not yours alone; set {CACHE_VARIABLE} to a path with no space"
        )
    return folder


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """Open a temporary folder with a path that make can work in."""
    parent = Path(tempfile.gettempdir())
    if not _is_plain(parent):
        parent = Path("/tmp")
    with tempfile.TemporaryDirectory(prefix="hermite-", dir=parent) as name:
        yield Path(name)


def digest(*parts: str | bytes) -> str:
    """Hash the parts into a key for :func:`cached`."""
    total = hashlib.sha256()
    for part in parts:
        total.update(hashlib.sha256(os.fsencode(part)).digest())
    return total.hexdigest()[:32]


def cached(key: str, make: Callable[[], Path]) -> Path:
    """Return the file that is kept under ``key``, first building it with ``make`` if need be.

    A file enters the cache whole or not at all, and only one process builds it.
    """
    builds = cache_folder() / "builds"
    builds.mkdir(parents=True, exist_ok=True)
    entry = builds / f"{key}.built"
    with FileLock(entry.with_suffix(".lock")):
        if not entry.exists():
            unfinished = entry.with_suffix(".part")
            shutil.copy(make(), unfinished)
            unfinished.replace(entry)
            _prune(builds, ".built")
        entry.touch()  # so that it counts as recently used
    return entry


def kept_file(kind: str, name: str, text: str) -> Path:
    """Keep a text in the cache, in the folder of its kind. The name must follow from the text."""
    folder = cache_folder() / kind
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=folder, delete=False) as file:
        file.write(text)
    entry = Path(file.name).replace(folder / name)
    _prune(folder, entry.suffix)
    return entry


def _prune(folder: Path, suffix: str) -> None:
    """Delete all but the most recently used entries of a folder, with their locks."""
    with suppress(FileNotFoundError):  # another run is pruning too
        entries = sorted(folder.glob(f"*{suffix}"), key=lambda entry: entry.stat().st_mtime)
        for entry in entries[:-MAX_CACHED_BUILDS]:
            entry.unlink()
            entry.with_suffix(".lock").unlink(missing_ok=True)


def _is_plain(path: Path) -> bool:
    """Whether make and the compilers take every character of the path as it is."""
    return bool(re.fullmatch(r"[A-Za-z0-9_./+-]+", str(path.resolve())))


def fill_folder(folder: Path, files: Mapping[str, str]) -> None:
    """Write each text into the folder, under its file name."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / name).write_bytes(text.encode(errors="surrogateescape"))
