"""Writing a vector set over an older one."""

import json
from collections.abc import Mapping
from pathlib import Path

from hermite_model.files.folders import our_files, write_folder

MANIFEST = "manifest.json"


def write_set(folder: Path, files: Mapping[str, str]) -> list[Path]:
    """Write a set's files, and remove the data of an older set that this one does not have."""
    older = json.loads((folder / MANIFEST).read_bytes()) if MANIFEST in our_files(folder) else {}
    # A module that runs from this folder may go on loading an older core's tables.
    has_core = any(name.endswith(".mem") for name in files)
    suffixes = (".hex", ".mem") if has_core else (".hex",)
    obsolete = [name for name in older.get("files", ()) if name.endswith(suffixes)]
    return write_folder(folder, files, obsolete)
