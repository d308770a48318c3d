"""All that a testbench knows of the hardware: its sources, its top module and its port map."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.verilog import verilog_files
from hermite_hdl.toolchain.folders import scratch_folder
from hermite_model import InputError
from hermite_model.errors import quoted
from hermite_model.files.atomic import write_files

from .ports import IDENTIFIER, PortMap, standard_ports

MAX_SOURCES = 1000
MAX_VALUE_LENGTH = 1000

_VHDL = (".vhd", ".vhdl")
_VERILOG_LITERAL = re.compile(
    r"""-?\d[\d_]*(\.\d+)?([eE][-+]?\d+)?|\d*'[sS]?[bodhBODH][\w?]+|"[^"\\]*\"""", re.ASCII
)


@dataclass(frozen=True)
class Sources:
    """The files of a design, and what a simulator must be told to build them."""

    files: tuple[Path, ...]
    top: str
    includes: tuple[Path, ...] = ()
    defines: Mapping[str, str] = field(default_factory=dict)
    parameters: Mapping[str, str] = field(default_factory=dict)
    folder: Path = Path()
    """What relative paths start from."""

    def __post_init__(self) -> None:
        if (
            len(self.files) + len(self.includes) + len(self.defines) + len(self.parameters)
            > MAX_SOURCES
        ):
            raise InputError(
                f"at most {MAX_SOURCES} sources, includes, defines and parameters in all"
            )
        for name in (self.top, *self.defines, *self.parameters):
            if not IDENTIFIER.fullmatch(name):
                raise InputError(f"{quoted(name)} is not the name of a module, define or parameter")
        for name, value in (*self.defines.items(), *self.parameters.items()):
            _check_value(name, value)
        for file in self.files:
            if not (self.folder / file).is_file():
                raise InputError(f"the source {file} is not a file")
        for include in self.includes:
            if not (self.folder / include).is_dir():
                raise InputError(f"the include folder {include} is not a folder")
        if len({is_vhdl(file) for file in self.files}) > 1:
            raise InputError("no simulator here takes VHDL and Verilog in one design")
        if self.vhdl and (self.includes or self.defines):
            raise InputError("VHDL has no includes or defines; set its generics with `parameter`")

    @property
    def vhdl(self) -> bool:
        """Whether they are VHDL."""
        return is_vhdl(self.files[0])

    def verilog_arguments(self, parameter_flag: str) -> list[str]:
        """For Verilator and Icarus alike."""
        arguments = [f"-D{name}={value}" for name, value in self.defines.items()]
        for name, value in self.parameters.items():
            arguments.append(f"{parameter_flag}{name}={verilog_literal(name, value)}")
        folders = dict.fromkeys([*self.includes, *(file.parent for file in self.files)])
        # With `./` first, no file's name reads as an option.
        files = (str(file) if file.is_absolute() else f"./{file}" for file in self.files)
        return [*arguments, *(f"-I{folder}" for folder in folders), *files]


@dataclass(frozen=True)
class Design:
    """A design under test."""

    sources: Sources
    ports: PortMap
    timeout_cycles: int
    """Cycles without a word on any port, after which the design counts as hung."""


def is_vhdl(file: Path) -> bool:
    """Whether a source is VHDL, by its suffix."""
    return file.suffix.lower() in _VHDL


def generated_timeout(hardware: Hardware) -> int:
    """The cycles after which our own core counts as hung."""
    return 4 * hardware.component().latency + 20_000


def default_timeout(hardware: Hardware) -> int:
    """Time for one multiplier to do the whole unfolded transform, ten times over."""
    return 10 * hardware.config.length**2 + 100_000


def verilog_literal(name: str, value: str) -> str:
    """A value that is not a number is a string."""
    _check_value(name, value)
    if _VERILOG_LITERAL.fullmatch(value):
        return value
    if re.search(r'["\\]', value):
        raise InputError(f"{name}: a string cannot hold a quote or a backslash")
    return f'"{value}"'


def _check_value(name: str, value: str) -> None:
    if not value.isprintable() or len(value) > MAX_VALUE_LENGTH:
        raise InputError(f"{name}: a value is one line of up to {MAX_VALUE_LENGTH} characters")


@contextmanager
def generated_design(hardware: Hardware) -> Iterator[Design]:
    """Our own core, exported just as ``hermite generate`` does."""
    with scratch_folder() as folder:
        write_files(folder, verilog_files(hardware))
        sources = Sources((Path(f"{hardware.module}.v"),), hardware.module, folder=folder)
        yield Design(sources, standard_ports(hardware), generated_timeout(hardware))
