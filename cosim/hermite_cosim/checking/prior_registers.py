"""What the registers of a core with a prior should hold and answer."""

from hermite_hdl.control.registers import OKAY, SLVERR, PriorRegister, identifier
from hermite_model import Config
from hermite_model.fixed.prior import checksum, codes_of, load_sequence, prior_codes

from ..player.recording import Reply
from ..stimulus.batch import ALL_BYTES, Access

_BY_ADDRESS = {register.address: register for register in PriorRegister}


class PriorRegisterModel:
    """The registers of one core, with the prior that is in force."""

    def __init__(self, config: Config) -> None:
        self._config, self._id = config, identifier(config)
        self._key, *words, self._own_crc = load_sequence(config, prior_codes(config))
        self._count = len(words)
        self.reset()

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
