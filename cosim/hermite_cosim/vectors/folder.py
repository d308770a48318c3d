"""Writing a vector set over an older one, and over nothing else."""

import json
import re
from collections.abc import Mapping
from pathlib import Path

from hermite_model.files.atomic import is_generated, write_files

MANIFEST = "manifest.json"


def write_set(folder: Path, files: Mapping[str, str]) -> list[Path]:
    """The older set's manifest lists the files that have no room for a mark."""
    data = [folder / name for name in _listed(folder / MANIFEST) if name.endswith((".hex", ".mem"))]
    data = [path for path in data if path.is_file() and is_generated(path)]

    def is_ours(path: Path) -> bool:
        return is_generated(path) and (path.suffix != ".hex" or any(map(path.samefile, data)))

    # A module that runs from this folder may go on loading an older core's tables.
    has_core = any(name.endswith(".mem") for name in files)
    return write_files(folder, files, is_ours, [p for p in data if has_core or p.suffix == ".hex"])


def _listed(manifest: Path) -> list[str]:
    try:
        names = json.loads(manifest.read_bytes())["files"] if is_generated(manifest) else []
        return [name for name in names if re.fullmatch(r"[\w.]+", name)]
    except (OSError, ValueError, LookupError, TypeError):
        return []
