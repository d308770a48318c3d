"""The Verilog that joins the player to a design's ports."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from hermite_hdl.cores.hardware import Hardware
from hermite_model import InputError
from hermite_model.errors import quoted

from ..design.connections import Connections
from ..design.ports import (
    CONTROL_OUTPUTS,
    HANDSHAKE,
    IDENTIFIER,
    PATH,
    SIGNED,
    PortMap,
    Wire,
    full_name,
    signal_widths,
)
from ..design.sources import MAX_SOURCES, Design, instantiation, verilog_literal
from .instances import VALID_PIN, DeclaredInstance, Instance, UnseenInstance

SLOT_BITS = 64
"""The player keeps an output word in slots of this many bits. A wide signal takes several."""


@dataclass(frozen=True)
class SignalSlots:
    """Where the player keeps one signal of an output word."""

    signal: str
    wire: Wire
    slots: range

    @property
    def signed(self) -> bool:
        """Whether the signal is a two's complement number."""
        return self.signal in SIGNED

    @property
    def bits(self) -> str:
        """Its part of the player's ``word``, in Verilog."""
        return f"word[{SLOT_BITS * self.slots.stop - 1}:{SLOT_BITS * self.slots.start}]"


class ExpectedSignal(NamedTuple):
    """A signal in the waves that shows what one of the design's should be."""

    name: str
    stream: int
    offset: int
    """The place of its lowest bit in the word that is due on its stream."""
    width: int


