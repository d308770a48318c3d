"""Writing files so that a failure leaves nothing half written."""

import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of ``path`` only when the block ends without an error."""
    target = Path(os.path.realpath(path))  # a link stays a link
    draft = target.parent / f".hermite-{os.urandom(6).hex()}.part"
    try:
        if path.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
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


def check_writable(path: Path) -> None:
    """Refuse now what :func:`replacing` would refuse after long work."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"cannot write {path}: it is read-only")
    if _is_stream(path):
        return
    folder = next(parent for parent in Path(os.path.realpath(path)).parents if parent.exists())
    try:
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        raise InputError(
            f"cannot write {path}: {folder} is not a folder that you can write in"
        ) from None


def check_outputs(outputs: Iterable[Path | None], *inputs: Path | None) -> None:
    """Refuse outputs that cannot be written, that clash, or that would replace an input."""
    places = set()
    for output in filter(None, outputs):
        if (place := os.path.realpath(output)) in places:
            raise InputError(f"{output} cannot hold two results; they need a file each")
        places.add(place)
        for path in filter(None, inputs):
            if output.is_file() and path.exists() and output.samefile(path):
                raise InputError(f"{output} is an input too; write the result somewhere else")
        check_writable(output)


def write_files(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """Write files into ``folder``, all in full before any takes the place of an older one."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot write into {folder}: it is not a folder")
    with ExitStack() as stack:
        for name, content in files.items():
            with stack.enter_context(replacing(folder / name)) as file:
                file.write(content.encode() if isinstance(content, str) else content)


def _is_stream(path: Path) -> bool:
    """Whether this is a pipe, a device or the file behind our own output: none can be replaced."""
    return path.exists() and (not path.is_file() or _own_descriptor(path) is not None)


def _own_descriptor(path: Path) -> int | None:
    for descriptor in (1, 2):
        with suppress(OSError):  # it is closed
            if os.path.samestat(path.stat(), os.fstat(descriptor)):
                return descriptor
    return None
