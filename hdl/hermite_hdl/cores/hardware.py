# amaranth: UnusedElaboratable=no
"""One Verilog module to build: a core, its configuration, and how it meets the user's design."""

import math
import re
from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from amaranth import Shape
from amaranth.lib.wiring import Out

from hermite_model import Config, Format, InputError
from hermite_model.config.keys import Step
from hermite_model.config.settings import Settings
from hermite_model.config.usage import Usage, warn_of_unused
from hermite_model.errors import quoted, suggestion
from hermite_model.options import Options, group, option

from ..control.bus import AXI_LITE
from ..control.registers import RegisterMap
from ..detection.sparse import Sparsifier
from ..fpga.tally import Tally
from ..front_end.cutter import stamp_layout
from .core import INPUT, ZERO, AxiStream, Core
from .detector import DetectorDefinition
from .keywords import KEYWORDS
from .reconstructor import ReconstructorDefinition
from .transform import TransformDefinition
from .triggered import TriggeredCore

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
    sparse: bool = option(False, "Send only each frame's detected orders, or one empty word.")

    def __post_init__(self) -> None:
        if self.core not in CORES:
            raise InputError(f"unknown core {quoted(self.core)}; {suggestion(self.core, CORES)}")
        if self.sparse and (reason := self.definition.why_not_sparse):
            raise InputError(f"`sparse` sends only the detected orders, and {reason}")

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
    """That of the core which works on frames: the ``framed`` part of the one that is given."""
    whole_config: Config = field(init=False)
    """The configuration as it was given, with any trigger."""

    def __post_init__(self) -> None:
        super().__post_init__()
        vars(self).update(whole_config=self.config, config=self.config.framed)
        if self.has_front_end:
            vars(self).update(tlast=False)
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
    def has_front_end(self) -> bool:
        """Whether the module takes an endless stream, and cuts its own frames."""
        return self.whole_config.trigger is not None

    @property
    def formats(self) -> dict[str, Format]:
        """The format of each signal on the ports that is a fixed-point number."""
        formats = self.definition.formats(self.config)
        if self.has_front_end:
            formats |= dict.fromkeys(("sample", "baseline"), self.whole_config.sample)
        return formats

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
        return self.whole_config.describe(self.steps)

    def component(self) -> Any:
        """Make a new Amaranth component of the core, without its AXI wrapper."""
        choices = {"sparse": True} if self.sparse else {}
        core = self.definition.component(self.config, tlast=self.tlast, **choices)
        return TriggeredCore(self.whole_config, core) if self.has_front_end else core

    def fewer_lanes_as_fast(self) -> int | None:
        """The fewest lanes with which a frame takes no more cycles, if that is under ``lanes``."""
        config = self.config
        if Step.TRANSFORM not in self.steps:
            return None
        cycles = self.definition.cycles_per_frame(config)

        def is_as_fast(lanes: int) -> bool:
            return self.definition.cycles_per_frame(config.replace(lanes=lanes)) <= cycles

        fewest = 1 + bisect_left(range(1, config.lanes), True, key=is_as_fast)
        return fewest if fewest < config.lanes else None

    def count_logic(self, tally: Tally) -> None:
        """Add the module's blocks to a cost estimate."""
        config = self.config
        self.definition.count_logic(tally, config)
        if self.sparse:
            word_bits = 2 * config.coefficient.width + config.highest_order.bit_length() + 4
            Sparsifier.count_logic(tally, word_bits=word_bits)
        if self.has_front_end:
            TriggeredCore.count_logic(
                tally, self.whole_config, outputs=len(self.definition.outputs)
            )

    @property
    def frame_words(self) -> int:
        """The count of words that the main output has for each frame, unless it is sparse."""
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
        streams = {"input": self._fields(INPUT, stamps={})}
        if not self.tlast:
            del streams["input"]["last"]
        stamps = {}
        if self.has_front_end:
            del streams["input"]["ready"]
            members = stamp_layout(self.whole_config).members
            stamps = {name: Shape.cast(shape).width for name, shape in members.items()}
        for name, stream in self.definition.outputs.items():
            streams[name] = self._fields(stream, stamps)
        return streams

    @cached_property
    def ports(self) -> dict[str, tuple[str, int]]:
        """Each port's direction, ``input`` or ``output``, and its width."""
        ports = {"aclk": ("input", 1), "aresetn": ("input", 1)}
        for stream, fields in self.streams.items():
            for signal, place in fields.items():
                inward = stream == "input"
                if signal == "ready":
                    inward = not inward
                # A port's last field is its highest, and so gives its width.
                ports[place.port] = ("input" if inward else "output", place.offset + place.width)
        for name, port in self.control_ports.items():
            member = AXI_LITE.members[name]
            ports[port] = ("input" if member.flow == Out else "output", member.shape)
        return ports

    def _fields(self, stream: AxiStream, stamps: dict[str, int]) -> dict[str, Field]:
        """Lay a stream's signals out on TDATA, TUSER and the handshake, each from bit 0 up."""
        data_width = self.formats[stream.data].width
        user = stream.user(self.config) | stamps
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
