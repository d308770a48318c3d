"""A caller's description of the design under test."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cached_property, partial
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.arguments import AnyPath, Paths, paths
from hermite_model.errors import quoted
from hermite_model.files.outputs import note_input
from hermite_model.limits import MAX_TIMEOUT
from hermite_model.options import Options, assignments, option

from .file_lists import Listing
from .sources import WORK, Design, Sources, generated_design
from .user_design import user_design

PORTS_HELP = "A port map in TOML, unless the names are ours."
_TABLE_SUFFIXES = (".mem", ".hex", ".dat", ".data", ".txt", ".bin", ".coe", ".mif", ".csv", ".rom")


def _libraries(items: list[str]) -> dict[str, list[Path]]:
    """Parse the words of ``--library``. A file with no NAME= goes where the one before it went."""
    libraries: dict[str, list[Path]] = {}
    name = None
    for item in items:
        if named := re.fullmatch(r"(\w+)=(.+)", item, re.DOTALL):
            name, item = named.groups()
        if name is None:
            raise InputError(f"takes NAME=FILE, not {quoted(item)}")
        libraries.setdefault(name, []).append(Path(item))
    return libraries


@dataclass(frozen=True, kw_only=True)
class DesignOptions(Options):
    """The user's RTL and how to build it. With no sources, the design is our own core."""

    HEADING = "Your own RTL"

    rtl: Paths = option(
        None,
        "Your own Verilog, SystemVerilog or VHDL files.",
        metavar="FILE...",
        word=Path,
        repeats=True,
    )
    top: str | None = option(None, "Its top module.", metavar="NAME")
    ports: AnyPath | None = option(None, PORTS_HELP, metavar="FILE", word=Path)
    include: Paths = option(
        None, "An include folder.", metavar="DIR", word=Path, repeats=True, aliases=("-I",)
    )
    define: Mapping[str, object] | None = option(
        None,
        "A macro.",
        metavar="NAME[=VALUE]",
        repeats=True,
        parse=partial(assignments, default="1"),
        aliases=("-D",),
    )
    parameter: Mapping[str, object] | None = option(
        None,
        "A parameter or a generic.",
        metavar="NAME=VALUE",
        repeats=True,
        parse=assignments,
        aliases=("-G",),
    )
    timeout: int | None = option(
        None,
        "How long your RTL may stand still. Default: 10 M² + 100,000.",
        metavar="CYCLES",
        limits=(1, MAX_TIMEOUT),
    )
    file_list: Paths = option(
        None,
        "A list of your files, as simulators read.",
        metavar="FILE",
        word=Path,
        repeats=True,
        aliases=("-f",),
    )
    library: Mapping[str, Paths] | None = option(
        None,
        "VHDL files that belong in a named library.",
        metavar="NAME=FILE...",
        repeats=True,
        parse=_libraries,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.library, Mapping | None):
            raise InputError("`library` takes a dictionary of names and their files")
        for name in ("rtl", "include", "file_list"):
            object.__setattr__(self, name, paths(getattr(self, name)))

    @property
    def has_sources(self) -> bool:
        """Whether the design is the user's own, and at hand."""
        return bool(self.rtl or self.file_list or self.library)

    @property
    def given(self) -> list[str]:
        """The names of the options that are set."""
        return [each.name for each in fields(self) if getattr(self, each.name)]

    @property
    def vhdl(self) -> bool:
        """Whether the sources are VHDL."""
        return self.has_sources and self.sources().vhdl

    @property
    def port_file(self) -> Path | None:
        """The port map's path, if there is one."""
        return None if self.ports is None else Path(self.ports)

    @property
    def parameters(self) -> dict[str, str]:
        """The parameters' values as text."""
        return self._listing.parameters | _texts(self.parameter)

    def sources(self) -> Sources:
        """The user's sources. What the options give wins over what a file list says."""
        listing = self._listing
        top = self.top or listing.top
        if top is None:
            raise InputError("`rtl` needs `top`, the name of the top module")
        listing.check_top(top)
        tables = [file for file in self._files if _is_table(file)]
        for table in tables:
            note_input(table)
        return Sources(
            files=tuple(file for file in self._files if file not in tables),
            top=top,
            includes=(*paths(self.include), *listing.includes),
            defines=listing.defines | _texts(self.define),
            parameters=self.parameters,
            module_folders=tuple(listing.module_folders),
            suffixes=tuple(listing.suffixes) or Sources.suffixes,
            module_files=tuple(listing.module_files),
            libraries={file: name for file, name in self._files.items() if name != WORK},
            table_folders=tuple(file.parent for file in (*tables, *listing.lists)),
        )

    @contextmanager
    def design(self, hardware: Hardware, simulator: str) -> Iterator[Design]:
        """The design, with its ports checked. Our own core's files last as long as the block."""
        if self.has_sources:
            yield user_design(
                hardware, self.sources(), self.port_file, simulator, timeout_cycles=self.timeout
            )
            return
        if self.given:
            raise InputError(f"`{self.given[0]}` describes your own RTL, and needs `rtl`")
        with generated_design(hardware) as design:
            yield design

    @cached_property
    def _listing(self) -> Listing:
        listing = Listing()
        for path in paths(self.file_list):
            listing.read(path)
        return listing

    @cached_property
    def _files(self) -> dict[Path, str]:
        """The library of each source file."""
        named = [(file, WORK) for file in (*self._listing.files, *paths(self.rtl))]
        for name, files in (self.library or {}).items():
            named += [(file, str(name).lower()) for file in paths(files)]
        # A file that is named twice keeps its first place, and takes its last spelling and library.
        by_real_path = {file.resolve(): (file, library) for file, library in named}
        return dict(by_real_path.values())


def _is_table(file: Path) -> bool:
    """Whether a file that is listed among the sources holds a memory's contents."""
    return file.suffix.lower() in _TABLE_SUFFIXES and file.is_file()


def _texts(values: Mapping[str, object] | None) -> dict[str, str]:
    if not isinstance(values, Mapping | None):
        raise InputError("`define` and `parameter` each take a dictionary of names and values")
    return {name: _text(value) for name, value in (values or {}).items()}


def _text(value: object) -> str:
    """Write a macro's or a parameter's value, with True and False as 1 and 0."""
    return str(int(value)) if isinstance(value, bool) else str(value)
