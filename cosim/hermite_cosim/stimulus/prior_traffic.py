"""Register traffic for a core with a prior: whole loads, broken ones, and their moments."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hermite_hdl.control.registers import ADDRESS_BITS, DATA_BITS, PriorRegister
from hermite_model import Config
from hermite_model.methods.prior_words import load_sequence, prior_codes

from .batch import Access, Batch, Counts
from .cross import Cross, combinations
from .register_traffic import (
    RESET_KINDS,
    cut_by_reset,
    posted_but_last,
    with_bus_timing,
    with_final_writes,
    with_partial_strobes,
)
from .source import FrameSource
from .values.priors import another_prior, like_prior

_FRAMES_FOR_EACH_LOAD = 24
_TURNS = 10
"""How often each kind of load is sent."""
_FRAMES_FOR_EACH_CELL = 4


class _Scenario(NamedTuple):
    """The accesses of one kind of load, in two parts."""

    before: list[Access]
    """These go before a frame's first word."""
    during: list[Access]
    """These go at some moment from then on."""


def load(config: Config, codes: tuple[int, ...] | None = None) -> list[Access]:
    """The writes that load a prior, by default the configuration's own."""
    if codes is None:
        codes = prior_codes(config)
    key, *words, crc = load_sequence(config, codes)
    return [
        Access(0, PriorRegister.PRIOR_BEGIN.address, key),
        *(Access(0, PriorRegister.PRIOR_WORD.address, word) for word in words),
        Access(0, PriorRegister.PRIOR_COMMIT.address, crc),
    ]


def read_state() -> list[Access]:
    """Reads of every register, once the core is not busy."""
    wait = Access(0, PriorRegister.STATUS.address, until_zero=True)
    return [wait, *(Access(0, register.address) for register in PriorRegister)]


def prior_crosses(source: FrameSource) -> Iterator[Cross]:
    """Each kind of load at each moment of a frame, among frames that are like the new prior's."""
    config, rng = source.config, source.rng
    moments = (config.length, config.length - 1, 0, 1, config.length // 2)
    scenario_count = len(_scenarios(config, load(config), rng))

    def make(cells: Counts) -> Batch:
        parts = []
        for turn, kind in cells.tolist():
            prior = another_prior(config, rng)
            writes = load(config, prior_codes(config, prior))
            part = like_prior(config, _FRAMES_FOR_EACH_CELL, rng, prior)
            part.labels[:] = "during or after a load"
            part.ends_burst[-1] = True
            if kind < scenario_count:
                scenario = _scenarios(config, writes, rng)[kind]
                read_back = read_state() if turn % 2 else []
                word = moments[turn % len(moments)]
                part.accesses[0] = (
                    *with_bus_timing(scenario.before, 0, rng),
                    *with_bus_timing(scenario.during + read_back, word, rng),
                )
            else:
                # A reset follows a whole load, or all of one but its end. Then its end is sent.
                variant = kind - scenario_count + turn
                parts.append(cut_by_reset(source, writes if variant % 2 else writes[:-2], variant))
                part.accesses[1] = (*writes[-2:], *read_state())
            parts.append(part)
        return _restoring_prior(config, Batch.joined(parts))

    kinds = scenario_count + (RESET_KINDS if source.ports.reset else 0)
    cells = combinations(range(_TURNS), range(kinds))
    yield Cross("loads of a prior", cells, make, frames_per_cell=_FRAMES_FOR_EACH_CELL, weight=8)


def with_random_loads(config: Config, batch: Batch, rng: np.random.Generator) -> Batch:
    """Load another prior during some rows of a batch, in place."""
    for row in np.flatnonzero(rng.random(len(batch)) < 1 / _FRAMES_FOR_EACH_LOAD):
        writes = load(config, prior_codes(config, another_prior(config, rng)))
        word = int(rng.integers(batch.sizes[row]))
        batch.accesses[row] = with_bus_timing(writes, word, rng)
    return _restoring_prior(config, batch)


def _scenarios(config: Config, writes: list[Access], rng: np.random.Generator) -> list[_Scenario]:
    """Every way to load a prior with these writes, or to fail to."""
    begin, *words, commit = writes
    uncommitted = [begin, *words]
    one_word_short = [begin, *words[:-1]]
    last_word = words[-1]
    other = load(config, prior_codes(config, another_prior(config, rng)))
    place = int(rng.integers(len(words)))
    bit = 1 << int(rng.integers(DATA_BITS))

    def flipped(write: Access) -> Access:
        assert write.value is not None
        return replace(write, value=write.value ^ bit)

    return [
        _Scenario([], writes),
        # The second load goes to the bank that the frame in hand may have yet to read.
        _Scenario([*other, *uncommitted], [commit, *other[:-1]]),
        # A second commit, and a word with no load under way.
        _Scenario(uncommitted, [commit, commit, words[0]]),
        # Two loads in a row.
        _Scenario([], [*other, *writes]),
        # A load that is broken off by another, whose writes overlap.
        _Scenario(other[: place + 2], posted_but_last(writes)),
        # One wrong bit: in the CRC, in a word, and in the key.
        _Scenario(uncommitted, [flipped(commit)]),
        _Scenario([], [begin, *words[:place], flipped(words[place]), *words[place + 1 :], commit]),
        _Scenario([], [flipped(begin), *words, commit]),
        # A commit that comes too soon, and a word too many.
        _Scenario(one_word_short, [commit, last_word, last_word, commit]),
        # Writes that lack a byte.
        _Scenario(
            [*with_partial_strobes(begin), *one_word_short],
            [*with_partial_strobes(last_word), last_word, *with_partial_strobes(commit)],
        ),
        _Scenario(uncommitted, [*_stray_accesses(begin, commit), commit]),
        _Scenario([], load(config, _corrupted_prior(config, rng))),
        _Scenario([], load(config, _overflowing_prior(config, rng))),
    ]


def _stray_accesses(begin: Access, commit: Access) -> Iterator[Access]:
    """Accesses that must be refused, at the addresses that a decoder reaches if it drops a bit."""
    for write in (begin, commit):
        for bit in range(2, ADDRESS_BITS):
            address = write.address ^ (1 << bit)
            yield Access(0, address, write.value)
            yield Access(0, address)
    for read_only in (PriorRegister.ID, PriorRegister.STATUS):
        yield Access(0, read_only.address, value=0)


def _corrupted_prior(config: Config, rng: np.random.Generator) -> tuple[int, ...]:
    """The configuration's prior, with a few entries at the ends of their range or at random."""
    fmt = config.solver
    codes = list(prior_codes(config))
    for place in rng.integers(len(codes), size=3).tolist():
        share = rng.choice([-1, 1, rng.uniform(-1, 1)])
        codes[place] = min(int(share * -fmt.min_code), fmt.max_code)
    return tuple(codes)


def _overflowing_prior(config: Config, rng: np.random.Generator) -> tuple[int, ...]:
    """The configuration's prior, with one entry of Λμ so large that something overflows."""
    fmt = config.solver
    is_smaller = rng.integers(2)
    shift = int(rng.integers(fmt.integer_bits - 6))
    size = fmt.max_code >> shift if is_smaller else fmt.max_code
    sign = int(rng.choice([-1, 1]))
    codes = list(prior_codes(config))
    # Only μᵀΛμ and the weight come after Λμ.
    last_entry = len(codes) - 3
    codes[last_entry - int(rng.integers(config.order_count))] = sign * size
    return tuple(codes)


def _restoring_prior(config: Config, batch: Batch) -> Batch:
    """End a batch on the prior that the other crosses' frames are made for."""
    return with_final_writes(batch, load(config))
