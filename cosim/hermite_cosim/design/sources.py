"""All that a testbench knows of the hardware: its sources, its top module and its port map."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.cores.keywords import VERILOG_KEYWORDS
from hermite_hdl.export.verilog import verilog_files
from hermite_hdl.fpga.families import Family
from hermite_hdl.toolchain.folders import fill_folder, scratch_folder
from hermite_model import InputError
from hermite_model.errors import quoted
from hermite_model.methods import method_of

from .connections import Connections
from .ports import IDENTIFIER, PortMap, standard_ports

MAX_SOURCES = 1000
MAX_VALUE_LENGTH = 1000
WORK = "work"
BEGIN_VERILOG_2005 = '`begin_keywords "1364-2005"\n'
END_VERILOG_2005 = "`end_keywords\n"

_VHDL = (".vhd", ".vhdl", ".vho")
_VERILOG_LITERAL = re.compile(
    r"""-?\d[\d_]*(\.\d+)?([eE][-+]?\d+)?|\d*'[sS]?[bodhBODH][\w?]+|"[^"\\]*\"""", re.ASCII
)


@dataclass(frozen=True)
class Netlist:
    """Where a synthesized design came from."""

    family: Family
    yosys: str
    """The version that synthesized it, and whose models of the cells are simulated."""
    own_models: tuple[str, ...]
    """The cell types that Yosys has no model of, and that we have."""

    def to_dict(self) -> dict[str, object]:
        """The value of ``netlist`` in a verdict's JSON."""
        return {"family": self.family.name, "yosys": self.yosys, "own_models": [*self.own_models]}


@dataclass(frozen=True)
class Sources:
    """The files of a design, and what a simulator must be told to build them."""

    files: tuple[Path, ...]
    top: str
    includes: tuple[Path, ...] = ()
    defines: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, str] = field(default_factory=dict)
    folder: Path = Path()
    """The folder that relative paths start from."""
    module_folders: tuple[Path, ...] = ()
    """Where a module that no file declares is looked for, by its name and one of ``suffixes``."""
    suffixes: tuple[str, ...] = (".v", ".sv")
    module_files: tuple[Path, ...] = ()
    """Files whose modules count only where no other file declares them."""
    libraries: Mapping[Path, str] = field(default_factory=dict)
    """The VHDL library of each file that is not in ``work``."""
    table_folders: tuple[Path, ...] = ()
    """Further places in which the design's table files may lie."""
    old_files: frozenset[Path] = frozenset()
    """The files that are in Verilog-2005 or VHDL-93, and not in the newer language."""
    global_modules: tuple[str, ...] = ()
    """Modules such as ``glbl``, which vendors' primitives expect beside the design."""
    netlist: Netlist | None = None
    """Set if the files are a synthesized netlist and its cells' models, and not RTL."""
    converted: bool = False
    """Whether the files are Verilog that was made from a user's VHDL."""

    def __post_init__(self) -> None:
        files = (*self.files, *self.module_files)
        folders = (*self.includes, *self.module_folders)
        if len(files) + len(folders) + len(self.defines) + len(self.parameters) > MAX_SOURCES:
            raise InputError(
                f"at most {MAX_SOURCES} sources, includes, defines and parameters in all"
            )
        self._check_texts()
        self._check_paths(files, folders)
        self._check_languages(files)

    def _check_texts(self) -> None:
        """Check the names, values and suffixes that go into a simulator's command line."""
        for name in (self.top, *self.defines, *self.parameters, *self.libraries.values()):
            if not IDENTIFIER.fullmatch(name):
                raise InputError(
                    f"{quoted(name)} is not the name of a module, define, parameter or library"
                )
        for name, value in (*self.defines.items(), *self.parameters.items()):
            _check_value(name, value)
        for suffix in self.suffixes:
            if not re.fullmatch(r"[\w.]{1,20}", suffix):
                raise InputError(f"+libext+ takes suffixes such as .v, not {quoted(suffix)}")

    def _check_paths(self, files: tuple[Path, ...], folders: tuple[Path, ...]) -> None:
        if not self.files:
            raise InputError("no source file is named")
        for file in files:
            if not (self.folder / file).is_file():
                raise InputError(f"the source {file} is not a file")
        for folder in folders:
            if not (self.folder / folder).is_dir():
                raise InputError(f"the include folder {folder} is not a folder")

    def _check_languages(self, files: tuple[Path, ...]) -> None:
        vhdl = [file for file in files if is_vhdl(file)]
        verilog = [file for file in files if not is_vhdl(file)]
        if vhdl and verilog:
            raise InputError(
                f"{vhdl[-1]} is VHDL and {verilog[-1]} is Verilog, and no simulator "
                "here takes both in one design. Either turn the VHDL into Verilog with `ghdl synth "
                "--out=verilog`, or run the design in your own simulator, with the testbench of "
                "`hermite vectors` or with yours, and give its dump or its VCD to `hermite check`."
            )
        if self.vhdl and (self.includes or self.defines):
            raise InputError("VHDL has no includes or defines; set its generics with `parameter`")
        if self.libraries and not self.vhdl:
            raise InputError("`library` is for VHDL; give Verilog files with `rtl`")

    @property
    def vhdl(self) -> bool:
        """Whether the sources are VHDL."""
        return is_vhdl(self.files[0])

    @property
    def include_folders(self) -> list[Path]:
        """Where included files are looked for."""
        return list(dict.fromkeys([*self.includes, *(file.parent for file in self.files)]))

    @property
    def run_folders(self) -> list[Path]:
        """Where the design may be meant to run, and so to find its tables; the likeliest first."""
        places = [*(file.parent for file in self.files), *self.includes, Path()]
        places += [*self.table_folders, *self.module_folders]
        return list(dict.fromkeys(self.folder / place for place in places))


