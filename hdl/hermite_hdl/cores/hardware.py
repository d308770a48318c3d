# amaranth: UnusedElaboratable=no
"""One Verilog module to build: a core, its configuration, and how it meets the user's design."""

import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from amaranth.lib.wiring import Out

from hermite_model import Config, InputError
from hermite_model.arguments import take
from hermite_model.config.keys import Step
from hermite_model.config.sources import ConfigSource, given_keys
from hermite_model.errors import quoted, suggestion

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


@dataclass(frozen=True)
class Hardware:
    """A core in one configuration, as a Verilog module with AXI ports."""

    config: Config
    core: str = "detector"
    name: str | None = None
    """The module's name, if not ``hermite_<core>``."""
    inline_tables: bool = False
    tlast: bool = True
    """Whether the input has a TLAST. The outputs always do."""
    pack: bool = False
    """Whether TUSER is left out, so that its bits follow the value's bytes in TDATA."""

    def __post_init__(self) -> None:
        if self.core not in CORES:
            raise InputError(f"unknown core {quoted(self.core)}; {suggestion(self.core, CORES)}")
        self.definition.check(self.config)
        # Underscores as VHDL allows them, which also keeps `__` free for the inner modules.
        legal = re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", self.module[: MAX_NAME_LENGTH + 1])
        if not legal or len(self.module) > MAX_NAME_LENGTH:
            raise InputError(
                f"name: {quoted(self.module)} cannot name a module: use up to {MAX_NAME_LENGTH} "
                "letters and digits, a letter first, with single underscores between them"
            )
        if self.module.lower() in KEYWORDS | self.ports.keys():
            raise InputError(
                f"name: {self.module} is a port's name, or reserved in Verilog or VHDL"
            )

    @classmethod
    def of(cls, config: ConfigSource = None, **options: Any) -> "Hardware":
        """Make one from a caller's keywords: this class's own fields, and configuration keys."""
        return take(CoreOptions, options).hardware(Config(**given_keys(config, **options)))

    @property
    def module(self) -> str:
        """The name of the Verilog module."""
        return f"hermite_{self.core}" if self.name is None else self.name

    @property
    def definition(self) -> Core:
        """The :class:`Core` that describes this kind of core."""
        return CORES[self.core]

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
        return {name: f"s_axil_{name}" for name in AXI_LITE.members if self.has_control}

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
                inward = (stream == "input") != (signal == "ready")
                ports[field.port] = ("input" if inward else "output", field.offset + field.width)
        for name, port in self.control_ports.items():
            member = AXI_LITE.members[name]
            ports[port] = ("input" if member.flow == Out else "output", member.shape)
        return ports

    def _fields(self, stream: AxiStream, data_width: int) -> dict[str, Field]:
        user = stream.user(self.config)
        if self.pack:
            widths = {stream.data: -(-data_width // 8) * 8, **user}
            if spare := _bus_width(sum(widths.values())) - sum(widths.values()):
                widths[f"{ZERO}_padding"] = spare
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


@dataclass(frozen=True)
class CoreOptions:
    """The fields of :class:`Hardware` without its configuration, which may not be known yet."""

    core: str = "detector"
    name: str | None = None
    inline_tables: bool = False
    tlast: bool = True
    pack: bool = False

    def hardware(self, config: Config) -> Hardware:
        """Combine these options with a configuration."""
        hardware = Hardware(config, **vars(self))
        if config.prior and Step.SOLVER not in hardware.steps:
            message = f"the {self.core} makes no use of the prior; give `core='reconstructor'`"
            warnings.warn(message, stacklevel=2)
        return hardware


def _bus_width(bits: int) -> int:
    return max(8, 1 << (bits - 1).bit_length())
