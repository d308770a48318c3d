"""A caller's description of the design under test."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.arguments import AnyPath, Paths, paths, whole_argument
from hermite_model.files.outputs import note_input
from hermite_model.limits import MAX_TIMEOUT

from .file_lists import Listing
from .sources import WORK, Design, Sources, generated_design
from .user_design import user_design

_TABLES = (".mem", ".hex", ".dat", ".data", ".txt", ".bin", ".coe", ".mif", ".csv", ".rom")


@dataclass(frozen=True)
class DesignOptions:
    """The user's RTL and how to build it. With no sources, the design is our own core."""

    rtl: Paths = None
    top: str | None = None
    ports: AnyPath | None = None
    include: Paths = None
    define: Mapping[str, object] | None = None
    parameter: Mapping[str, object] | None = None
    timeout: int | None = None
    file_list: Paths = None
    library: Mapping[str, Paths] | None = None
    """The files of each named VHDL library."""

    def __post_init__(self) -> None:
        if self.timeout is not None:
            whole_argument("timeout", self.timeout, 1, MAX_TIMEOUT)
        if not isinstance(self.library, Mapping | None):
            raise InputError("`library` takes a dictionary of names and their files")
        vars(self).update({n: paths(getattr(self, n)) for n in ("rtl", "include", "file_list")})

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
        if (top := self.top or listing.top) is None:
            raise InputError("`rtl` needs `top`, the name of the top module")
        listing.check_top(top)
        tables = [file for file in self._files if file.suffix.lower() in _TABLES and file.is_file()]
        for table in tables:
            note_input(table)
        return Sources(
            tuple(file for file in self._files if file not in tables),
            top,
            (*paths(self.include), *listing.includes),
            listing.defines | _texts(self.define),
            self.parameters,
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
            yield user_design(hardware, self.sources(), self.port_file, simulator, self.timeout)
            return
        for name in self.given:
            raise InputError(f"`{name}` describes your own RTL, and needs `rtl`")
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
        """Each source once, with its library."""
        named = [(file, WORK) for file in (*self._listing.files, *paths(self.rtl))]
        for name, files in (self.library or {}).items():
            named += [(file, str(name).lower()) for file in paths(files)]
        return dict({file.resolve(): (file, name) for file, name in named}.values())


def _texts(values: Mapping[str, object] | None) -> dict[str, str]:
    if not isinstance(values, Mapping | None):
        raise InputError("`define` and `parameter` each take a dictionary of names and values")
    return {name: str(int(v) if isinstance(v, bool) else v) for name, v in (values or {}).items()}
