"""How every file is written: a job's outputs all or none, and never over one of its inputs."""

import os
import shutil
import signal
import stat
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError

MARK = "Generated: do not edit."
ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT)


@dataclass
class Transaction:
    """The files that a job has read, and the changes that it makes if it ends without an error."""

    inputs: set[tuple[int, int]] = field(default_factory=set)
    """The device and the inode of each input, which hold however its path is spelt."""
    planned: list[Path] = field(default_factory=list)
    """The outputs that the job has said it will write."""
    drafts: dict[Path, Path] = field(default_factory=dict)
    """The draft that is to replace each output."""
    removals: list[Path] = field(default_factory=list)
    cleanup: ExitStack = field(default_factory=ExitStack)
    """Removes the drafts and the new folders that were not needed, and releases locks."""

    def has_read(self, path: Path) -> bool:
        """Whether a file is an input, by this name or by any other."""
        return _identity(path) in self.inputs

    def make_folder(self, folder: Path) -> None:
        """Make a folder and its parents, which stay only if something is written into them."""
        absent = [each for each in (folder, *folder.parents) if not each.exists()]
        for each in reversed(absent):
            each.mkdir(exist_ok=True)
            self.cleanup.callback(_remove_if_empty, each)

    def commit(self) -> None:
        """Put the drafts in their places. No signal but SIGKILL can come between two."""
        with _signals_deferred():
            for target, draft in self.drafts.items():
                draft.replace(target)
            for path in self.removals:
                path.unlink(missing_ok=True)


_CURRENT: ContextVar[Transaction | None] = ContextVar("transaction", default=None)


@contextmanager
def transaction() -> Iterator[Transaction]:
    """Run a job whose outputs appear only as it ends. A job inside another is a part of that.

    It serves as a decorator too.
    """
    if outer := _CURRENT.get():
        yield outer
        return
    job = Transaction()
    token = _CURRENT.set(job)
    try:
        with job.cleanup:
            yield job
            job.commit()
    finally:
        _CURRENT.reset(token)


def note_input(path: Path) -> None:
    """Count a file as read by the job, and refuse it if the job plans to write it."""
    job = _CURRENT.get()
    identity = _identity(path)
    if job is None or identity is None:
        return
    job.inputs.add(identity)
    for output in job.planned:
        if _identity(output) == identity:
            raise _input_error(output)


def check_outputs(*outputs: Path | None) -> None:
    """Refuse, before long work, outputs that cannot be written, that clash, or that are inputs."""
    places = set()
    with transaction() as job:
        for output in filter(None, outputs):
            place = _real(output)
            if place in places:
                raise InputError(f"{output} cannot hold two results; they need a file each")
            places.add(place)
            check_replaceable(output, job)
            job.planned.append(output)
            if not _is_stream(output):
                _check_folder_of(output)


def check_replaceable(path: Path, job: Transaction) -> None:
    """Refuse to replace a folder, an input or a read-only file."""
    target = _real(path)
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if job.has_read(target):
        raise _input_error(path)
    if target.is_file() and not _is_writable(target):
        raise InputError(f"cannot write {path}: it is read-only")


def _is_writable(file: Path) -> bool:
    # The mode counts for the superuser too, whom the system would let write.
    has_write_bit = bool(file.stat().st_mode & (stat.S_IWUSR | stat.S_IWGRP | stat.S_IWOTH))
    return has_write_bit and os.access(file, os.W_OK)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open the file that takes the place of ``path``. A pipe or a device is written at once."""
    with transaction() as job:
        try:
            check_replaceable(path, job)
            destination = _stream(path) if _is_stream(path) else _draft(path, job)
            with destination as file:
                yield file
        except BrokenPipeError:
            raise
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror or error}") from error


def write_file(path: Path, content: str | bytes) -> None:
    """Write one file, with text in UTF-8. A file name in it keeps its own bytes."""
    with replacing(path) as file:
        file.write(encoded(content))


def encoded(content: str | bytes) -> bytes:
    """The bytes that :func:`write_file` writes."""
    return content.encode(errors="surrogateescape") if isinstance(content, str) else content


def is_written(path: Path) -> bool:
    """Whether the current job has written this file."""
    job = _CURRENT.get()
    return job is not None and _real(path) in job.drafts


@contextmanager
def _draft(path: Path, job: Transaction) -> Iterator[BinaryIO]:
    """Open a new file beside ``path``, which takes its place when the job commits."""
    target = _real(path)  # a link stays a link
    job.make_folder(target.parent)
    draft = target.parent / f".hermite-{os.urandom(6).hex()}.part"
    job.cleanup.callback(_remove_draft, draft)
    with draft.open("wb") as file:
        yield file
    if target.exists():
        shutil.copymode(target, draft)
    job.drafts[target] = draft


def _stream(path: Path) -> BinaryIO:
    own = _own_descriptor(path)
    return os.fdopen(os.dup(own), "wb") if own else path.open("wb")


def _input_error(path: Path) -> InputError:
    return InputError(f"{path} is an input too; write the result somewhere else")


def _identity(path: Path) -> tuple[int, int] | None:
    """The device and the inode of a regular file, or None if there is no such file."""
    with suppress(OSError, ValueError):
        target = _real(path)
        if target.is_file():
            status = target.stat()
            return status.st_dev, status.st_ino
    return None


def _real(path: Path) -> Path:
    """Where a write lands, even through folders that do not exist yet."""
    return Path(os.path.realpath(path))


def _check_folder_of(output: Path) -> None:
    folder = next(parent for parent in _real(output).parents if parent.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        cause = f"{folder} is not a folder that you can write in"
        raise InputError(f"cannot write {output}: {cause}") from None


def _remove_draft(draft: Path) -> None:
    with suppress(OSError):
        draft.unlink()


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Hold back the signals that end a program, and afterwards raise the first that came."""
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
        if caught:
            signal.raise_signal(caught[0])


def _is_stream(path: Path) -> bool:
    """Whether this is a pipe, a device or the file behind our own output: none can be replaced."""
    return path.exists() and (not path.is_file() or _own_descriptor(path) is not None)


def _own_descriptor(path: Path) -> int | None:
    """The descriptor of our standard output or standard error, if ``path`` is its file."""
    for descriptor in (1, 2):
        with suppress(OSError):  # it is closed
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None
