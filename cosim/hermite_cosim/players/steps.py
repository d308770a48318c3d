"""A batch as the steps and stalls that a player carries out. The burst protocol stands here."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ..design.ports import FIRST, PortMap
from ..stimulus.batch import SHARE_UNIT, Access, Batch, Counts, Loading, StreamPart
from .recording import Reply

POWER_UP_CYCLES = 4
"""How long the first reset lasts, for a design that needs one cycle of it."""
POLL_CYCLES = 100
FLICKER = 0x4D1E_27B1
"""Where ready flickers, it takes these 32 bits in turn."""

# The flags of a step that sends a sample.
MISSING_FLAG = 1
LAST_FLAG = 2
ENDS_FRAME_FLAG = 4
FIRST_FLAG = 8
# The flag of a step that gives an address.
_HOLDS_START_FLAG = 1

# The value of a register access has the data in its low bits, and then a hex digit for each field.
_DATA_MASK = 0xFFFF_FFFF
_STROBES_SHIFT = 32
_DATA_LAG_SHIFT = 36
_READY_DELAY_SHIFT = 40
_POSTED_SHIFT = 44

# The columns of an array of steps.
STEP_COLUMNS = 4
_OP, _FLAGS, _COUNT, _VALUE = range(STEP_COLUMNS)

SETTLING_CYCLES = 4


class Op(IntEnum):
    """A step is an op, flags, a count and a value. docs/internals/formats.md explains each."""

    SAMPLE = 1
    EXPECT = 2
    AWAIT = 3
    PAUSE = 4
    RESET = 5
    WRITE = 6
    READ = 7
    POLL = 8
    CLOSE = 9
    END = 10
    ADDRESS = 11
    CLOCK = 12
    DRAIN = 13


PlayerStep = tuple[int, int, int, int]
"""An op, flags, a count and a value."""


def _step(op: Op, *, flags: int = 0, count: int = 0, value: int = 0) -> PlayerStep:
    return op, flags, count, value


END = _step(Op.END)


class _PlacedStep(NamedTuple):
    """A step other than a sample, with its place among the samples."""

    sample: int
    """The index in the batch of the sample that it goes before."""
    row: int
    """The row that it belongs to, which orders the steps between two rows."""
    step: PlayerStep


@dataclass(frozen=True, eq=False)
class Job:
    """All that a player needs to play one batch."""

    steps: Counts
    """One row for each step."""
    stalls: list[Counts]
    """For each output, the stall of each word that is due."""
    expected: Sequence[Counts] = ()
    """Only for waves: for each output, a row of slots for each word that is due."""
    traced: bool = False


def job_of(batch: Batch, ports: PortMap, due: dict[str, np.ndarray], replies: list[Reply]) -> Job:
    """Turn a batch into the steps and the stalls that play it.

    ``due`` flags each output's words in each row, and ``replies`` are those to the accesses.
    """
    counts = {name: mask.sum(axis=1) for name, mask in due.items() if name in ports.outputs}
    if batch.stream:
        others = list(_steps_in_stream(batch, batch.stream, ports, counts, replies))
        stalls = _stalls(batch, ports, due)
        for planned, wires, first in zip(
            stalls, ports.outputs.values(), batch.stream.first_stalls, strict=False
        ):
            if first and "ready" in wires:
                planned[0] = first
        return Job(_merged(_stream_steps(batch.stream, ports), others), stalls)
    others = sorted(_other_steps(batch, ports, counts, replies), key=attrgetter("sample", "row"))
    steps = _merged(sample_steps(batch, ports), others)
    if ports.addressing:
        steps = _with_addresses(steps, batch)
    return Job(steps, _stalls(batch, ports, due), traced=batch.traced)


def _merged(samples: Counts, others: list[_PlacedStep]) -> Counts:
    """Put the other steps, which are in order, among those of the samples."""
    pieces = []
    start = 0
    for sample, group in groupby(others, key=attrgetter("sample")):
        pieces += [samples[start:sample], np.array([other.step for other in group], np.int64)]
        start = sample
    return np.concatenate([*pieces, samples[start:]])


def _stalls(batch: Batch, ports: PortMap, due: dict[str, np.ndarray]) -> list[Counts]:
    """For each output, the stall of each word that is due. One with no ready is never stalled."""
    stalls = []
    for stream, (name, wires) in enumerate(ports.outputs.items()):
        mask = due[name]
        # A batch has one set of stalls for the main output, and one for any other.
        planned = batch.stalls[:, min(stream, 1), : mask.shape[1]][mask]
        stalls.append(planned if "ready" in wires else np.zeros_like(planned))
    return stalls


def _with_addresses(steps: Counts, batch: Batch) -> Counts:
    """The steps with each sample's address before it, and a pause before each late start."""
    count, length = batch.missing.shape
    in_order = Loading(np.tile(np.arange(length), (count, 1)), np.zeros(count, bool))
    loading = batch.loading or in_order
    places = np.flatnonzero(steps[:, _OP] == Op.SAMPLE)
    addresses = loading.addresses[batch.sent]
    row_starts = np.repeat(batch.sizes.cumsum() - batch.sizes, batch.sizes)
    written = steps[places[row_starts + addresses]]
    # The value and its flag for a gap move. The idles, and the mark of a frame's end, stay.
    other_flags = steps[places, _FLAGS] & ~MISSING_FLAG
    steps[places, _FLAGS] = other_flags | (written[:, _FLAGS] & MISSING_FLAG)
    steps[places, _VALUE] = written[:, _VALUE]

    late_ends = (batch.sizes.cumsum() - 1)[loading.late]
    before = np.zeros((len(places), STEP_COLUMNS), np.int64)
    before[:, _OP] = Op.ADDRESS
    before[:, _COUNT] = addresses
    before[late_ends, _FLAGS] = _HOLDS_START_FLAG
    # The next step that gives an address lets the start go.
    wait = [_step(Op.PAUSE, count=SETTLING_CYCLES, value=SHARE_UNIT), _step(Op.ADDRESS)]
    after = np.tile(wait, (len(late_ends), 1))
    where = np.concatenate([np.repeat(places[late_ends] + 1, len(wait)), places])
    return np.insert(steps, where, np.vstack([after, before]), axis=0)


