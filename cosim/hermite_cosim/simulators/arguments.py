"""A design's sources as the arguments of Verilator or Icarus."""

from collections.abc import Callable
from pathlib import Path

from ..design.sources import BEGIN_OLD, END_OLD, Sources, verilog_literal
from .workspace import plain_path


def in_old_language(name: str) -> str:
    """The text of a file that includes another as Verilog-2005."""
    return f'{BEGIN_OLD}`include "{name}"\n{END_OLD}'


def source_arguments(
    sources: Sources, simulator: str, name: Callable[[Path], str], old: Callable[[Path], str]
) -> list[str]:
    """``name`` spells a path, and ``old`` names the file that includes one in Verilog-2005."""
    verilator = simulator == "verilator"
    arguments = [f"-D{macro}={value}" for macro, value in sources.defines.items()]
    arguments += [f"-I{name(folder)}" for folder in sources.include_folders]
    for folder in sources.module_folders:
        arguments += ["-y", name(folder)]
    for suffix in sources.suffixes if sources.module_folders else ():
        arguments.append(f"+libext+{suffix}" if verilator else f"-Y{suffix}")
    for file in sources.module_files:
        arguments += ["-v" if verilator else "-l", name(file)]
    return arguments + [(old if f in sources.old_files else name)(f) for f in sources.files]


def build_arguments(sources: Sources, simulator: str, scratch: Path) -> list[str]:
    """For a build in the sources' folder, which may write what it needs in ``scratch``."""

    def name(path: Path) -> str:
        plain = plain_path(path, sources.folder, scratch)
        # With `./` first, no name reads as an option.
        return str(plain) if plain.is_absolute() else f"./{plain}"

    def old(file: Path) -> str:
        including = scratch / f"old_{sources.files.index(file)}.v"
        including.write_text(in_old_language(name(file)), errors="surrogateescape")
        return str(including)

    flag = "-G" if simulator == "verilator" else f"-P{sources.top}."
    values = (f"{flag}{key}={verilog_literal(key, v)}" for key, v in sources.parameters.items())
    return [*values, *source_arguments(sources, simulator, name, old)]
