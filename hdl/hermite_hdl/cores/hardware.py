# amaranth: UnusedElaboratable=no
"""One Verilog module to build: a core, its configuration, and how it meets the user's design."""

import math
import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from amaranth.lib.wiring import Out

from hermite_model import Config, InputError
from hermite_model.config.keys import Step
from hermite_model.config.settings import Settings
from hermite_model.config.usage import Usage, warn_of_unused
from hermite_model.errors import quoted, suggestion
from hermite_model.options import Options, group, option

from ..control.bus import AXI_LITE
from ..control.registers import RegisterMap
from .core import INPUT, ZERO, AxiStream, Core
from .detector import DetectorDefinition
from .keywords import KEYWORDS
from .reconstructor import ReconstructorDefinition
from .transform import TransformDefinition

MAX_NAME_LENGTH = 64

CORES: dict[str, Core] = {
    core.name: core
    for core in (DetectorDefinition(), TransformDefinition(), ReconstructorDefinition())
}


@dataclass(frozen=True)
class Field:
    """The port that carries a signal, and the bits that the signal takes there."""

    port: str
    offset: int
    width: int


@dataclass(frozen=True, kw_only=True)
class CoreOptions(Options):
    """Which core is built, and how it meets the user's design."""

    HEADING = "The core"

    core: str = option("detector", "detector, transform or reconstructor.", metavar="CORE")
    name: str | None = option(None, "The module's name. Default: hermite_<core>.", metavar="NAME")
    inline_tables: bool = option(False, "Put the tables inside the Verilog file.")
    tlast: bool = option(True, "--no-tlast is for a source that only counts.")
    pack: bool = option(False, "No TUSER: its bits travel in a power-of-two TDATA.")

    def __post_init__(self) -> None:
        if self.core not in CORES:
            raise InputError(f"unknown core {quoted(self.core)}; {suggestion(self.core, CORES)}")

    @property
    def definition(self) -> Core:
        """The :class:`Core` that describes this kind of core."""
        return CORES[self.core]

    def hardware(self, config: Config) -> "Hardware":
        """Combine these options with a configuration."""
        return Hardware(config, **vars(self))

    def hardware_for_job(self, config: Config) -> "Hardware":
        """Combine these options with a user's configuration, and warn of its unused keys."""
        hardware = self.hardware(config)
        self.warn_of_unused(Usage(hardware.steps).given_in_vain(config), config)
        return hardware

    def warn_of_unused(self, names: Collection[str], config: Config) -> None:
        """Warn that this core makes no use of these keys, and name a larger one that would."""
        remedy = None
        is_largest = Step.SOLVER in self.definition.steps(config)
        for name, core in CORES.items():
            used = config.keys_in_use(core.steps(config))
            if not is_largest and not set(names).isdisjoint(used):
                remedy = f"give `core='{name}'`"
                break
        warn_of_unused(f"the {self.core}", names, remedy)


@dataclass(frozen=True, kw_only=True)
class CoreJob(Options):
    """The options of a job that needs only a core and its configuration."""

    core: CoreOptions = group(CoreOptions)
    settings: Settings = group(Settings)

    def hardware(self) -> "Hardware":
        """Make the module that the options describe."""
        return self.core.hardware_for_job(self.settings.resolved())


