"""The folder of files that a designer adds to a project."""

import re
from pathlib import Path

from hermite_model.atomic import write_files

from .hardware import Hardware
from .verilog import verilog_files


def export(hardware: Hardware, folder: Path) -> list[Path]:
    """Write the core's files, and remove the tables that an earlier export of it left."""
    files = verilog_files(hardware)
    write_files(folder, files)
    for path in _tables(hardware, folder):
        if path.name not in files:
            path.unlink()
    return [folder / name for name in files]


def _tables(hardware: Hardware, folder: Path) -> list[Path]:
    pattern = re.compile(rf"{hardware.module}_lane\d+\.mem")
    return sorted(path for path in folder.glob("*.mem") if pattern.fullmatch(path.name))
