"""The player in Verilog, which the stand-alone testbench and a simulation share."""

from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from hermite_model.errors import counted

from ..design.ports import CONTROL_OUTPUTS, MAX_PORT_WIDTH, MAX_READY_LATENCY, PortMap, in_domain
from ..stimulus.batch import LONG_STALL, LONG_STALL_FRAMES, SHARE_UNIT
from ..stimulus.clocks import first_half_periods
from .steps import FLICKER, POLL_CYCLES, POWER_UP_CYCLES, Op
from .template import indented, render
from .wiring import Wiring

WRITE_CHANNEL = 0
READ_CHANNEL = 1
RESPONSES = ("b", "r")
"""The prefixes of the AXI4-Lite signals that answer on those two channels."""
PAYLOADS = {"bresp": "bvalid", "rresp": "rvalid", "rdata": "rvalid"}
"""The AXI4-Lite outputs that mean something only while a valid is high, with that valid."""

# Xilinx's glbl holds every register for 100 ns.
_GLOBAL_RESET_CYCLES = 20


class JobList(IntEnum):
    """The lists of one job. The player reads those before the events, and writes the others."""

    STEPS = 0
    STALLS = 1
    """The main output's stalls. A second output's have the next number."""
    EXPECTED = 3
    """Only for waves: the slots of each word that is due. A second output's come next."""
    EVENTS = 5
    """Rows of an op and three numbers."""
    ACCEPTED = 6
    """The cycle in which each sample was taken."""
    WORDS = 7
    """Rows of a cycle, a stall and each slot. A second output's have the next number."""
    CHANGES = 9
    """Only for a traced job: rows of a cycle, a byte of the design's state and its new value."""


class Fault(IntEnum):
    """Why the player stops. Its code holds the kind, the output and the slot, a byte each."""

    HANG = 1
    SURPLUS = 2
    UNKNOWN_READY = 3
    UNKNOWN_VALID = 4
    UNKNOWN_WORD = 5
    VALID_IN_RESET = 6
    VALID_FELL = 7
    CHANGED = 8
    NOT_READY = 9
    # For the faults from here on, the testbench names no word of an output.
    RESPONSE_UNKNOWN = 10
    RESPONSE_IN_RESET = 11
    RESPONSE_UNASKED = 12
    RESPONSE_FELL = 13
    RESPONSE_CHANGED = 14
    REQUEST_READY_UNKNOWN = 15
    STRAY_DONE = 16
    DONE_AFTER_RESET = 17
    COMBINATIONAL_PATH = 18
    SIDEBAND_UNKNOWN = 19
    SIDEBAND_CHANGED = 20
    BYTE_ABSENT = 21

    def code(self, stream: int = 0, slot: int = 0) -> int:
        """The number by which the player reports it. On the control port a stream is a channel."""
        return (self << 16) | slot_code(stream, slot)

    @classmethod
    def of(cls, code: int) -> "Fault":
        """The kind of fault that a code stands for."""
        return cls(code >> 16)


def slot_code(stream: int, slot: int) -> int:
    """The number by which the player names a slot of an output's word."""
    return (stream << 8) | slot


class _Domain(NamedTuple):
    """The player's names for a clock, for its reset, and for the count of its edges in reset."""

    clock: str
    reset: str
    edges: str

    @classmethod
    def of(cls, ports: PortMap, number: int) -> "_Domain":
        has_own_reset = number and ports.other_clocks[number - 1].resets
        return cls(
            clock=in_domain("clock", number),
            reset=in_domain("reset", number) if has_own_reset else "reset",
            edges=in_domain("reset_edges", number),
        )


class _Watch(NamedTuple):
    """An output's clock, and the statement that watches the output on each of its edges."""

    clock: str
    watch: str


def _watches(ports: PortMap) -> Iterator[_Watch]:
    for stream, name in enumerate(ports.outputs):
        rules = ports.rules(name)
        domain = _Domain.of(ports, rules.clock)
        in_reset = "reset" if domain.reset == "reset" else f"reset || {domain.reset}"
        start = f"watch_output({stream}"
        if rules.only_when_ready:
            start = f"watch_gated_output({stream}, {rules.ready_latency}"
        yield _Watch(domain.clock, f"{start}, {in_reset}, {domain.edges});")


def player(wiring: Wiring, timeout_cycles: int) -> str:
    """Write the player, with the design's instance, as the inside of a module."""
    ports = wiring.ports
    global_reset = _GLOBAL_RESET_CYCLES if wiring.global_modules else 0
    constants = {
        "LENGTH": wiring.hardware.config.length,
        "STREAMS": len(ports.outputs),
        "SLOTS": wiring.slots,
        "TIMEOUT_CYCLES": timeout_cycles,
        "HAS_RESET": int(ports.reset is not None),
        "RESET_CYCLES": ports.reset_cycles,
        "POWER_UP_CYCLES": POWER_UP_CYCLES + ports.reset_cycles - 1 + global_reset,
        "ANSWERS": len(CONTROL_OUTPUTS),
        "POLL_CYCLES": POLL_CYCLES,
        "LONG_STALL": LONG_STALL,
        "LONG_STALL_FRAMES": LONG_STALL_FRAMES,
        "SHARE_UNIT": SHARE_UNIT,
        **{member.name: member.value for member in (*Op, *Fault)},
    }
    gated = [ports.rules(name).only_when_ready for name in ports.outputs]
    if any(gated):
        constants |= {
            "ONLY_WHEN_READY": sum(flag << stream for stream, flag in enumerate(gated)),
            "MAX_READY_LATENCY": MAX_READY_LATENCY,
            "FLICKER": FLICKER,
        }
    lines = (f"localparam {name} = {value};" for name, value in constants.items())
    return render(
        "player.v",
        constants=indented(lines, depth=1),
        wiring=indented(wiring.lines(), depth=1),
        widest=MAX_PORT_WIDTH,
        outputs=list(_watches(ports)),
        other_clocks=[_Domain.of(ports, index + 1) for index in range(len(ports.other_clocks))],
        ready_cycles=any(gated),
        addressed=bool(ports.addressing),
        drains=wiring.hardware.has_front_end,
        control=bool(ports.control),
        answers=CONTROL_OUTPUTS,
        payloads=PAYLOADS,
    ).rstrip()


