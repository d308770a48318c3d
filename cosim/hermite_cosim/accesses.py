"""Register traffic for a core with a control port."""

from collections.abc import Iterator

import numpy as np

from hermite_hdl.registers import DATA_BITS, Register, settings
from hermite_model import Config
from hermite_model.kappa_program import p_nn_code

from .stimulus import Access

_UNMAPPED = 0x80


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


def directed_writes(config: Config, rng: np.random.Generator) -> Iterator[list[tuple[int, int]]]:
    """Groups of (address, value): each end of each range, one past it, and stray writes."""
    p_nn, floor, high = (r.address for r in (Register.P_NN, Register.FLOOR, Register.FLOOR_HIGH))
    accepted = settings(config)[Register.P_NN][1]

    def set_floor(code: int) -> list[tuple[int, int]]:
        return [(high, code >> DATA_BITS), (floor, code % (1 << DATA_BITS))]

    yield [(p_nn, accepted[0])]
    yield [(p_nn, accepted[-1])]
    yield [(p_nn, accepted[0] - 1), (p_nn, accepted[-1] + 1)]
    yield [(p_nn, p_nn_code(0.999)), (p_nn, p_nn_code(0.75))]
    yield set_floor(config.threshold.max_code)
    yield set_floor(config.threshold.max_code >> int(rng.integers(2, 8)))
    yield set_floor(min(config.threshold.max_code + 1, (1 << 2 * DATA_BITS) - 1))
    yield [
        (Register.KAPPA.address, 1),
        (Register.FRAMES.address, 0),
        (_UNMAPPED + p_nn, accepted[0]),
    ]
    yield set_floor(0)
    yield set_floor(config.floor_code)
