"""A batch as the steps and stalls that a player carries out. The burst protocol stands here."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain

import numpy as np

from ..design.ports import PortMap
from ..stimulus.batch import SHARE_UNIT, Access, Batch, Counts, Loading
from .recording import Reply

POWER_UP_CYCLES = 4
"""How long the first reset lasts, for a design that needs one cycle of it."""
POLL_CYCLES = 100

_SETTLING_CYCLES = 4


class Op(IntEnum):
    """A step is an op, flags, a count and a value. docs/reference/vectors.md explains each."""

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


PlayerStep = tuple[int, int, int, int]
END: PlayerStep = (Op.END, 0, 0, 0)


@dataclass(frozen=True, eq=False)
class Job:
    """All that a player needs to play one batch."""

    steps: Counts
    """One row for each step."""
    stalls: list[Counts]
    """For each output, one for each word that is due."""


def job_of(batch: Batch, ports: PortMap, due: dict[str, np.ndarray], replies: list[Reply]) -> Job:
    """``due`` flags each output's words in each row, and ``replies`` are those to the accesses."""
    counts = {name: mask.sum(axis=1) for name, mask in due.items() if name in ports.outputs}
    others = sorted(_around_samples(batch, ports, counts, replies), key=lambda placed: placed[0])
    words = np.array([word for (word, *_), _ in others])
    samples = sample_steps(batch, ports)
    steps = np.empty((len(samples) + len(others), 4), np.int64)
    is_sample = np.ones(len(steps), bool)
    is_sample[words + np.arange(len(others))] = False
    steps[is_sample], steps[~is_sample] = samples, [step for _, step in others]
    if ports.addressing:
        steps = _with_addresses(steps, batch)
    stalls = [
        batch.stalls[:, min(stream, 1), : due[name].shape[1]][due[name]] * ("ready" in wires)
        for stream, (name, wires) in enumerate(ports.outputs.items())
    ]
    return Job(steps, stalls)


def _with_addresses(steps: Counts, batch: Batch) -> Counts:
    """The steps with each sample's address before it, and a pause before each late start."""
    count, length = batch.missing.shape
    in_order = Loading(np.tile(np.arange(length), (count, 1)), np.zeros(count, bool))
    loading, places = batch.loading or in_order, np.flatnonzero(steps[:, 0] == Op.SAMPLE)
    addresses = loading.addresses[batch.sent]
    firsts = np.repeat(batch.sizes.cumsum() - batch.sizes, batch.sizes)
    written = steps[places[firsts + addresses]]
    # The value and its flag for a gap move. The idles, and the mark of a frame's end, stay.
    steps[places, 1] = steps[places, 1] & ~1 | written[:, 1] & 1
    steps[places, 3] = written[:, 3]

    late_ends = (batch.sizes.cumsum() - 1)[loading.late]
    before = np.zeros((len(places), 4), np.int64)
    before[:, 0], before[:, 2] = Op.ADDRESS, addresses
    before[late_ends, 1] = 1
    wait = [(Op.PAUSE, 0, _SETTLING_CYCLES, SHARE_UNIT), (Op.ADDRESS, 0, 0, 0)]
    after = np.tile(wait, (len(late_ends), 1))
    where = np.concatenate([np.repeat(places[late_ends] + 1, len(wait)), places])
    return np.insert(steps, where, np.vstack([after, before]), axis=0)


def access_of(step: PlayerStep) -> Access:
    """The access that a step of the ops ``WRITE``, ``READ`` and ``POLL`` stands for."""
    op, _, address, value = step
    strobes, lag, delay, posted = (value >> shift & 15 for shift in range(32, 48, 4))
    data = value & 0xFFFF_FFFF if op == Op.WRITE else None
    return Access(0, address, data, op == Op.POLL, strobes, (lag ^ 8) - 8, delay, bool(posted))


