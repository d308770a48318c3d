"""Register traffic for a core with a prior: whole loads, broken ones, and their moments."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hermite_hdl.control.registers import ADDRESS_BITS, PriorRegister
from hermite_model import Config
from hermite_model.methods.prior_words import load_sequence, prior_codes

from .batch import ALL_BYTES, Access, Batch, Counts, Reset
from .cross import Cross, combinations
from .register_traffic import timed
from .source import FrameSource
from .values.priors import another_prior, like_prior

_FRAMES_FOR_EACH_LOAD = 24
_TURNS = 10
_FRAMES = 4

Halves = tuple[list[Access], list[Access]]
"""Accesses before a frame's first word, and those at some moment from then on."""


def load(config: Config, codes: tuple[int, ...] | None = None) -> list[Access]:
    """The writes that load a prior, by default the configuration's own."""
    key, *words, crc = load_sequence(config, codes or prior_codes(config))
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
    config, rng, length = source.config, source.rng, source.config.length
    moments = (length, length - 1, 0, 1, length // 2)
    kinds = len(list(_loads(config, load(config), rng)))

    def make(cells: Counts) -> Batch:
        parts = []
        for turn, kind in cells.tolist():
            prior = another_prior(config, rng)
            writes = load(config, prior_codes(config, prior))
            part = like_prior(config, _FRAMES, rng, prior).labelled("during or after a load")
            part.ends_burst[-1] = True
            if kind >= kinds:
                parts.append(_reset_during_load(source, writes, kind - kinds + turn))
                part.accesses[1] = (*writes[-2:], *read_state())
            else:
                early, late = list(_loads(config, writes, rng))[kind]
                late = [*late, *read_state() * (turn % 2)]
                part.accesses[0] = (*timed(early, 0, rng), *timed(late, moments[turn % 5], rng))
            parts.append(part)
        return _restoring(config, Batch.joined(parts))

    cells = combinations(range(_TURNS), range(kinds + 2 * bool(source.ports.reset)))
    yield Cross("loads of a prior", cells, make, _FRAMES, weight=8)


def with_random_loads(config: Config, batch: Batch, rng: np.random.Generator) -> Batch:
    """The same batch, after loading another prior during some of its rows."""
    for row in np.flatnonzero(rng.random(len(batch)) < 1 / _FRAMES_FOR_EACH_LOAD):
        writes = load(config, prior_codes(config, another_prior(config, rng)))
        batch.accesses[row] = timed(writes, int(rng.integers(batch.sizes[row])), rng)
    return _restoring(config, batch)


def _loads(config: Config, writes: list[Access], rng: np.random.Generator) -> Iterator[Halves]:
    """Every way to load a prior, or to fail to."""
    begin, *words, commit = writes
    other = load(config, prior_codes(config, another_prior(config, rng)))
    some, bit = int(rng.integers(len(words))), 1 << int(rng.integers(32))

    def flipped(write: Access) -> Access:
        return replace(write, value=(write.value or 0) ^ bit)

    def partial(write: Access) -> list[Access]:
        return [replace(write, strobes=ALL_BYTES ^ 1 << byte) for byte in range(4)]

    yield [], writes
    # The second load goes to the bank that the frame in hand may have yet to read.
    yield [*other, *writes[:-1]], [commit, *other[:-1]]
    yield writes[:-1], [commit, commit, words[0]]
    yield [], [*other, *writes]
    yield other[: some + 2], [*(replace(write, posted=True) for write in writes[:-1]), commit]
    yield writes[:-1], [flipped(commit)]
    yield [], [begin, *words[:some], flipped(words[some]), *words[some + 1 :], commit]
    yield [], [flipped(begin), *words, commit]
    yield writes[:-2], [commit, words[-1], words[-1], commit]
    yield [*partial(begin), *writes[:-2]], [*partial(words[-1]), words[-1], *partial(commit)]
    yield writes[:-1], [*_strays(writes), commit]
    yield [], load(config, _junk(config, rng))
    yield [], load(config, _far_off(config, rng))


def _strays(writes: list[Access]) -> Iterator[Access]:
    """Accesses that must be refused, at the addresses that a decoder reaches if it drops a bit."""
    for write in (writes[0], writes[-1]):
        for bit in range(2, ADDRESS_BITS):
            address = write.address ^ 1 << bit
            yield from (Access(0, address, write.value), Access(0, address))
    yield from (Access(0, PriorRegister[name].address, 0) for name in ("ID", "STATUS"))


def _junk(config: Config, rng: np.random.Generator) -> tuple[int, ...]:
    """The configuration's prior, with a few entries at the ends of their range or at random."""
    codes, work = list(prior_codes(config)), config.solver
    for place in rng.integers(len(codes), size=3).tolist():
        share = rng.choice([-1, 1, rng.uniform(-1, 1)])
        codes[place] = min(int(share * -work.min_code), work.max_code)
    return tuple(codes)


def _far_off(config: Config, rng: np.random.Generator) -> tuple[int, ...]:
    """The configuration's prior, with one entry of Λμ so large that something overflows."""
    codes, work = list(prior_codes(config)), config.solver
    size = work.max_code >> int(rng.integers(2) * rng.integers(work.width - work.fraction - 6))
    codes[-3 - int(rng.integers(config.order_count))] = size * int(rng.choice([-1, 1]))
    return tuple(codes)


def _reset_during_load(source: FrameSource, writes: list[Access], turn: int) -> Batch:
    """A frame after a whole load, or after all of one but its end, and then a reset."""
    batch = source.loud("cut short by a reset", 1)
    batch.accesses[0] = tuple(writes if turn % 2 else writes[:-2])
    batch.resets[0] = Reset(delay=turn % 6, cycles=1 + turn // 2 % 3)
    return batch


def _restoring(config: Config, batch: Batch) -> Batch:
    """The batch ends on the prior that the other crosses' frames are made for."""
    batch.accesses[-1] += tuple(replace(write, word=int(batch.sizes[-1])) for write in load(config))
    return batch
