"""The player in Verilog, which the stand-alone testbench and a soak share."""

from enum import IntEnum

from ..design.user_design import MAX_PORT_WIDTH
from ..stimulus.bursts import LONG_STALL_FRAMES
from .steps import LONG_STALL_CODE, SHARE_UNIT, Op
from .template import indented, render
from .wiring import Wiring

_POWER_UP_CYCLES = 4
_POLL_CYCLES = 100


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

    def code(self, stream: int = 0, slot: int = 0) -> int:
        return self << 16 | stream << 8 | slot

    @classmethod
    def of(cls, code: int) -> "Fault":
        return cls(code >> 16)


def player(wiring: Wiring, timeout_cycles: int) -> str:
    """The inside of a module, with the design's instance."""
    ports = wiring.ports
    constants = {
        "LENGTH": wiring.hardware.config.length,
        "STREAMS": len(ports.outputs),
        "SLOTS": wiring.slots,
        "TIMEOUT_CYCLES": timeout_cycles,
        "HAS_RESET": int(ports.reset is not None),
        "RESET_CYCLES": ports.reset_cycles,
        "POWER_UP_CYCLES": _POWER_UP_CYCLES + ports.reset_cycles - 1,
        "POLL_CYCLES": _POLL_CYCLES,
        "LONG_STALL": LONG_STALL_CODE,
        "LONG_STALL_FRAMES": LONG_STALL_FRAMES,
        "SHARE_UNIT": SHARE_UNIT,
        **{member.name: member.value for member in (*Op, *Fault)},
    }
    lines = (f"localparam {name} = {value};" for name, value in constants.items())
    parts = {"constants": indented(lines, 1), "wiring": indented(wiring.lines(), 1)}
    return render("player.v", widest=MAX_PORT_WIDTH, **parts).rstrip()


def fault_texts(wiring: Wiring) -> dict[int, str]:
    """By code, in the words of the cocotb monitor. A hang has none: it takes a diagnosis."""
    ports = wiring.ports
    texts = {Fault.UNKNOWN_READY.code(): f"{ports.streams['input'].get('ready')} is X or Z"}
    for stream, (name, signal_slots) in enumerate(wiring.signal_slots.items()):
        valid = ports.streams[name]["valid"]
        texts |= {
            Fault.SURPLUS.code(stream): f"{valid} gave a word that was not due",
            Fault.UNKNOWN_VALID.code(stream): f"{valid} is X or Z",
            Fault.VALID_IN_RESET.code(stream): f"{valid} is not low in reset",
            Fault.VALID_FELL.code(stream): f"{valid} fell before its word was taken",
        }
        for placed in signal_slots:
            signal = f"{placed.signal} ({placed.wire})"
            for slot in placed.slots:
                texts[Fault.UNKNOWN_WORD.code(stream, slot)] = f"{signal} is X or Z in a valid word"
                texts[Fault.CHANGED.code(stream, slot)] = f"{signal} changed during a stall"
    return texts