def _access_step(access: Access, reply: Reply) -> PlayerStep:
    if access.value is None:
        op, value = Op.POLL if access.until_zero else Op.READ, reply.value
    else:
        op, value = Op.WRITE, access.value
    digits = access.strobes, access.data_lag % 16, access.ready_delay, access.posted
    value |= sum(digit << 32 + 4 * place for place, digit in enumerate(digits))
    return op, reply.response, access.address, value


def sample_steps(batch: Batch, ports: PortMap) -> Counts:
    """The steps that send a batch's words."""
    sent, ends = batch.sent, batch.sizes.cumsum() - 1
    missing, gap = batch.missing[sent], ports.frame_gap or 0
    steps = np.empty((len(missing), 4), np.int64)
    steps[:, 0], steps[:, 1] = Op.SAMPLE, missing
    steps[ends, 1] += 2 * batch.closed + 4 * batch.is_frame
    steps[:, 2] = np.maximum(batch.idles[sent], ports.min_idle)
    steps[ends + 1 - batch.sizes, 2] = np.maximum(batch.idles[:, 0] + gap, ports.min_idle)
    steps[:, 3] = batch.samples[sent]
    if "missing" not in ports.streams["input"]:
        # A design with no flag for a gap is sent the zero that stands for it.
        steps[missing, 3] = 0
    return steps


def _around_samples(
    batch: Batch, ports: PortMap, counts: dict[str, Counts], replies: list[Reply]
) -> Iterator[tuple[tuple[int, int], PlayerStep]]:
    """Every other step, after the sample that it goes before and the row that it belongs to."""
    starts, answers = [0, *batch.sizes.cumsum().tolist()], iter(replies)
    totals = [[0, *counts[name].cumsum().tolist()] for name in ports.outputs]
    paced, first, settling = _paced(batch, ports), 0, _SETTLING_CYCLES * (not ports.addressing)
    busy = paced | batch.accesses.astype(bool)
    for last in batch.last_rows.tolist():
        words = [total[last + 1] - total[first] for total in totals]
        for stream, count in enumerate(words):
            yield (starts[first], first), (Op.EXPECT, stream, count, 0)
        for row in (first + np.flatnonzero(busy[first : last + 1])).tolist():
            if paced[row] and row > first:
                yield (starts[row], row), (Op.AWAIT, 0, totals[0][row] - totals[0][first], 0)
                yield (starts[row], row), (Op.PAUSE, 0, settling, 0)
            for access in batch.accesses[row]:
                yield (starts[row] + access.word, row), _access_step(access, next(answers))
        for step in chain(_ending(batch, last, ports, words), [(Op.CLOSE, 0, 0, 0)]):
            yield (starts[last + 1], last), step
        first = last + 1


def _paced(batch: Batch, ports: PortMap) -> np.ndarray:
    """Flag the rows that can only be sent safely once the one before has come out.

    With no ready to ask, that is so behind a frame that is stalled, or that must be padded.
    """
    if not ports.overlaps or "ready" in ports.streams["input"]:
        return np.full(len(batch), not ports.overlaps)
    stallable = [n for n, wires in enumerate(ports.outputs.values()) if "ready" in wires]
    slow = batch.stalls[:, stallable].any(axis=(1, 2)) | (batch.sizes < batch.missing.shape[1])
    return np.roll(slow, 1)


def _ending(batch: Batch, row: int, ports: PortMap, words: list[int]) -> Iterator[PlayerStep]:
    if reset := batch.resets[row]:
        yield Op.AWAIT, 0, reset.words_out, 0
        yield Op.PAUSE, 0, reset.delay, reset.share
        yield Op.RESET, 0, reset.cycles + ports.reset_cycles - 1, 0
        return
    for stream, count in enumerate(words):
        yield Op.AWAIT, stream, count, 0
    if row + 1 < len(batch):
        yield Op.PAUSE, 0, _SETTLING_CYCLES, 0
    else:  # long enough for a stray word to show
        yield Op.PAUSE, 0, 2 * batch.missing.shape[1], 2 * SHARE_UNIT
