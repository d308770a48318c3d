"""What a core's registers should hold and answer."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from hermite_hdl.control.registers import (
    DATA_BITS,
    OKAY,
    SLVERR,
    PriorRegister,
    Register,
    identifier,
    settings,
)
from hermite_model import Config
from hermite_model.config.kappa_formats import P_NN
from hermite_model.fixed.kappa_program import evaluate
from hermite_model.fixedpoint.formats import Codes, Flags, Reals
from hermite_model.golden.kappa import equation_56
from hermite_model.methods.prior_words import checksum, codes_of, load_sequence, prior_codes

from ..players.recording import Reply
from ..stimulus.batch import ALL_BYTES, Access, Batch

_COUNTERS = (Register.FRAMES, Register.OVERFLOWS, Register.FRAMING_ERRORS)


@lru_cache(64)
def _kappas(config: Config, p_nn: int) -> tuple[int, float]:
    """The code of κ, and eq. 56 itself, at a value of the register."""
    code = evaluate(config.order_count, p_nn, config.kappa_working, config.kappa).kappa
    return code, float(equation_56(config.order_count, p_nn * P_NN.lsb).kappa)


@dataclass(frozen=True)
class InForce:
    """What a core's registers answer in a batch, and what they hold for each of its frames.

    A value that no register holds is None.
    """

    replies: list[Reply] = field(default_factory=list)
    kappa: Codes | None = None
    true_kappa: Reals | None = None
    """Eq. 56 itself, for the golden model."""
    floor: Codes | None = None
    prior: Codes | None = None


class RegisterModel:
    """Follows the registers of one core from batch to batch. This one is of a core with none."""

    def follow(self, batch: Batch) -> InForce:
        """Carry out the batch's accesses and resets."""
        return InForce()

    def count(self, overflow: Flags, framing_error: Flags) -> None:
        """Count frames with these flags as having left the core."""


class ThresholdRegisterModel(RegisterModel):
    """The registers of one core, with the κ and the floor that follow from them."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.reset()

    def follow(self, batch: Batch) -> InForce:
        """A frame takes κ and the floor as they stand at its first word."""
        replies, rows = [], []
        for accesses, reset in zip(batch.accesses, batch.resets, strict=True):
            replies += [self.answer(access) for access in accesses if not access.word]
            rows.append((self.kappa, self.true_kappa, self.floor))
            replies += [self.answer(access) for access in accesses if access.word]
            if reset:
                self.reset()
        kappa, true_kappa, floor = np.array(rows, object).T
        return InForce(replies, kappa=kappa, true_kappa=true_kappa.astype(float), floor=floor)

    def reset(self) -> None:
        """Give every register its first value."""
        self.floor = self._config.floor_code
        self._values = {
            register: initial for register, (initial, _) in settings(self._config).items()
        }
        self._values |= {Register.ID: identifier(self._config), Register.STATUS: 0}
        self._values |= dict.fromkeys(_COUNTERS, 0)
        self._evaluate()

    def answer(self, access: Access) -> Reply:
        """Carry out an access."""
        register = next((r for r in Register if r.address == access.address), None)
        if register is None:
            return Reply(SLVERR)
        if access.value is None:
            return Reply(OKAY, self._values[register] % (1 << DATA_BITS))
        whole = register.writable and access.strobes == ALL_BYTES
        if not whole or access.value not in settings(self._config)[register][1]:
            return Reply(SLVERR)
        self._values[register] = access.value
        if register is Register.FLOOR:
            self.floor = self._values[Register.FLOOR_HIGH] << DATA_BITS | access.value
        if register is Register.P_NN:
            self._evaluate()
        return Reply(OKAY)

    def count(self, overflow: Flags, framing_error: Flags) -> None:
        for register, more in zip(
            _COUNTERS, (len(overflow), overflow.sum(), framing_error.sum()), strict=True
        ):
            self._values[register] += int(more)

    def _evaluate(self) -> None:
        config, p_nn = self._config, self._values[Register.P_NN]
        self.kappa, self.true_kappa = _kappas(config, p_nn)
        self._values |= {Register.KAPPA: self.kappa, Register.KAPPA_HIGH: self.kappa >> DATA_BITS}


_BY_ADDRESS = {register.address: register for register in PriorRegister}


class PriorRegisterModel(RegisterModel):
    """The registers of one core, with the prior that is in force."""

    def __init__(self, config: Config) -> None:
        self._config, self._id = config, identifier(config)
        self._key, *words, self._own_crc = load_sequence(config, prior_codes(config))
        self._count = len(words)
        self.reset()

    def follow(self, batch: Batch) -> InForce:
        """A frame takes the prior that is in force at its last word."""
        replies, rows = [], []
        for accesses, size, reset in zip(batch.accesses, batch.sizes, batch.resets, strict=True):
            replies += [self.answer(access) for access in accesses if access.word < size]
            rows.append(self.codes)
            replies += [self.answer(access) for access in accesses if access.word >= size]
            if reset:
                self.reset()
        return InForce(replies, prior=np.array(rows, object))

    def reset(self) -> None:
        """Go back to the generated prior, and drop any load that is under way."""
        self.codes, self._crc = prior_codes(self._config), self._own_crc
        self._words: list[int] | None = None

    def answer(self, access: Access) -> Reply:
        """Carry out an access."""
        register = _BY_ADDRESS.get(access.address)
        if register is None:
            return Reply(SLVERR)
        if access.value is None:
            values = self._id, 0, self._key, len(self._words or ()), self._crc
            return Reply(OKAY, dict(zip(PriorRegister, values, strict=True))[register])
        taken = access.strobes == ALL_BYTES and self._write(register, access.value)
        return Reply(OKAY if taken else SLVERR)

    def _write(self, register: PriorRegister, value: int) -> bool:
        if register is PriorRegister.PRIOR_BEGIN and value == self._key:
            self._words = []
            return True
        if (words := self._words) is None:
            return False
        if register is PriorRegister.PRIOR_WORD and len(words) < self._count:
            words.append(value)
            return True
        is_whole = register is PriorRegister.PRIOR_COMMIT and len(words) == self._count
        if is_whole and value == checksum(self._config, words):
            self.codes, self._crc, self._words = codes_of(self._config, words), value, None
            return True
        return False