def clock_values(ports: PortMap) -> dict[str, object]:
    """What the module around the player needs in order to make the other clocks."""
    words = [f"32'd{half_period}" for half_period in reversed(first_half_periods(ports))]
    return {
        "other_clocks": len(words),
        "first_half_periods": f"{{{', '.join(words)}}}" if words else "0",
    }


def fault_texts(wiring: Wiring) -> dict[int, str]:
    """The message for each fault's code. A hang has none, since its cause must be worked out."""
    ports = wiring.ports
    texts = {Fault.UNKNOWN_READY.code(): f"{ports.streams['input'].get('ready')} is X or Z"}
    for stream, (name, signal_slots) in enumerate(wiring.signal_slots.items()):
        valid = ports.streams[name]["valid"]
        texts |= {
            Fault.SURPLUS.code(stream): f"{valid} gave a word that was not due",
            Fault.UNKNOWN_VALID.code(stream): f"{valid} is X or Z",
            Fault.VALID_IN_RESET.code(stream): f"{valid} is not low in reset",
            Fault.VALID_FELL.code(stream): f"{valid} fell before its word was taken",
            Fault.STRAY_DONE.code(stream): f"{valid} rose with no start",
        }
        if ports.rules(name).only_when_ready:
            texts[Fault.NOT_READY.code(stream)] = not_ready(ports, name)
        if ports.addressing:
            texts[Fault.DONE_AFTER_RESET.code()] = done_after_reset(ports)
        for placed in signal_slots:
            signal = f"{placed.signal} ({placed.wire})"
            for slot in placed.slots:
                texts[Fault.UNKNOWN_WORD.code(stream, slot)] = f"{signal} is X or Z in a valid word"
                texts[Fault.CHANGED.code(stream, slot)] = f"{signal} changed during a stall"
    return texts | sideband_fault_texts(ports) | control_fault_texts(ports)


def not_ready(ports: PortMap, stream: str) -> str:
    """The message for a valid that is high outside a ready cycle."""
    wires = ports.streams[stream]
    if latency := ports.rules(stream).ready_latency:
        when = f"did not allow it {counted(latency, 'cycle')} before"
    else:
        when = "does not allow it (map it as valid if its word then waits)"
    return f"{wires['valid']} is high though {wires['ready']} {when}"


def done_after_reset(ports: PortMap) -> str:
    """The message for a ``done`` that is at the wrong level after a reset."""
    done = ports.streams["output"]["valid"]
    if ports.addressing and ports.addressing.done_is_event:
        return f"{done} is not low after a reset (map it as idle if that is what it says)"
    return f"{done} is not at the same level after every reset"


def sideband_fault_texts(ports: PortMap) -> dict[int, str]:
    """The message for each breach of a sideband's rules, by its code."""
    texts = {}
    for stream, name in enumerate(ports.outputs):
        for number, sideband in enumerate(ports.sidebands.get(name, ())):
            for fault, text in {
                Fault.SIDEBAND_UNKNOWN: sideband.UNKNOWN,
                Fault.SIDEBAND_CHANGED: sideband.CHANGED,
                Fault.BYTE_ABSENT: sideband.BYTE_ABSENT,
            }.items():
                texts[fault.code(stream, number)] = f"{sideband.wire} {text}"
    return texts


def control_fault_texts(ports: PortMap) -> dict[int, str]:
    """The message for each breach of AXI4-Lite's rules, by its code."""
    bus = ports.control
    if not bus:
        return {}
    texts = {}
    for channel, prefix in enumerate(RESPONSES):
        valid = bus[f"{prefix}valid"]
        if channel == READ_CHANNEL:
            payload = f"{bus['rresp']} or {bus['rdata']}"
            ready = str(bus["arready"])
        else:
            payload = str(bus["bresp"])
            ready = f"{bus['awready']} or {bus['wready']}"
        for fault, text in {
            Fault.RESPONSE_UNKNOWN: f"{valid} or {payload} is X or Z",
            Fault.RESPONSE_IN_RESET: f"{valid} is not low in reset",
            Fault.RESPONSE_UNASKED: f"{valid} is high, though no request waits for a response,",
            Fault.RESPONSE_FELL: f"{valid} fell before its response was taken",
            Fault.RESPONSE_CHANGED: f"{payload} changed while the response waited",
            Fault.REQUEST_READY_UNKNOWN: f"{ready} is X or Z",
        }.items():
            texts[fault.code(channel)] = text
    for number, name in enumerate(CONTROL_OUTPUTS):
        text = f"{bus[name]} follows an input with no register between, which AXI forbids,"
        texts[Fault.COMBINATIONAL_PATH.code(slot=number)] = text
    return texts
