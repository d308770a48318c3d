"""Writing a vector set over an older one, and over nothing else."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

from hermite_model import InputError
from hermite_model.files.atomic import write_files

MANIFEST = "manifest.json"
MARK = "Generated: do not edit."

_MARK_WITHIN = 512


def write_set(folder: Path, files: Mapping[str, str], core: str | None) -> list[Path]:
    """``core`` is the module among the files, if there is one."""
    listed = _listed(folder / MANIFEST)

    def is_our_data(path: Path) -> bool:
        """Hex can carry no comment, so its name and its bare digits are all that mark it."""
        table = core and re.fullmatch(rf"{core}_lane\d+\.mem", path.name)
        named = table or (path.suffix == ".hex" and path.name in listed)
        return bool(named and path.is_file() and re.fullmatch(rb"[0-9a-f\r\n]*", path.read_bytes()))

    for path in (folder / name for name in files):
        if path.exists() and not (_is_marked(path) or is_our_data(path)):
            raise InputError(
                f"{path} was not written by hermite: move it, or choose another folder"
            )
    write_files(folder, files)
    for path in folder.iterdir():
        if path.name not in files and is_our_data(path):
            path.unlink()
    return [folder / name for name in files]


def _is_marked(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return MARK.encode() in file.read(_MARK_WITHIN)


def _listed(manifest: Path) -> list[object]:
    try:
        return list(json.loads(manifest.read_bytes())["files"]) if _is_marked(manifest) else []
    except (ValueError, LookupError, TypeError):
        return []
