"""Register traffic for a core with a control port."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import cycle

import numpy as np

from hermite_hdl.control.registers import ADDRESS_BITS, DATA_BITS, Register, settings
from hermite_model import Config
from hermite_model.config.kappa_formats import p_nn_code

from .bursts import ALL_BYTES, EAGER, Access

# Addresses that a decoder takes for P_NN's if it drops a bit, and the last one.
_UNMAPPED = (*(Register.P_NN.address | 1 << bit for bit in range(5, ADDRESS_BITS)), 0xFC)


def read_counters() -> list[Access]:
    """Only before a burst's first word, when no frame is on its way out."""
    counters = Register.FRAMES, Register.OVERFLOWS, Register.FRAMING_ERRORS
    return [Access(0, register.address) for register in counters]


def read_settings(word: int) -> list[Access]:
    wait = Access(word, Register.STATUS.address, until_zero=True)
    names = "ID", "P_NN", "FLOOR", "FLOOR_HIGH", "KAPPA", "KAPPA_HIGH"
    return [wait, *(Access(word, Register[name].address) for name in names)]


def random_p_nn(word: int, rng: np.random.Generator) -> Access:
    return Access(word, Register.P_NN.address, p_nn_code(1 - 10 ** -rng.uniform(0.31, 5.99)))


def other_settings(config: Config) -> list[Access]:
    """Every register away from its value after reset."""
    p_nn = _write(Register.P_NN, p_nn_code(0.6 if config.p_nn > 0.7 else 0.9))
    return [p_nn, *_set_floor(config.threshold.max_code ^ config.floor_code)]


def directed_accesses(config: Config, rng: np.random.Generator) -> Iterator[list[Access]]:
    """In groups: each end of each range, one past it, and what must be refused."""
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


def with_varied_handshakes(accesses: Iterable[Access]) -> tuple[Access, ...]:
    """With a write's address and data apart, in either order, and responses taken soon or late."""
    timings = zip(
        accesses, cycle((3, -3, 0, 1, -1, 7, -8)), cycle((EAGER, 0, 1, EAGER, 9)), strict=False
    )
    return tuple(replace(access, data_lag=lag, ready_delay=wait) for access, lag, wait in timings)


def _write(register: Register, value: int) -> Access:
    return Access(0, register.address, value)


def _set_floor(code: int) -> list[Access]:
    high, low = divmod(code, 1 << DATA_BITS)
    return [_write(Register.FLOOR_HIGH, high), _write(Register.FLOOR, low)]
