"""Output folders, and the record that each holds of what we wrote there.

We replace or remove a file in such a folder only while it is as the record has it.
"""

import fcntl
import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ..errors import InputError
from .earlier import files_of_earlier_release
from .outputs import Transaction, check_outputs, check_replaceable, encoded, transaction, write_file

RECORD_FILE = ".hermite.json"
RECORD_VERSION = 1

_MAX_RECORD_BYTES = 1 << 24

Record = dict[str, str]
"""The digest of each file that we wrote, by its name."""


def check_folder(folder: Path, names: Iterable[str]) -> None:
    """Refuse, before long work, a folder in which files of these names could not be written."""
    paths = [folder / name for name in names]
    record = _read_record(folder)
    check_outputs(*paths)
    for path in paths:
        _check_ours(path, record)


def write_folder(
    folder: Path, files: Mapping[str, str | bytes], obsolete: Iterable[str] = ()
) -> list[Path]:
    """Write files into ``folder``, and remove those of the ``obsolete`` ones that are ours."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot write into {folder}: it is not a folder")
    with transaction() as job:
        _lock(folder, job)
        record = _read_record(folder)
        for name in set(obsolete) - set(files):
            if _is_ours(folder / name, record) and not job.has_read(folder / name):
                check_replaceable(folder / name, job)
                job.removals.append(folder / name)
                del record[name]
        for name, content in files.items():
            path = folder / name
            digest = _digest(encoded(content))
            is_current = path.is_file() and _digest_of(path) == digest
            # A folder may be made again from an input that it holds, such as its prior.
            if not (is_current and job.has_read(path)):
                check_replaceable(path, job)
                if not is_current:
                    _check_ours(path, record)
                write_file(path, content)
            record[name] = digest
        if record:
            stored = {"version": RECORD_VERSION, "files": dict(sorted(record.items()))}
            write_file(folder / RECORD_FILE, json.dumps(stored, indent=2) + "\n")
        else:
            job.removals.append(folder / RECORD_FILE)
    return [folder / name for name in files]


def our_files(folder: Path) -> list[str]:
    """The names of the files in a folder that are still as we wrote them."""
    record = _read_record(folder)
    return [name for name in sorted(record) if _is_ours(folder / name, record)]


def _is_ours(path: Path, record: Record) -> bool:
    return path.name in record and path.is_file() and _digest_of(path) == record[path.name]


def _check_ours(path: Path, record: Record) -> None:
    if path.is_file() and not _is_ours(path, record):
        edited = ", or was changed since" if path.name in record else ""
        raise InputError(
            f"{path} was not written by hermite{edited}: move it or delete it, "
            "or choose another folder or name"
        )


def _read_record(folder: Path) -> Record:
    """Read a folder's record. For a folder without one, find the files of an earlier release."""
    path = folder / RECORD_FILE
    if not path.is_file():
        return {name: _digest_of(folder / name) for name in files_of_earlier_release(folder)}
    with suppress(ValueError, LookupError, TypeError, RecursionError):
        with path.open("rb") as file:
            stored = json.loads(file.read(_MAX_RECORD_BYTES))
        record = dict(stored["files"])
        names_are_plain = all(Path(name).name == name for name in record)
        if stored["version"] == RECORD_VERSION and names_are_plain:
            return record
    raise InputError(
        f"{path} is damaged, or is of a later release: restore it, or choose another folder"
    )


def _lock(folder: Path, job: Transaction) -> None:
    """Keep other runs out of the folder until the job ends, so that the record loses no entry."""
    try:
        job.make_folder(folder)
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"cannot write into {folder}: {error.strerror}") from error
    job.cleanup.callback(os.close, descriptor)
    with suppress(OSError):  # some network file systems have no locks
        fcntl.flock(descriptor, fcntl.LOCK_EX)


def _digest(content: bytes) -> str:
    """Hash a file's content with plain line ends, since version control may change those."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def _digest_of(path: Path) -> str:
    """The :func:`_digest` of a file, which is read a block at a time."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while lines := file.readlines(1 << 20):
            digest.update(b"".join(lines).replace(b"\r\n", b"\n"))
    return digest.hexdigest()
