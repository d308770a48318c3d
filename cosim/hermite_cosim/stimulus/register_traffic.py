"""Register traffic for a core whose threshold is set at run time."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hermite_hdl.control.registers import ADDRESS_BITS, DATA_BITS, Register, settings
from hermite_model import Config
from hermite_model.config.kappa_formats import p_nn_code
from hermite_model.fixed.kappa_program import evaluate

from .batch import ALL_BYTES, EAGER, Access, Batch, Counts, Reset
from .cross import Cross, combinations
from .source import FrameSource

_FRAMES_FOR_EACH_WRITE = 16
_KAPPA_STEPS = 512
# Addresses that a decoder takes for P_NN's if it drops a bit, and the last one.
_UNMAPPED = (*(Register.P_NN.address | 1 << bit for bit in range(5, ADDRESS_BITS)), 0xFC)


def register_crosses(source: FrameSource) -> Iterator[Cross]:
    """Each group of accesses at each moment, and P_NN at the steps of κ."""
    config, rng, length = source.config, source.rng, source.config.length
    moments = (0, 1, length - 1, length // 2)
    directed = list(directed_accesses(config, rng))
    groups = [*overlapping(config, rng), *directed, *(None,) * 2 * bool(source.ports.reset)]

    def make(cells: Counts) -> Batch:
        parts = []
        for turn, number in cells.tolist():
            part, group = source.witnesses("after a register access", 2), groups[number]
            if group is None:
                parts += [_reset_during_accesses(source, turn + number), part]
                part.accesses[(turn + number) % 2] = timed(read_settings(), 0, rng)
                continue
            word = moments[(turn + number) % len(moments)]
            # Read back, or with the next frame hard on their heels.
            part.accesses[0] = timed(group + read_settings() * (turn % 2), word, rng)
            parts.append(part)
        for part in parts:
            part.ends_burst[-1] = True
        return _restoring(config, Batch.joined(parts))

    yield Cross("register accesses", combinations(range(8), range(len(groups))), make, 2, weight=4)
    yield Cross("steps of kappa", np.arange(_KAPPA_STEPS), lambda n: _kappa_steps(source, len(n)))


def overlapping(config: Config, rng: np.random.Generator) -> Iterator[list[Access]]:
    """Groups in which each access but the last is posted. None reads what another writes."""
    top = min(config.threshold.max_code, (1 << DATA_BITS) - 1)
    floors = [_write(Register.FLOOR, top >> int(rng.integers(2, 12))) for _ in range(3)]
    reads = [Access(0, Register[name].address) for name in ("ID", "P_NN", "FLOOR_HIGH")]
    refused, stray = _write(Register.ID, 0), Access(0, _UNMAPPED[0])
    for group in (
        [floors[0], reads[0]],
        [floors[0], refused, floors[1], refused, refused, floors[2]],
        [reads[0], stray, reads[1], reads[2], stray, reads[0]],
        [reads[1], refused, stray, floors[1], reads[0], floors[2], refused, reads[1]],
        [_random_p_nn(rng), reads[0], floors[0], _random_p_nn(rng), stray],
    ):
        yield [*(replace(access, posted=True) for access in group[:-1]), group[-1]]


def with_random_settings(config: Config, batch: Batch, rng: np.random.Generator) -> Batch:
    """The same batch, after giving some of its rows a new P_NN or a new floor."""
    for row in np.flatnonzero(rng.random(len(batch)) < 1 / _FRAMES_FOR_EACH_WRITE):
        floor = int(2 ** rng.uniform(0, config.threshold.width - 0.01))
        accesses = [_random_p_nn(rng)] if rng.random() < 0.5 else _set_floor(floor)
        batch.accesses[row] = timed(accesses, int(rng.integers(batch.sizes[row])), rng)
    return _restoring(config, batch)


def read_counters() -> list[Access]:
    """Reads of the counters, which hold still only before a burst's first word."""
    counters = Register.FRAMES, Register.OVERFLOWS, Register.FRAMING_ERRORS
    return [Access(0, register.address) for register in counters]


def read_settings() -> list[Access]:
    """Reads of every setting, once κ is ready."""
    wait = Access(0, Register.STATUS.address, until_zero=True)
    names = "ID", "P_NN", "FLOOR", "FLOOR_HIGH", "KAPPA", "KAPPA_HIGH"
    return [wait, *(Access(0, Register[name].address) for name in names)]


def other_settings(config: Config) -> list[Access]:
    """Writes that take every register away from its value after reset."""
    p_nn = _write(Register.P_NN, p_nn_code(0.6 if config.p_nn > 0.7 else 0.9))
    return [p_nn, *_set_floor(config.threshold.max_code ^ config.floor_code)]


