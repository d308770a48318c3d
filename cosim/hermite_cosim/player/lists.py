"""What passes to a soak's simulator and back: lists of 64-bit integers."""

from enum import IntEnum
from typing import Any

import numpy as np

from hermite_model.fixedpoint.formats import Codes

from ..checking.reference import Reference
from ..stimulus.bursts import Counts, Recording, Reply, Trace
from .steps import stalls_of, steps_of
from .verilog import Fault, fault_texts
from .wiring import SLOT_BITS, SignalSlots, Wiring

_NATIVE = 1 << 61


class ToPlayer(IntEnum):
    STEPS = 0
    STALLS = 1
    """And one more for each further output."""


class FromPlayer(IntEnum):
    FAULTS = 0
    RESETS = 1
    REPLIES = 2
    ACCEPTED = 3
    WORDS = 4
    """From here on, for each output, its cycles and then each of its slots."""


def answer_lists(wiring: Wiring) -> int:
    return FromPlayer.WORDS + len(wiring.signal_slots) * (wiring.slots + 1)


def job_of(wiring: Wiring, reference: Reference, *, final: bool) -> list[Counts]:
    steps = steps_of(reference, wiring.ports, final=final)
    return [steps.ravel(), *stalls_of(reference, wiring.ports).values()]


def recording_of(wiring: Wiring, job: list[Counts], answer: list[Counts]) -> Recording:
    # The scoreboard takes arrays wherever a recording has lists, and judges them faster.
    lists: list[Any] = answer
    outputs = {}
    for stream, (name, signal_slots) in enumerate(wiring.signal_slots.items()):
        cycles, *slots = lists[FromPlayer.WORDS + stream * (wiring.slots + 1) :]
        values: dict[str, Any] = {placed.signal: _values(placed, slots) for placed in signal_slots}
        waits: Any = np.abs(job[ToPlayer.STALLS + stream][: len(cycles)])
        outputs[name] = Trace(values, cycles, waits)
    replies = [Reply(*pair) for pair in answer[FromPlayer.REPLIES].reshape(-1, 2).tolist()]
    recording = Recording(outputs, lists[FromPlayer.ACCEPTED], replies=replies)
    for cycle, stalled in answer[FromPlayer.RESETS].reshape(-1, 2).tolist():
        recording.reset_at, recording.stalled_at_reset = cycle, bool(stalled)
    for code, cycle in answer[FromPlayer.FAULTS].reshape(-1, 2).tolist():
        recording.hung = Fault.of(code) is Fault.HANG
        # The scoreboard counts the words itself.
        if Fault.of(code) not in (Fault.HANG, Fault.SURPLUS):
            recording.faults.append(f"{fault_texts(wiring)[code]} at cycle {cycle}")
    return recording


def _values(placed: SignalSlots, slots: list[Counts]) -> Codes:
    """As int64 where that leaves room for arithmetic, and otherwise as Python's integers."""
    *lows, top = (slots[slot] for slot in placed.slots)
    lowest = -_NATIVE if placed.signed else 0
    if not lows and lowest <= top.min(initial=0) and top.max(initial=0) < _NATIVE:
        return top
    values = (top if placed.signed else top.view(np.uint64)).astype(object)
    for low in reversed(lows):
        values = values << SLOT_BITS | low.view(np.uint64).astype(object)
    return values
