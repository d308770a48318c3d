"""A burst as the steps and stalls that the Verilog player carries out."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from hermite_hdl.cores.core import word_mask
from hermite_model.fixedpoint.formats import Codes

from ..checking.reference import Reference
from ..design.ports import PortMap
from ..stimulus.bursts import LONG_STALL, Counts

SHARE_UNIT = 256
"""A pause counts shares of the design's latency in these parts."""
LONG_STALL_CODE = 0x7FFF

_SETTLING_CYCLES = 4


class Op(IntEnum):
    """A step is an op, flags, a count and a value. docs/vectors.md says what each means."""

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


Step = tuple[Op, int, int, int]


def steps_of(reference: Reference, ports: PortMap, *, final: bool) -> Counts:
    """One row a step. After a ``final`` burst, the player looks out for stray words."""
    burst = reference.burst
    samples = np.empty((len(burst.last), 4), np.int64)
    samples[:, 0] = Op.SAMPLE
    samples[:, 1] = burst.missing + 2 * burst.last
    samples[reference.ends - 1, 1] += 4
    samples[:, 2] = np.maximum(burst.idles, ports.min_idle)
    samples[:, 3] = burst.samples
    if "missing" not in ports.streams["input"]:
        # A design with no flag for a gap is sent the zero that stands for it.
        samples[burst.missing, 3] = 0

    others = sorted(_between_samples(reference, ports), key=lambda placed: placed[0])
    others += [(len(samples), step) for step in _ending(reference, ports, final)]
    places, steps = zip(*others, strict=True)
    # Several times faster than `np.insert`.
    runs = np.split(samples, places)
    return np.vstack([part for pair in zip(runs, steps, strict=False) for part in pair])


def stalls_of(reference: Reference, ports: PortMap) -> dict[str, Counts]:
    """For each word that is due on each output."""
    pattern, limit = reference.burst.stalls, LONG_STALL_CODE - 1
    codes = np.where(pattern == LONG_STALL, LONG_STALL_CODE, np.clip(pattern, -limit, limit))
    return {
        name: np.resize(np.roll(codes, 7 * turn) * ("ready" in wires), reference.words_out[name])
        for turn, (name, wires) in enumerate(ports.outputs.items())
    }


def words_of(reference: Reference, stream: str) -> dict[str, Codes]:
    """Each signal's values, in the order in which they are due."""
    words = reference.words[stream]
    places = word_mask(words)
    return {signal: values[places] for signal, values in words.items()}


def _between_samples(reference: Reference, ports: PortMap) -> Iterator[tuple[int, Step]]:
    """Each with the sample that it goes before."""
    burst, length = reference.burst, reference.fixed.config.length
    for stream, name in enumerate(ports.outputs):
        yield 0, (Op.EXPECT, stream, reference.words_out[name], 0)
    if "ready" not in ports.streams["input"]:
        # With no ready to ask, a frame can only be sent safely once the one before is out.
        for frames, end in enumerate(reference.ends.tolist(), 1):
            if end < len(burst.last):
                yield end, (Op.AWAIT, 0, frames * length, 0)
                yield end, (Op.PAUSE, 0, _SETTLING_CYCLES, 0)
    for access, reply in zip(burst.accesses, reference.replies, strict=True):
        if access.value is None:
            op, value = Op.POLL if access.until_zero else Op.READ, reply.value
        else:
            op, value = Op.WRITE, access.value
        timings = access.ready_delay << 8 | access.data_lag % 16 << 4 | access.strobes
        yield access.word, (op, reply.response or 0, access.address, timings << 32 | (value or 0))


def _ending(reference: Reference, ports: PortMap, final: bool) -> Iterator[Step]:
    if reset := reference.burst.reset:
        yield Op.AWAIT, 0, reset.words_out, 0
        yield Op.PAUSE, 0, reset.delay, round(reset.share * SHARE_UNIT)
        yield Op.RESET, 0, reset.cycles + ports.reset_cycles - 1, 0
    else:
        for stream, name in enumerate(ports.outputs):
            yield Op.AWAIT, stream, reference.words_out[name], 0
        if final:
            yield Op.PAUSE, 0, 2 * reference.fixed.config.length, 2 * SHARE_UNIT
        else:
            yield Op.PAUSE, 0, _SETTLING_CYCLES, 0
    yield Op.CLOSE, 0, 0, 0