def directed_accesses(config: Config, rng: np.random.Generator) -> Iterator[list[Access]]:
    """Groups of accesses: each end of each range, one past it, and what must be refused."""
    p_nn, top = Register.P_NN, config.threshold.max_code
    past_high = min(top + (1 << DATA_BITS), (1 << 2 * DATA_BITS) - 1)
    accepted = settings(config)[p_nn][1]
    yield [_write(p_nn, accepted[0])]
    yield [_write(p_nn, accepted[-1])]
    yield [_write(p_nn, accepted[0] - 1), _write(p_nn, accepted[-1] + 1)]
    yield [_write(p_nn, p_nn_code(0.999)), _write(p_nn, p_nn_code(0.75))]
    yield _set_floor(top)
    yield _set_floor(top >> int(rng.integers(2, 8)))
    yield _set_floor(min(top + 1, (1 << 2 * DATA_BITS) - 1))
    yield [
        *(_write(register, accepted[0]) for register in Register if not register.writable),
        *(Access(0, address, value) for address in _UNMAPPED for value in (accepted[0], None)),
    ]
    yield _set_floor(0)
    yield [*_set_floor(top)[:1], *_set_floor(past_high)[:1]]
    partial = (0, *(ALL_BYTES ^ 1 << byte for byte in range(DATA_BITS // 8)))
    yield [replace(write, strobes=some) for write in other_settings(config) for some in partial]
    yield _set_floor(config.floor_code)


def _kappa_steps(source: FrameSource, count: int) -> Batch:
    """Before each frame, κ is read at two neighbouring values of P_NN between which it changes.

    There, the smallest error on the way to κ shows at one of the two.
    """
    config, batch = source.config, source.witnesses("at a step of kappa", count)
    wait, read = read_settings()[0], Access(0, Register.KAPPA.address)
    highest = settings(config)[Register.P_NN][1][-1]

    def kappa(p_nn: int) -> int:
        return evaluate(config.order_count, p_nn, config.kappa_working, config.kappa).kappa

    for row in range(count):
        low = _random_p_nn(source.rng).value or 0
        above = bisect_right(range(highest), kappa(low), lo=low, key=kappa)
        writes = (_write(Register.P_NN, p_nn) for p_nn in (above - 1, above))
        batch.accesses[row] = tuple(access for write in writes for access in (write, wait, read))
    return _restoring(config, batch)


def _reset_during_accesses(source: FrameSource, turn: int) -> Batch:
    """A frame after writes to every setting, and then a reset while two responses wait."""
    batch, length = source.loud("cut short by a reset", 1), source.config.length
    waiting = (_write(Register.ID, 0), Access(0, Register.ID.address))
    batch.accesses[0] = (
        *other_settings(source.config),
        *read_settings()[:1],
        *(replace(access, word=length, posted=True, ready_delay=14) for access in waiting),
    )
    batch.resets[0] = Reset(delay=turn % 6, cycles=1 + turn // 2 % 3)
    return batch


def _restoring(config: Config, batch: Batch) -> Batch:
    """The batch ends on the settings that it began with, so that any other can follow it."""
    writes = [_write(Register.P_NN, p_nn_code(config.p_nn)), *_set_floor(config.floor_code)]
    batch.accesses[-1] += tuple(replace(write, word=int(batch.sizes[-1])) for write in writes)
    return batch


def timed(accesses: list[Access], word: int, rng: np.random.Generator) -> tuple[Access, ...]:
    """With a write's address and data apart, in either order, and responses taken soon or late."""
    lags = rng.choice([0, 0, 0, 1, -1, 3, -3, 7, -8], len(accesses)).tolist()
    delays = rng.choice([EAGER, EAGER, 0, 1, 2, 9], len(accesses)).tolist()
    return tuple(
        replace(access, word=word, data_lag=lag, ready_delay=delay)
        for access, lag, delay in zip(accesses, lags, delays, strict=True)
    )


def _random_p_nn(rng: np.random.Generator) -> Access:
    """Often near a half, where every term of κ's series counts, and otherwise in any octave."""
    octaves = rng.uniform(0, rng.choice([0.03, 2, 18.9]))
    return _write(Register.P_NN, p_nn_code(1 - 2 ** -(1 + octaves)))


def _write(register: Register, value: int) -> Access:
    return Access(0, register.address, value)


def _set_floor(code: int) -> list[Access]:
    high, low = divmod(code, 1 << DATA_BITS)
    return [_write(Register.FLOOR_HIGH, high), _write(Register.FLOOR, low)]
