"""The bytes of a file, a pipe or a device, a block at a time and up to a limit."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from .messages import escaped

BLOCK = 1 << 18

_INPUTS: ContextVar[list[os.stat_result] | None] = ContextVar("inputs", default=None)


@contextmanager
def keeping_inputs() -> Iterator[None]:
    """Within this block, no file that has been read can be written over."""
    token = _INPUTS.set([])
    try:
        yield
    finally:
        _INPUTS.reset(token)


def note_input(path: Path) -> None:
    """Count a file as read."""
    if (inputs := _INPUTS.get()) is not None:
        inputs.append(path.stat())


def is_input(path: Path) -> bool:
    """Whether a file has been read, by this name or by any other."""
    return any(os.path.samestat(path.stat(), other) for other in _INPUTS.get() or ())


@contextmanager
def opened(path: Path, limit: int) -> Iterator[Iterator[bytes]]:
    """Open a file as an iterator of blocks, of at most ``limit`` bytes in all.

    An ``InputError`` raised while it is open gains the file's name.
    """
    name = escaped(str(path))
    try:
        with path.open("rb") as file:
            note_input(path)
            yield _blocks(file, limit)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"cannot read {name}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"cannot read {name}: it is a folder, not a file") from None
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror or error}") from error
    except ValueError as error:  # a name that the system cannot spell
        raise InputError(f"cannot read {name}: {error}") from error


def _blocks(file: BinaryIO, limit: int) -> Iterator[bytes]:
    too_large = InputError(f"the file is larger than the limit of {limit:,} bytes")
    if os.fstat(file.fileno()).st_size > limit:
        raise too_large
    total = 0  # a pipe or a device has no size until it ends
    while block := file.read(BLOCK):
        total += len(block)
        if total > limit:
            raise too_large
        yield block