@dataclass(frozen=True)
class Hardware(CoreOptions):
    """A core in one configuration, as a Verilog module with AXI ports."""

    config: Config

    def __post_init__(self) -> None:
        super().__post_init__()
        self.definition.check(self.config)
        self._check_name()

    def _check_name(self) -> None:
        # Underscores as VHDL allows them, which also keeps `__` free for the inner modules.
        legal = r"[A-Za-z](_?[A-Za-z0-9])*"
        if len(self.module) > MAX_NAME_LENGTH or not re.fullmatch(legal, self.module):
            raise InputError(
                f"name: {quoted(self.module)} cannot name a module: use up to {MAX_NAME_LENGTH} "
                "letters and digits, a letter first, with single underscores between them"
            )
        if self.module.lower() in KEYWORDS or self.module.lower() in self.ports:
            raise InputError(
                f"name: {self.module} is a port's name, or reserved in Verilog or VHDL"
            )

    @property
    def module(self) -> str:
        """The name of the Verilog module."""
        return f"hermite_{self.core}" if self.name is None else self.name

    @property
    def steps(self) -> frozenset[Step]:
        """The steps of the algorithm that the core has."""
        return self.definition.steps(self.config)

    @property
    def has_threshold(self) -> bool:
        """Whether the core finds a threshold, and detects orders with it."""
        return Step.THRESHOLD in self.steps

    @property
    def register_map(self) -> RegisterMap | None:
        """The registers of the AXI4-Lite port, if the module has one."""
        return self.definition.register_map(self.config)

    def describe(self) -> dict[str, str]:
        """The configuration as reports and headers show it for this core."""
        return self.config.describe(self.steps)

    def component(self) -> Any:
        """Make a new Amaranth component of the core, without its AXI wrapper."""
        return self.definition.component(self.config, tlast=self.tlast)

    @property
    def frame_words(self) -> int:
        """The count of words that the main output has for each frame."""
        return self.definition.frame_words(self.config)

    @property
    def has_control(self) -> bool:
        """Whether the module has the AXI4-Lite port."""
        return self.register_map is not None

    @property
    def control_ports(self) -> dict[str, str]:
        """The name of the port of each AXI4-Lite signal; empty if there is no such port."""
        if not self.has_control:
            return {}
        return {name: f"s_axil_{name}" for name in AXI_LITE.members}

    @cached_property
    def streams(self) -> dict[str, dict[str, Field]]:
        """The :class:`Field` of each signal, for the stream ``input`` and for each output."""
        streams = {"input": self._fields(INPUT, self.config.sample.width)}
        if not self.tlast:
            del streams["input"]["last"]
        for name, stream in self.definition.outputs.items():
            fmt = self.definition.formats(self.config)[stream.data]
            streams[name] = self._fields(stream, fmt.width)
        return streams

    @cached_property
    def ports(self) -> dict[str, tuple[str, int]]:
        """Each port's direction, ``input`` or ``output``, and its width."""
        ports = {"aclk": ("input", 1), "aresetn": ("input", 1)}
        for stream, fields in self.streams.items():
            for signal, field in fields.items():
                inward = stream == "input"
                if signal == "ready":
                    inward = not inward
                # A port's last field is its highest, and so gives its width.
                ports[field.port] = ("input" if inward else "output", field.offset + field.width)
        for name, port in self.control_ports.items():
            member = AXI_LITE.members[name]
            ports[port] = ("input" if member.flow == Out else "output", member.shape)
        return ports

    def _fields(self, stream: AxiStream, data_width: int) -> dict[str, Field]:
        """Lay a stream's signals out on TDATA, TUSER and the handshake, each from bit 0 up."""
        user = stream.user(self.config)
        if self.pack:
            whole_bytes = math.ceil(data_width / 8)
            widths = {stream.data: 8 * whole_bytes, **user}
            used = sum(widths.values())
            padding = _bus_width(used) - used
            if padding:
                widths[f"{ZERO}_padding"] = padding
            ports = {"data": widths}
        else:
            ports = {"data": {stream.data: _bus_width(data_width)}, "user": user}
        ports |= {signal: {signal: 1} for signal in ("last", "valid", "ready")}

        fields = {}
        for port, widths in ports.items():
            offset = 0
            for signal, width in widths.items():
                fields[signal] = Field(f"{stream.prefix}_t{port}", offset, width)
                offset += width
        return fields


def _bus_width(bits: int) -> int:
    """The width of a TDATA that holds ``bits``: a power of two, and at least a byte."""
    return max(8, 1 << (bits - 1).bit_length())