def access_of(step: PlayerStep) -> Access:
    """The access that a step of the ops ``WRITE``, ``READ`` and ``POLL`` stands for."""
    op, _, address, value = step

    def digit(shift: int) -> int:
        return (value >> shift) & 0xF

    lag = digit(_DATA_LAG_SHIFT)  # in two's complement
    return Access(
        word=0,
        address=address,
        value=(value & _DATA_MASK) if op == Op.WRITE else None,
        until_zero=op == Op.POLL,
        strobes=digit(_STROBES_SHIFT),
        data_lag=lag - 16 if lag >= 8 else lag,
        ready_delay=digit(_READY_DELAY_SHIFT),
        posted=bool(digit(_POSTED_SHIFT)),
    )


def _access_step(access: Access, reply: Reply) -> PlayerStep:
    """The step that makes an access, and expects that reply."""
    if access.value is None:
        op = Op.POLL if access.until_zero else Op.READ
        value = reply.value
    else:
        op = Op.WRITE
        value = access.value
    value |= access.strobes << _STROBES_SHIFT
    value |= (access.data_lag % 16) << _DATA_LAG_SHIFT
    value |= access.ready_delay << _READY_DELAY_SHIFT
    value |= access.posted << _POSTED_SHIFT
    return _step(op, flags=reply.response, count=access.address, value=value)


def sample_steps(batch: Batch, ports: PortMap) -> Counts:
    """The steps that send a batch's words."""
    sent = batch.sent
    missing = batch.missing[sent]
    row_ends = batch.sizes.cumsum() - 1
    row_starts = row_ends + 1 - batch.sizes
    steps = np.empty((len(missing), STEP_COLUMNS), np.int64)
    steps[:, _OP] = Op.SAMPLE
    steps[:, _FLAGS] = missing  # which is MISSING_FLAG
    steps[row_ends, _FLAGS] += LAST_FLAG * batch.closed + ENDS_FRAME_FLAG * batch.is_frame
    if FIRST in ports.streams["input"]:
        steps[row_starts, _FLAGS] += FIRST_FLAG
    steps[:, _COUNT] = np.maximum(batch.idles[sent], ports.min_idle)
    first_idles = batch.idles[:, 0] + (ports.frame_gap or 0)
    steps[row_starts, _COUNT] = np.maximum(first_idles, ports.min_idle)
    steps[:, _VALUE] = batch.samples[sent]
    if "missing" not in ports.streams["input"]:
        # A design with no flag for a gap is sent the zero that stands for it.
        steps[missing, _VALUE] = 0
    return steps


def _other_steps(
    batch: Batch, ports: PortMap, counts: dict[str, Counts], replies: list[Reply]
) -> Iterator[_PlacedStep]:
    """Yield each burst's steps other than its samples.

    ``counts`` has, for each output, the count of words that are due in each row.
    """
    samples_before = [0, *batch.sizes.cumsum().tolist()]
    words_before = {name: [0, *counts[name].cumsum().tolist()] for name in ports.outputs}
    main_words_before = words_before["output"]
    next_replies = iter(replies)
    must_wait = _must_wait(batch, ports)
    new_rates = _new_rates(batch)
    has_steps = must_wait | batch.accesses.astype(bool) | new_rates.any(axis=1)
    settling = 0 if ports.addressing else _settling_cycles(ports)
    first = 0
    for last in batch.last_rows.tolist():
        words = [before[last + 1] - before[first] for before in words_before.values()]
        for stream, count in enumerate(words):
            expect = _step(Op.EXPECT, flags=stream, count=count)
            yield _PlacedStep(samples_before[first], first, expect)
        for row in (first + np.flatnonzero(has_steps[first : last + 1])).tolist():
            start = samples_before[row]
            for clock in np.flatnonzero(new_rates[row]).tolist():
                assert batch.half_periods is not None
                rate = _step(Op.CLOCK, flags=clock + 1, count=batch.half_periods[row, clock])
                yield _PlacedStep(start, row, rate)
            if must_wait[row] and row > first:
                earlier_words = main_words_before[row] - main_words_before[first]
                yield _PlacedStep(start, row, _step(Op.AWAIT, count=earlier_words))
                yield _PlacedStep(start, row, _step(Op.PAUSE, count=settling))
            for access in batch.accesses[row]:
                step = _access_step(access, next(next_replies))
                yield _PlacedStep(start + access.word, row, step)
        for step in _burst_ending(batch, last, ports, words):
            yield _PlacedStep(samples_before[last + 1], last, step)
        first = last + 1


