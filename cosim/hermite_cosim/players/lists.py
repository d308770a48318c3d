"""What passes to a simulator and back: numbered files, each a list of 64-bit integers."""

from pathlib import Path

import numpy as np

from hermite_hdl.cores.core import Words
from hermite_model import ToolError
from hermite_model.fixedpoint.formats import Codes, Flags

from ..stimulus.batch import Counts
from .link import BUSY_VALUE, Stepping
from .recording import PortRecording, Reply, Trace
from .steps import END, STEP_COLUMNS, Job, Op
from .verilog import Fault, JobList, fault_texts
from .wiring import SLOT_BITS, SignalSlots, Wiring

_NATIVE_LIMIT = 1 << 61
"""Values below this in magnitude are kept as int64, which leaves room for arithmetic."""
_EVENT_COLUMNS = 4


def write_job(folder: Path, number: int, job: Job) -> None:
    """Leave a job where the player will look for it."""
    for index, stalls in enumerate(job.stalls):
        _path(folder, number, JobList.STALLS + index).write_bytes(stalls.data)
    for index, words in enumerate(job.expected):
        _path(folder, number, JobList.EXPECTED + index).write_bytes(words.data)
    if job.traced:
        _path(folder, number, JobList.CHANGES).touch()
    with _path(folder, number, JobList.STEPS).open("wb") as file:
        file.writelines([job.steps.data, np.array(END, np.int64).data])


def read_job(folder: Path, number: int, stepping: Stepping) -> Job:
    """Take a job, for a player in Python."""
    streams = range(len(stepping.ports.outputs))
    stalls = [_take(folder, number, JobList.STALLS + stream) for stream in streams]
    expected = []
    if slots := stepping.expected_slots:
        expected = [
            _take_rows(folder, number, JobList.EXPECTED + stream, columns=slots)
            for stream in streams
        ]
    steps = _take_rows(folder, number, JobList.STEPS, columns=STEP_COLUMNS)
    return Job(steps[:-1], stalls, expected)  # without the step that ends the list


def read_recording(folder: Path, number: int, wiring: Wiring) -> PortRecording:
    """Take the Verilog player's answer to a job."""
    _path(folder, number, JobList.STEPS).unlink()
    events = _take_rows(folder, number, JobList.EVENTS, columns=_EVENT_COLUMNS)
    is_close = events[:, 0] == Op.CLOSE
    recording = PortRecording(accepted=_take(folder, number, JobList.ACCEPTED))
    if _path(folder, number, JobList.CHANGES).exists():
        recording.changes = _without_busy(_take_rows(folder, number, JobList.CHANGES, columns=3))
    for stream, (name, signal_slots) in enumerate(wiring.signal_slots.items()):
        _path(folder, number, JobList.STALLS + stream).unlink()
        _path(folder, number, JobList.EXPECTED + stream).unlink(missing_ok=True)
        words = _take_rows(folder, number, JobList.WORDS + stream, columns=2 + wiring.slots)
        cycles, stalls, *slots = words.T
        recording.outputs[name] = Trace(
            values={placed.signal: _values(placed, slots) for placed in signal_slots},
            cycles=cycles,
            waits=np.abs(stalls),
            closes=events[is_close, 1 + stream],
        )
    for op, *numbers in events[~is_close].tolist():
        if op == Op.RESET:
            cycle, was_stalled, _ = numbers
            recording.resets.append((cycle, bool(was_stalled)))
        elif op == Op.READ:
            access, response, value = numbers
            recording.replies[access] = Reply(response, value)

    # The last event says how the job ended, and how many samples and words were written.
    op, fault, cycle, written = events[-1].tolist() if len(events) else (0, 0, 0, 0)
    found = len(recording.accepted) + sum(len(trace.cycles) for trace in recording.outputs.values())
    if op != Op.END or written != found:
        raise ToolError(f"the simulator could not write all of its results in {folder}")
    recording.hung = fault == Fault.HANG.code()
    # The scoreboard counts the words itself.
    if fault and Fault.of(fault) not in (Fault.HANG, Fault.SURPLUS):
        recording.faults.append(f"{fault_texts(wiring)[fault]} at cycle {cycle}")
    return recording


def expected_slots(wiring: Wiring, stream: str, words: Words, due: Flags) -> Counts:
    """Lay out the words that are due on a stream as the player keeps those that it takes."""
    slots = np.zeros((int(due.sum()), wiring.slots), np.uint64)
    for placed in wiring.signal_slots[stream]:
        values = words[placed.signal][due].astype(object)
        for slot in placed.slots:
            slots[:, slot] = values % (1 << SLOT_BITS)
            values = values >> SLOT_BITS
    return slots.view(np.int64)


def _without_busy(changes: Counts) -> Counts:
    """Drop every change of the bytes that turned out to change all the time."""
    _, places, values = changes.T
    return changes[~np.isin(places, places[values == BUSY_VALUE])]


def _path(folder: Path, number: int, index: int) -> Path:
    return folder / f"{number}.{index:d}"


def _take(folder: Path, number: int, index: int) -> Counts:
    """Read one list of a job, and remove its file."""
    path = _path(folder, number, index)
    numbers = np.fromfile(path, np.int64)
    path.unlink()
    return numbers


def _take_rows(folder: Path, number: int, index: int, *, columns: int) -> Counts:
    """Take a list as a table. A last row that is not complete is dropped."""
    numbers = _take(folder, number, index)
    rows = len(numbers) // columns
    return numbers[: rows * columns].reshape(rows, columns)


def _values(placed: SignalSlots, slots: list[Counts]) -> Codes:
    """Join a signal's slots into its values: as int64 if they are small, or Python's integers."""
    *lows, top = (np.ascontiguousarray(slots[slot]) for slot in placed.slots)
    lowest = -_NATIVE_LIMIT if placed.signed else 0
    if not lows and lowest <= top.min(initial=0) and top.max(initial=0) < _NATIVE_LIMIT:
        return top
    values = (top if placed.signed else top.view(np.uint64)).astype(object)
    for low in reversed(lows):
        values = (values << SLOT_BITS) | low.view(np.uint64).astype(object)
    return values
