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
_TURNS = 8
"""How often each group of accesses is sent."""
_LONGEST_READY_DELAY = 14
_MAPPED = {register.address for register in Register}
# All of them are tried, since a decoder that drops a bit takes some for a register's.
_UNMAPPED = [each for each in range(0, 1 << ADDRESS_BITS, DATA_BITS // 8) if each not in _MAPPED]
_WAIT_FOR_KAPPA = Access(0, Register.STATUS.address, until_zero=True)

RESET_KINDS = 2
"""A cross of accesses has this many further kinds of cell, with a reset, if the design has one."""


def register_crosses(source: FrameSource) -> Iterator[Cross]:
    """Each group of accesses at each moment, and P_NN at the steps of κ."""
    config, rng = source.config, source.rng
    moments = (0, 1, config.length - 1, config.length // 2)
    directed = list(_directed_accesses(config, rng))
    groups = [*_overlapping_accesses(config, rng), *directed]

    def make(cells: Counts) -> Batch:
        parts = []
        for turn, kind in cells.tolist():
            variant = turn + kind
            after = source.follow_up_frames("after a register access", 2)
            if kind < len(groups):
                # They are read back, or else the next frame follows them at once.
                read_back = read_settings() if turn % 2 else []
                word = moments[variant % len(moments)]
                after.accesses[0] = with_bus_timing(groups[kind] + read_back, word, rng)
            else:
                parts.append(_reset_during_accesses(source, variant))
                after.accesses[variant % 2] = with_bus_timing(read_settings(), 0, rng)
            parts.append(after)
        for part in parts:
            part.ends_burst[-1] = True
        return _restoring_settings(config, Batch.joined(parts))

    kinds = len(groups) + (RESET_KINDS if source.ports.reset else 0)
    cells = combinations(range(_TURNS), range(kinds))
    yield Cross("register accesses", cells, make, frames_per_cell=2, weight=4)
    yield Cross(
        "steps of kappa", np.arange(_KAPPA_STEPS), lambda steps: _kappa_steps(source, len(steps))
    )


def with_random_settings(config: Config, batch: Batch, rng: np.random.Generator) -> Batch:
    """Give some rows of a batch a new P_NN or a new floor, in place."""
    for row in np.flatnonzero(rng.random(len(batch)) < 1 / _FRAMES_FOR_EACH_WRITE):
        floor = int(2 ** rng.uniform(0, config.threshold.width - 0.01))
        accesses = _set_floor(floor)
        if rng.random() < 0.5:
            accesses = [_write(Register.P_NN, _random_p_nn(rng))]
        word = int(rng.integers(batch.sizes[row]))
        batch.accesses[row] = with_bus_timing(accesses, word, rng)
    return _restoring_settings(config, batch)


def read_counters() -> list[Access]:
    """Reads of the counters, which hold still only before a burst's first word."""
    return [_read(Register.FRAMES), _read(Register.OVERFLOWS), _read(Register.FRAMING_ERRORS)]


def read_settings() -> list[Access]:
    """Reads of every setting, once κ is ready."""
    return [
        _WAIT_FOR_KAPPA,
        _read(Register.ID),
        _read(Register.P_NN),
        _read(Register.FLOOR),
        _read(Register.FLOOR_HIGH),
        _read(Register.KAPPA),
        _read(Register.KAPPA_HIGH),
    ]


def with_bus_timing(
    accesses: list[Access], word: int, rng: np.random.Generator
) -> tuple[Access, ...]:
    """Put accesses before that word, and give them random timing on the bus.

    A write's address and data come apart, in either order, and responses are taken soon or late.
    """
    lags = rng.choice([0, 0, 0, 1, -1, 3, -3, 7, -8], len(accesses)).tolist()
    delays = rng.choice([EAGER, EAGER, 0, 1, 2, 9], len(accesses)).tolist()
    return tuple(
        replace(access, word=word, data_lag=lag, ready_delay=delay)
        for access, lag, delay in zip(accesses, lags, delays, strict=True)
    )


def with_partial_strobes(write: Access) -> list[Access]:
    """A write once for each of its bytes, with the strobe of that byte low."""
    return [replace(write, strobes=ALL_BYTES ^ (1 << byte)) for byte in range(DATA_BITS // 8)]


def posted_but_last(accesses: list[Access]) -> list[Access]:
    """Make accesses overlap: only after the last is a response waited for."""
    return [*(replace(access, posted=True) for access in accesses[:-1]), accesses[-1]]


def with_final_writes(batch: Batch, writes: list[Access]) -> Batch:
    """Add writes after the last word of a batch, in place."""
    batch.accesses[-1] += tuple(replace(write, word=int(batch.sizes[-1])) for write in writes)
    return batch


def cut_by_reset(source: FrameSource, accesses: list[Access], variant: int) -> Batch:
    """A full-scale frame with these accesses, and then a reset whose timing ``variant`` picks."""
    batch = source.full_scale_frames("cut short by a reset", 1)
    batch.accesses[0] = tuple(accesses)
    batch.resets[0] = Reset(delay=variant % 6, cycles=1 + (variant // 2) % 3)
    return batch


def _overlapping_accesses(config: Config, rng: np.random.Generator) -> list[list[Access]]:
    """Groups in which each access but the last is posted. None reads what another writes."""
    top = min(config.threshold.max_code, (1 << DATA_BITS) - 1)
    floors = [_write(Register.FLOOR, top >> int(rng.integers(2, 12))) for _ in range(3)]
    p_nns = [_write(Register.P_NN, _random_p_nn(rng)) for _ in range(2)]
    read_id = _read(Register.ID)
    read_p_nn = _read(Register.P_NN)
    refused = _write(Register.ID, 0)
    unmapped = Access(0, _UNMAPPED[0])
    groups = [
        [floors[0], read_id],
        [floors[0], refused, floors[1], refused, refused, floors[2]],
        [read_id, unmapped, read_p_nn, _read(Register.FLOOR_HIGH), unmapped, read_id],
        [read_p_nn, refused, unmapped, floors[1], read_id, floors[2], refused, read_p_nn],
        [p_nns[0], read_id, floors[0], p_nns[1], unmapped],
    ]
    return [posted_but_last(group) for group in groups]


def _directed_accesses(config: Config, rng: np.random.Generator) -> Iterator[list[Access]]:
    """Groups of accesses: each end of each range, one past it, and what must be refused."""
    accepted = _accepted_p_nn(config)
    lowest, highest = accepted[0], accepted[-1]
    yield [_write(Register.P_NN, lowest)]
    yield [_write(Register.P_NN, highest)]
    yield [_write(Register.P_NN, lowest - 1), _write(Register.P_NN, highest + 1)]
    yield [_write(Register.P_NN, p_nn_code(0.999)), _write(Register.P_NN, p_nn_code(0.75))]

    top = config.threshold.max_code
    all_ones = (1 << (2 * DATA_BITS)) - 1
    yield _set_floor(top)
    yield _set_floor(top >> int(rng.integers(2, 8)))
    yield _set_floor(min(top + 1, all_ones))

    refused = [_write(register, lowest) for register in Register if not register.writable]
    for address in _UNMAPPED:
        refused += [Access(0, address, lowest), Access(0, address)]
    yield refused

    yield _set_floor(0)
    # The floor's high half alone: at its top, and then one past that.
    past_top = min(top + (1 << DATA_BITS), all_ones)
    yield [_write(Register.FLOOR_HIGH, code >> DATA_BITS) for code in (top, past_top)]

    partial_writes = []
    for write in _other_settings(config):
        partial_writes += [replace(write, strobes=0), *with_partial_strobes(write)]
    yield partial_writes
    yield _set_floor(config.floor_code)


def _other_settings(config: Config) -> list[Access]:
    """Writes that take every register away from its value after reset."""
    p_nn = _write(Register.P_NN, p_nn_code(0.6 if config.p_nn > 0.7 else 0.9))
    return [p_nn, *_set_floor(config.threshold.max_code ^ config.floor_code)]


def _kappa_steps(source: FrameSource, count: int) -> Batch:
    """Before each frame, κ is read at two neighbouring values of P_NN between which it changes.

    There, the smallest error on the way to κ shows at one of the two.
    """
    config = source.config
    batch = source.follow_up_frames("at a step of kappa", count)
    highest = _accepted_p_nn(config)[-1]

    def kappa(p_nn: int) -> int:
        return evaluate(config.order_count, p_nn, config.kappa_working, config.kappa).kappa

    for row in range(count):
        start = _random_p_nn(source.rng)
        above_step = bisect_right(range(highest), kappa(start), lo=start, key=kappa)
        accesses = []
        for p_nn in (above_step - 1, above_step):
            accesses += [_write(Register.P_NN, p_nn), _WAIT_FOR_KAPPA, _read(Register.KAPPA)]
        batch.accesses[row] = tuple(accesses)
    return _restoring_settings(config, batch)


def _reset_during_accesses(source: FrameSource, variant: int) -> Batch:
    """A frame after writes to every setting, and then a reset while two responses wait."""
    waiting = [
        replace(access, word=source.config.length, posted=True, ready_delay=_LONGEST_READY_DELAY)
        for access in (_write(Register.ID, 0), _read(Register.ID))
    ]
    accesses = [*_other_settings(source.config), _WAIT_FOR_KAPPA, *waiting]
    return cut_by_reset(source, accesses, variant)


def _restoring_settings(config: Config, batch: Batch) -> Batch:
    """End a batch on the settings that it began with, so that any other can follow it."""
    writes = [_write(Register.P_NN, p_nn_code(config.p_nn)), *_set_floor(config.floor_code)]
    return with_final_writes(batch, writes)


def _accepted_p_nn(config: Config) -> range:
    _, accepted = settings(config)[Register.P_NN]
    return accepted


def _random_p_nn(rng: np.random.Generator) -> int:
    """Draw a code of P_NN in any octave, and often near ½, where all of κ's series counts."""
    octaves = rng.uniform(0, rng.choice([0.03, 2, 18.9]))
    return p_nn_code(1 - 2 ** -(1 + octaves))


def _read(register: Register) -> Access:
    return Access(0, register.address)


def _write(register: Register, value: int) -> Access:
    return Access(0, register.address, value)


def _set_floor(code: int) -> list[Access]:
    high, low = divmod(code, 1 << DATA_BITS)
    return [_write(Register.FLOOR_HIGH, high), _write(Register.FLOOR, low)]