@dataclass(frozen=True)
class Design:
    """A design under test."""

    sources: Sources
    ports: PortMap
    timeout_cycles: int
    """Cycles without a word on any port, after which the design counts as hung."""
    connections: Connections | None = None
    """How the map lies on the design's ports, if their declarations were read."""


def is_vhdl(file: Path) -> bool:
    """Whether a source is VHDL, by its suffix."""
    return file.suffix.lower() in _VHDL


def generated_timeout(hardware: Hardware) -> int:
    """The cycles after which our own core counts as hung."""
    return 4 * hardware.component().latency + 20_000


def default_timeout(hardware: Hardware) -> int:
    """The cycles after which a user's design counts as hung.

    That is the time for one multiplier to do the whole unfolded transform, ten times over.
    """
    config = hardware.config
    passes = 1 if method_of(config).detects_once else min(config.max_components, config.length)
    return (10 * config.length**2 + 100_000) * passes


def verilog_literal(name: str, value: str) -> str:
    """Write a parameter's value in Verilog. One that is not a number becomes a string."""
    _check_value(name, value)
    if _VERILOG_LITERAL.fullmatch(value):
        return value
    if re.search(r'["\\]', value):
        raise InputError(f"{name}: a string cannot hold a quote or a backslash")
    return f'"{value}"'


def verilog_name(name: str) -> str:
    """Spell a name for SystemVerilog: as an escaped identifier, if it is a keyword or not plain."""
    return name if IDENTIFIER.fullmatch(name) and name not in VERILOG_KEYWORDS else f"\\{name} "


def instantiation(top: str, parameters: Mapping[str, str]) -> str:
    """The start of a design's instance in Verilog, up to its ports."""
    if not parameters:
        return f"{verilog_name(top)} dut"
    values = (
        f".{verilog_name(key)}({verilog_literal(key, text)})" for key, text in parameters.items()
    )
    return f"{verilog_name(top)} #({', '.join(values)}) dut"


def _check_value(name: str, value: str) -> None:
    if not value.isprintable() or len(value) > MAX_VALUE_LENGTH:
        raise InputError(f"{name}: a value is one line of up to {MAX_VALUE_LENGTH} characters")


@contextmanager
def generated_design(hardware: Hardware) -> Iterator[Design]:
    """Our own core, exported just as ``hermite generate`` does."""
    with scratch_folder() as folder:
        fill_folder(folder, verilog_files(hardware))
        sources = Sources((Path(f"{hardware.module}.v"),), hardware.module, folder=folder)
        yield Design(sources, standard_ports(hardware), generated_timeout(hardware))
