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
_REGISTERS = {register.address: register for register in Register}
_PRIOR_REGISTERS = {register.address: register for register in PriorRegister}


@lru_cache(64)
def _kappas(config: Config, p_nn: int) -> tuple[int, float]:
    """The code of κ, and its true value by eq. 56, at a value of the register P_NN."""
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
    """The true κ of eq. 56, for the golden model."""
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
        """Carry out a batch. A frame takes κ and the floor as they stand at its first word."""
        replies = []
        rows = []
        for accesses, reset in zip(batch.accesses, batch.resets, strict=True):
            replies += [self.answer(access) for access in accesses if access.word == 0]
            rows.append((self.kappa, self.true_kappa, self.floor))
            replies += [self.answer(access) for access in accesses if access.word > 0]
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
        self._update_kappa()

    def answer(self, access: Access) -> Reply:
        """Carry out an access."""
        register = _REGISTERS.get(access.address)
        if register is None:
            return Reply(SLVERR)
        if access.value is None:
            return Reply(OKAY, self._values[register] % (1 << DATA_BITS))
        if not register.writable or access.strobes != ALL_BYTES:
            return Reply(SLVERR)
        _, accepted = settings(self._config)[register]
        if access.value not in accepted:
            return Reply(SLVERR)
        self._values[register] = access.value
        if register is Register.FLOOR:
            self.floor = (self._values[Register.FLOOR_HIGH] << DATA_BITS) | access.value
        if register is Register.P_NN:
            self._update_kappa()
        return Reply(OKAY)

    def count(self, overflow: Flags, framing_error: Flags) -> None:
        self._values[Register.FRAMES] += len(overflow)
        self._values[Register.OVERFLOWS] += int(overflow.sum())
        self._values[Register.FRAMING_ERRORS] += int(framing_error.sum())

    def _update_kappa(self) -> None:
        self.kappa, self.true_kappa = _kappas(self._config, self._values[Register.P_NN])
        self._values |= {Register.KAPPA: self.kappa, Register.KAPPA_HIGH: self.kappa >> DATA_BITS}


class PriorRegisterModel(RegisterModel):
    """The registers of one core, with the prior that is in force."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._id = identifier(config)
        self._key, *words, self._own_crc = load_sequence(config, prior_codes(config))
        self._word_count = len(words)
        self.reset()

    def follow(self, batch: Batch) -> InForce:
        """Carry out a batch. A frame takes the prior that is in force at its last word."""
        replies = []
        rows = []
        for accesses, size, reset in zip(batch.accesses, batch.sizes, batch.resets, strict=True):
            replies += [self.answer(access) for access in accesses if access.word < size]
            rows.append(self.codes)
            replies += [self.answer(access) for access in accesses if access.word >= size]
            if reset:
                self.reset()
        return InForce(replies, prior=np.array(rows, object))

    def reset(self) -> None:
        """Go back to the generated prior, and drop any load that is under way."""
        self.codes = prior_codes(self._config)
        self._crc = self._own_crc
        self._words: list[int] | None = None
        """The words of the load that is under way, if one is."""

    def answer(self, access: Access) -> Reply:
        """Carry out an access."""
        register = _PRIOR_REGISTERS.get(access.address)
        if register is None:
            return Reply(SLVERR)
        if access.value is None:
            return Reply(OKAY, self._read(register))
        taken = access.strobes == ALL_BYTES and self._write(register, access.value)
        return Reply(OKAY if taken else SLVERR)

    def _read(self, register: PriorRegister) -> int:
        return {
            PriorRegister.ID: self._id,
            PriorRegister.STATUS: 0,
            PriorRegister.PRIOR_BEGIN: self._key,
            PriorRegister.PRIOR_WORD: len(self._words or ()),
            PriorRegister.PRIOR_COMMIT: self._crc,
        }[register]

    def _write(self, register: PriorRegister, value: int) -> bool:
        """Carry out a write of a whole register, and return whether it was accepted."""
        if register is PriorRegister.PRIOR_BEGIN and value == self._key:
            self._words = []
            return True
        words = self._words
        if words is None:
            return False
        if register is PriorRegister.PRIOR_WORD and len(words) < self._word_count:
            words.append(value)
            return True
        is_whole = register is PriorRegister.PRIOR_COMMIT and len(words) == self._word_count
        if is_whole and value == checksum(self._config, words):
            self.codes = codes_of(self._config, words)
            self._crc = value
            self._words = None
            return True
        return False