def _stream_steps(stream: StreamPart, ports: PortMap) -> Counts:
    """The steps that send a stream's samples."""
    sent = slice(stream.start, stream.stop)
    missing = stream.pulses.missing[sent]
    steps = np.empty((len(missing), STEP_COLUMNS), np.int64)
    steps[:, _OP] = Op.SAMPLE
    steps[:, _FLAGS] = missing  # which is MISSING_FLAG
    steps[:, _COUNT] = np.maximum(stream.idles, ports.min_idle)
    steps[:, _VALUE] = np.where(missing, stream.junk, stream.pulses.samples[sent])
    return steps


def _steps_in_stream(
    batch: Batch,
    stream: StreamPart,
    ports: PortMap,
    counts: dict[str, Counts],
    replies: list[Reply],
) -> Iterator[_PlacedStep]:
    """Yield the steps of a stream other than its samples, in order."""
    words = np.column_stack([counts[name].cumsum() for name in ports.outputs]).tolist()
    for output, count in enumerate(words[-1]):
        yield _PlacedStep(0, 0, _step(Op.EXPECT, flags=output, count=count))
    for access, reply in zip(batch.accesses[0], replies, strict=True):
        yield _PlacedStep(0, 0, _access_step(access, reply))

    if stream.is_paced:
        for row, completion in enumerate((stream.pulses.completions - stream.start).tolist()):
            for output, count in enumerate(words[row]):
                yield _PlacedStep(completion + 1, row, _step(Op.AWAIT, flags=output, count=count))
    if stream.may_lose:
        ending = [_step(Op.DRAIN, count=stream.quiet_cycles, value=2 * SHARE_UNIT), _step(Op.CLOSE)]
        # The last pulse finds room, and so shows the count of all those that were lost.
        yield _PlacedStep(int(stream.pulses.time[-1]) - stream.start, 0, ending[0])
    else:
        ending = list(_burst_ending(batch, len(batch) - 1, ports, words[-1]))
    if stream.ends_in_reset and not batch.resets[-1]:
        ending.insert(-1, _step(Op.RESET, count=ports.reset_cycles))
    yield from (_PlacedStep(stream.stop - stream.start, 0, step) for step in ending)


def _new_rates(batch: Batch) -> np.ndarray:
    """For each row, flag the other clocks whose rate it sets. The first row sets them all."""
    if batch.half_periods is None:
        return np.zeros((len(batch), 0), bool)
    return np.diff(batch.half_periods, axis=0, prepend=0) != 0


def _settling_cycles(ports: PortMap) -> int:
    """The time that a design gets to come to rest, which is a few cycles of its slowest clock."""
    slowest = min((clock.ratios[0] for clock in ports.other_clocks), default=1)
    return math.ceil(SETTLING_CYCLES / min(slowest, 1))


def _must_wait(batch: Batch, ports: PortMap) -> np.ndarray:
    """Flag the rows that can only be sent safely once the one before has come out.

    With no ready to ask, that is so behind a frame that is stalled, or that must be padded.
    """
    if not ports.overlaps:
        return np.ones(len(batch), bool)
    if "ready" in ports.streams["input"]:
        return np.zeros(len(batch), bool)
    stallable = [n for n, wires in enumerate(ports.outputs.values()) if "ready" in wires]
    is_stalled = batch.stalls[:, stallable].any(axis=(1, 2))
    if any(ports.rules(name).ready_latency for name in ports.outputs):
        # A stall then falls on a later word, which may be another frame's.
        is_stalled = np.logical_or.accumulate(is_stalled)
    is_short = batch.sizes < batch.missing.shape[1]
    return np.roll(is_stalled | is_short, 1)


def _burst_ending(batch: Batch, row: int, ports: PortMap, words: list[int]) -> Iterator[PlayerStep]:
    """The steps after a burst's last ``row``: a reset, or a wait for each output's ``words``."""
    if reset := batch.resets[row]:
        yield _step(Op.AWAIT, count=min(reset.words_out, words[0]))
        yield _step(Op.PAUSE, count=reset.delay, value=reset.share)
        yield _step(Op.RESET, count=reset.cycles + ports.reset_cycles - 1)
    else:
        for stream, count in enumerate(words):
            yield _step(Op.AWAIT, flags=stream, count=count)
        if row + 1 < len(batch):
            yield _step(Op.PAUSE, count=_settling_cycles(ports))
        else:  # long enough for a stray word to show
            yield _step(Op.PAUSE, count=2 * batch.missing.shape[1], value=2 * SHARE_UNIT)
    yield _step(Op.CLOSE)
