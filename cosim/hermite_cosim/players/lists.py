"""What passes to a simulator and back: numbered files, each a list of 64-bit integers."""

from pathlib import Path

import numpy as np

from hermite_model import ToolError
from hermite_model.fixedpoint.formats import Codes

from ..stimulus.batch import Counts
from .recording import PortRecording, Reply, Trace
from .steps import END, Job, Op
from .verilog import Fault, List, fault_texts
from .wiring import SLOT_BITS, SignalSlots, Wiring

_NATIVE = 1 << 61


def write_job(folder: Path, number: int, job: Job) -> None:
    """Leave a job where the player will look for it."""
    for index, stalls in enumerate(job.stalls):
        _path(folder, number, List.STALLS + index).write_bytes(stalls.data)
    with _path(folder, number, List.STEPS).open("wb") as file:
        file.writelines([job.steps.data, np.array(END, np.int64).data])


def read_job(folder: Path, number: int, outputs: int) -> Job:
    """Take a job, for a player in Python."""
    stalls = [_take(folder, number, List.STALLS + index) for index in range(outputs)]
    return Job(_take(folder, number, List.STEPS, 4)[:-1], stalls)


def read_recording(folder: Path, number: int, wiring: Wiring) -> PortRecording:
    """Take the Verilog player's answer to a job."""
    _path(folder, number, List.STEPS).unlink()
    events = _take(folder, number, List.EVENTS, 4)
    recording = PortRecording(accepted=_take(folder, number, List.ACCEPTED))
    closes, words_in_all = events[events[:, 0] == Op.CLOSE], 0
    for stream, (name, signal_slots) in enumerate(wiring.signal_slots.items()):
        _path(folder, number, List.STALLS + stream).unlink()
        words = _take(folder, number, List.WORDS + stream, wiring.slots + 2)
        cycles, stalls, *slots = words.T
        values = {placed.signal: _values(placed, slots) for placed in signal_slots}
        recording.outputs[name] = Trace(values, cycles, np.abs(stalls), closes[:, 1 + stream])
        words_in_all += len(words)
    for op, *numbers in events[events[:, 0] != Op.CLOSE].tolist():
        if op == Op.RESET:
            recording.resets.append((numbers[0], bool(numbers[1])))
        elif op == Op.READ:
            recording.replies[numbers[0]] = Reply(*numbers[1:])
    op, fault, cycle, given = events[-1].tolist() if len(events) else (0, 0, 0, 0)
    if (op, given) != (Op.END, words_in_all + len(recording.accepted)):
        raise ToolError(f"the simulator could not write all of its results in {folder}")
    recording.hung = fault == Fault.HANG.code()
    # The scoreboard counts the words itself.
    if fault and Fault.of(fault) not in (Fault.HANG, Fault.SURPLUS):
        recording.faults.append(f"{fault_texts(wiring)[fault]} at cycle {cycle}")
    return recording


def _path(folder: Path, number: int, index: int) -> Path:
    return folder / f"{number}.{index:d}"


def _take(folder: Path, number: int, index: int, columns: int = 0) -> Counts:
    path = _path(folder, number, index)
    numbers = np.fromfile(path, np.int64)
    path.unlink()
    return numbers[: len(numbers) // columns * columns].reshape(-1, columns) if columns else numbers


def _values(placed: SignalSlots, slots: list[Counts]) -> Codes:
    """As int64 where that leaves room for arithmetic, and otherwise as Python's integers."""
    *lows, top = (np.ascontiguousarray(slots[slot]) for slot in placed.slots)
    lowest = -_NATIVE if placed.signed else 0
    if not lows and lowest <= top.min(initial=0) and top.max(initial=0) < _NATIVE:
        return top
    values = (top if placed.signed else top.view(np.uint64)).astype(object)
    for low in reversed(lows):
        values = values << SLOT_BITS | low.view(np.uint64).astype(object)
    return values