@dataclass(frozen=True)
class Wiring:
    """How the player is joined to one design."""

    hardware: Hardware
    top: str
    ports: PortMap
    parameters: Mapping[str, str] = field(default_factory=dict)
    connections: Connections | None = None
    global_modules: tuple[str, ...] = ()

    @classmethod
    def of(cls, hardware: Hardware, design: Design) -> "Wiring":
        """The wiring of a design whose sources are at hand."""
        sources = design.sources
        parameters = {} if sources.vhdl else sources.parameters
        return cls(
            hardware,
            sources.top,
            design.ports,
            parameters=parameters,
            connections=design.connections,
            global_modules=sources.global_modules,
        )

    def __post_init__(self) -> None:
        # All of a user's text that goes into Verilog is checked here, or comes from a parser.
        if len(self.parameters) > MAX_SOURCES:
            raise InputError(f"at most {MAX_SOURCES} parameters")
        wrong = [name for name in (self.top, *self.parameters) if not IDENTIFIER.fullmatch(name)]
        wrong += [path for path in self.ports.paths if not PATH.fullmatch(path)]
        if wrong:
            raise InputError(f"{quoted(wrong[0])} is not the name of a module, port or parameter")
        for name, value in self.parameters.items():
            verilog_literal(name, value)

    @cached_property
    def signal_slots(self) -> dict[str, list[SignalSlots]]:
        """For each output stream, the slots of each of its signals."""
        return {stream: self._slots_of(stream) for stream in self.ports.outputs}

    def _slots_of(self, stream: str) -> list[SignalSlots]:
        """Lay out a stream's word. Numbers come before the flags that follow from them."""
        numbers = self.hardware.formats
        widths = signal_widths(self.hardware, stream)
        wires = self.ports.streams[stream]
        placed = []
        start = 0
        for signal in sorted(widths, key=lambda signal: signal not in numbers):
            if signal in wires and signal not in HANDSHAKE:
                stop = start + math.ceil(widths[signal] / SLOT_BITS)
                placed.append(SignalSlots(signal, wires[signal], range(start, stop)))
                start = stop
        return placed

    @property
    def slots(self) -> int:
        """The count of slots in the widest output's word."""
        return max(
            placed.slots.stop
            for signal_slots in self.signal_slots.values()
            for placed in signal_slots
        )

    @property
    def expected_signals(self) -> list[ExpectedSignal]:
        """One for each signal that is compared, as wide as the design's."""
        signals = []
        for stream, (name, signal_slots) in enumerate(self.signal_slots.items()):
            for placed in signal_slots:
                ours = signal_widths(self.hardware, name)[placed.signal]
                signal = ExpectedSignal(
                    name="expected_" + re.sub(r"\W", "_", full_name(name, placed.signal)),
                    stream=stream,
                    offset=SLOT_BITS * placed.slots.start,
                    width=min(self.ports.width(placed.wire, ours), SLOT_BITS * len(placed.slots)),
                )
                signals.append(signal)
        return signals

    @cached_property
    def instance(self) -> Instance:
        """The design's instance, which knows how to reach each of its ports."""
        if self.connections:
            return DeclaredInstance(self.connections)
        return UnseenInstance(self.hardware, self.ports)

    def lines(self) -> Iterator[str]:
        """The design's instance, and the tasks that read its outputs."""
        for stream, name in enumerate(self.ports.outputs):
            yield f"wire {name}_ready = out_ready[{stream}];"
        yield from self.instance_lines()
        yield from self._handshake_lines()
        yield ""
        yield from self._word_lines()
        yield from self._sideband_lines()

    def instance_lines(self) -> Iterator[str]:
        """The design's instance, with an input that takes a word if ``in_ready`` is high."""
        rules = self.ports.rules("input")
        for name in self.global_modules:
            yield f"{name} {name} ();"
        yield f"wire {VALID_PIN} = in_valid{' && in_ready' if rules.only_when_ready else ''};"
        yield from self.instance.lines(instantiation(self.top, self.parameters))
        wire = self.ports.streams["input"].get("ready")
        ready = self.instance.read(wire) if wire else "1"
        if rules.ready_latency:
            yield f"reg [{rules.ready_latency - 1}:0] in_was_ready = 0;"
            in_reset = "reset ? 0 : " if self.ports.reset else ""
            yield f"always @(posedge clock) in_was_ready <= {in_reset}{{in_was_ready, {ready}}};"
            ready = f"in_was_ready[{rules.ready_latency - 1}]"
        yield f"assign in_ready = {ready};"

    def _handshake_lines(self) -> Iterator[str]:
        """The assignments of the design's control outputs and its valids."""
        ports = self.ports
        read = self.instance.read
        if ports.control:
            for name in CONTROL_OUTPUTS:
                yield f"assign {name} = {read(ports.control[name])};"
        for stream, wires in enumerate(ports.outputs.values()):
            valid = "answering" if ports.addressing else read(wires["valid"])
            yield f"assign out_valid[{stream}] = {valid};"

    def _word_lines(self) -> Iterator[str]:
        """The task that reads an output word into its slots."""
        yield "task read_word;"
        yield "  begin"
        yield "    word = 0;"
        for stream, signal_slots in enumerate(self.signal_slots.values()):
            yield f"    if (s == {stream}) begin"
            for placed in signal_slots:
                value = self.instance.read(placed.wire, in_word=True)
                if placed.signed:
                    value = f"$signed({value})"
                yield f"      {placed.bits} = {value};"
            yield "    end"
        yield "  end"
        yield "endtask"

    def _sideband_lines(self) -> Iterator[str]:
        """The task that holds the sidebands of a valid word to their rules."""
        checks = []
        for stream, name in enumerate(self.ports.outputs):
            for number, sideband in enumerate(self.ports.sidebands.get(name, ())):
                now = f"{name}_sideband{number}"
                held = f"{now}_held"
                high = f"{sideband.width}'h{sideband.high_bits:x}"
                where = f"{stream}, {number}"
                yield f"wire [{sideband.width - 1}:0] {now} = {self.instance.read(sideband.wire)};"
                yield f"reg [{sideband.width - 1}:0] {held};"
                checks += [
                    f"if (s == {stream}) begin",
                    f"  if (^{now} === 1'bx) breach(SIDEBAND_UNKNOWN, {where});",
                    f"  if (({now} & {high}) != {high}) breach(BYTE_ABSENT, {where});",
                    f"  if (holding[s] && {now} != {held}) breach(SIDEBAND_CHANGED, {where});",
                    f"  {held} = {now};",
                    "end",
                ]
        yield "task watch_sidebands;"
        yield "  begin"
        yield from (f"    {line}" for line in checks)
        yield "  end"
        yield "endtask"
