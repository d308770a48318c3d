"""The player in Verilog, which the stand-alone testbench and a simulation share."""

from enum import IntEnum

from ..design.ports import MAX_PORT_WIDTH, PortMap
from ..stimulus.batch import LONG_STALL, LONG_STALL_FRAMES, SHARE_UNIT
from .steps import POLL_CYCLES, POWER_UP_CYCLES, Op
from .template import indented, render
from .wiring import Wiring

RESPONSES = ("b", "r")
"""The AXI4-Lite channels that answer a write and a read."""

# Xilinx's glbl holds every register for 100 ns.
_GLOBAL_RESET_CYCLES = 20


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
    RESPONSE_UNKNOWN = 9
    RESPONSE_IN_RESET = 10
    RESPONSE_UNASKED = 11
    RESPONSE_FELL = 12
    RESPONSE_CHANGED = 13
    REQUEST_READY_UNKNOWN = 14
    STRAY_DONE = 15

    def code(self, stream: int = 0, slot: int = 0) -> int:
        """The number by which the player reports it. On the control port a stream is a channel."""
        return self << 16 | stream << 8 | slot

    @classmethod
    def of(cls, code: int) -> "Fault":
        """The kind of fault that a code stands for."""
        return cls(code >> 16)


def player(wiring: Wiring, timeout_cycles: int) -> str:
    """The inside of a module, with the design's instance."""
    ports, global_reset = wiring.ports, _GLOBAL_RESET_CYCLES * bool(wiring.global_modules)
    constants = {
        "LENGTH": wiring.hardware.config.length,
        "STREAMS": len(ports.outputs),
        "SLOTS": wiring.slots,
        "TIMEOUT_CYCLES": timeout_cycles,
        "HAS_RESET": int(ports.reset is not None),
        "RESET_CYCLES": ports.reset_cycles,
        "POWER_UP_CYCLES": POWER_UP_CYCLES + ports.reset_cycles - 1 + global_reset,
        "POLL_CYCLES": POLL_CYCLES,
        "LONG_STALL": LONG_STALL,
        "LONG_STALL_FRAMES": LONG_STALL_FRAMES,
        "SHARE_UNIT": SHARE_UNIT,
        **{member.name: member.value for member in (*Op, *Fault)},
    }
    lines = (f"localparam {name} = {value};" for name, value in constants.items())
    parts = {"constants": indented(lines, 1), "wiring": indented(wiring.lines(), 1)}
    return render("player.v", widest=MAX_PORT_WIDTH, control=bool(ports.control), **parts).rstrip()


def fault_texts(wiring: Wiring) -> dict[int, str]:
    """What each code means. A hang has no text: it takes a diagnosis."""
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
        for placed in signal_slots:
            signal = f"{placed.signal} ({placed.wire})"
            for slot in placed.slots:
                texts[Fault.UNKNOWN_WORD.code(stream, slot)] = f"{signal} is X or Z in a valid word"
                texts[Fault.CHANGED.code(stream, slot)] = f"{signal} changed during a stall"
    return texts | control_fault_texts(ports)


def control_fault_texts(ports: PortMap) -> dict[int, str]:
    """What each breach of AXI4-Lite's rules is called, by its code."""
    bus, texts = ports.control, {}
    for channel, letter in enumerate(RESPONSES if bus else ()):
        valid, payload = bus[f"{letter}valid"], str(bus[f"{letter}resp"])
        payload += f" or {bus['rdata']}" * channel
        ready = bus["arready"] if channel else f"{bus['awready']} or {bus['wready']}"
        for fault, text in {
            Fault.RESPONSE_UNKNOWN: f"{valid} or {payload} is X or Z",
            Fault.RESPONSE_IN_RESET: f"{valid} is not low in reset",
            Fault.RESPONSE_UNASKED: f"{valid} is high, though no request waits for a response,",
            Fault.RESPONSE_FELL: f"{valid} fell before its response was taken",
            Fault.RESPONSE_CHANGED: f"{payload} changed while the response waited",
            Fault.REQUEST_READY_UNKNOWN: f"{ready} is X or Z",
        }.items():
            texts[fault.code(channel)] = text
    return texts
