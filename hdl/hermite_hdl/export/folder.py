"""The folder of files that a designer adds to a project."""

import re
from pathlib import Path

from hermite_model import InputError
from hermite_model.files.atomic import is_generated, write_files

from ..control.registers import c_header
from ..cores.hardware import Hardware
from .datasheet import datasheet
from .fusesoc import core_file
from .instance import verilog_instance, vhdl_instance
from .verilog import verilog_files


def export(hardware: Hardware, folder: Path) -> list[Path]:
    """Write the core's files, the Verilog first, and remove those that are no longer due."""
    files = _files(hardware)
    return write_files(folder, files, is_generated, _left_over(hardware, folder, files))


def stale_files(hardware: Hardware, folder: Path) -> dict[Path, str]:
    """List what :func:`export` would change, and why: ``missing``, ``differs`` or ``left over``."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"cannot check {folder}: it is not a folder")
    files, stale = _files(hardware), {}
    for name, text in files.items():
        path = folder / name
        if not path.is_file():
            stale[path] = "missing"
        elif path.read_bytes().replace(b"\r\n", b"\n") != text.encode():
            stale[path] = "differs"
    return stale | dict.fromkeys(_left_over(hardware, folder, files), "left over")


def _files(hardware: Hardware) -> dict[str, str]:
    sources = _sources(hardware)
    return sources | _companions(hardware, sources)


def _sources(hardware: Hardware) -> dict[str, str]:
    """The Verilog, whose name is the shortest, and then the tables by lane."""
    files = verilog_files(hardware)
    return {name: files[name] for name in sorted(files, key=lambda name: (len(name), name))}


def _companions(hardware: Hardware, sources: dict[str, str]) -> dict[str, str]:
    _, *tables = sources
    by_suffix = {
        "core": core_file(hardware, tables),
        "veo": verilog_instance(hardware),
        "vho": vhdl_instance(hardware),
        "md": datasheet(hardware),
    }
    if hardware.has_control:
        by_suffix["h"] = c_header(hardware.config, hardware.module)
    return {f"{hardware.module}.{suffix}": text for suffix, text in by_suffix.items()}


def _left_over(hardware: Hardware, folder: Path, due: dict[str, str]) -> list[Path]:
    """The files that an earlier export of this module wrote, and this one does not."""
    name = re.compile(rf"{hardware.module}(_(lane|inverse|weights)\d+\.mem|\.h)")
    paths = [path for path in sorted(folder.glob("*")) if name.fullmatch(path.name)]
    return [
        path for path in paths if path.name not in due and path.is_file() and is_generated(path)
    ]
