"""How every file is written: whole or not at all, and never over what must be kept."""

import os
import re
import shutil
import signal
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from .source import is_input, note_input

MARK = "Generated: do not edit."
ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)

_MARK_WITHIN = 1024

IsOurs = Callable[[Path], bool]
"""Whether we wrote a file that is there already."""


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of ``path`` only when the block ends without an error."""
    target = _real(path)  # a link stays a link
    draft = target.parent / f".hermite-{os.urandom(6).hex()}.part"
    try:
        _check_replaceable(path)
        if _is_stream(path):
            own = _own_descriptor(path)
            with os.fdopen(os.dup(own), "wb") if own else path.open("wb") as file:
                yield file
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            yield file
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        with suppress(OSError):
            draft.unlink()


def write_files(
    folder: Path,
    files: Mapping[str, str | bytes],
    is_ours: IsOurs | None = None,
    stale: Iterable[Path] = (),
) -> list[Path]:
    """Write files into ``folder`` and remove the ``stale`` ones: all of that, or none.

    With no ``is_ours``, a file is replaced by its name alone.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot write into {folder}: it is not a folder")
    paths = [folder / name for name in files]
    if is_ours:
        check_ours(paths, is_ours)
    stale = [path for path in stale if path not in paths]
    for path in stale:
        _check_replaceable(path)
    with ExitStack() as last, ExitStack() as drafts:
        for path, content in zip(paths, files.values(), strict=True):
            with drafts.enter_context(replacing(path)) as file:
                file.write(content.encode() if isinstance(content, str) else content)
        last.enter_context(_signals_deferred())
        for path in stale:
            path.unlink()
    return paths


def check_outputs(outputs: Iterable[Path | None], *inputs: Path | None) -> None:
    """Refuse, before long work, outputs that cannot be written, that clash, or that are inputs."""
    places, sources = set(), [path for path in inputs if path and path.exists()]
    for path in sources:
        note_input(path)
    for output in filter(None, outputs):
        if (place := _real(output)) in places:
            raise InputError(f"{output} cannot hold two results; they need a file each")
        places.add(place)
        _check_replaceable(output, sources)
        if _is_stream(output):
            continue
        folder = next(parent for parent in place.parents if parent.exists())
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            cause = f"{folder} is not a folder that you can write in"
            raise InputError(f"cannot write {output}: {cause}") from None


def check_ours(paths: Iterable[Path], is_ours: IsOurs) -> None:
    """Refuse to replace a file of the user's own in an output folder."""
    for path in paths:
        if _real(path).is_file() and not is_ours(_real(path)):
            raise InputError(
                f"{path} was not written by hermite: move it, or choose another folder or name"
            )


def starts_with(path: Path, pattern: str) -> bool:
    """Whether the start of a file holds a pattern."""
    with path.open("rb") as file:
        return bool(re.search(pattern, file.read(_MARK_WITHIN).decode(errors="replace")))


def is_generated(path: Path) -> bool:
    """Whether a file has our mark. Hex can carry none, and its bare digits must do instead."""
    if path.suffix in (".mem", ".hex"):
        return bool(re.fullmatch(rb"[0-9a-f\r\n]*", path.read_bytes()))
    return starts_with(path, re.escape(MARK))


def _real(path: Path) -> Path:
    """Where a write lands, even through folders that do not exist yet."""
    return Path(os.path.realpath(path))


def _check_replaceable(path: Path, inputs: Iterable[Path] = ()) -> None:
    if (target := _real(path)).is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.is_file():
        return
    if is_input(target) or any(map(target.samefile, inputs)):
        raise InputError(f"{path} is an input too; write the result somewhere else")
    # The mode counts for the superuser too, whom the system would let write.
    if not (target.stat().st_mode & 0o222 and os.access(target, os.W_OK)):
        raise InputError(f"cannot write {path}: it is read-only")


@contextmanager
def _signals_deferred() -> Iterator[None]:
    caught: list[int] = []
    numbers = ENDING_SIGNALS if threading.current_thread() is threading.main_thread() else ()
    handlers = {
        number: signal.signal(number, lambda which, frame: caught.append(which))
        for number in numbers
        if signal.getsignal(number) is not None  # it is None if a simulator set it
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for which in caught[:1]:
            signal.raise_signal(which)


def _is_stream(path: Path) -> bool:
    """Whether this is a pipe, a device or the file behind our own output: none can be replaced."""
    return path.exists() and (not path.is_file() or _own_descriptor(path) is not None)


def _own_descriptor(path: Path) -> int | None:
    for descriptor in (1, 2):
        with suppress(OSError):  # it is closed
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None
