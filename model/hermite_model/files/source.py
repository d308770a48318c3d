"""The bytes of a file, a pipe or a device, a block at a time and up to a limit."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from .messages import escaped

BLOCK = 1 << 18


@contextmanager
def opened(path: Path, limit: int) -> Iterator[Iterator[bytes]]:
    """Open a file as an iterator of blocks, of at most ``limit`` bytes in all.

    An ``InputError`` raised while it is open gains the file's name.
    """
    name = escaped(str(path))
    try:
        with path.open("rb") as file:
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
