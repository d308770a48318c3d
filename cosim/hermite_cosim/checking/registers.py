"""What the control registers should hold and answer."""

from functools import lru_cache

from hermite_hdl.control.registers import DATA_BITS, OKAY, SLVERR, Register, identifier, settings
from hermite_model import Config
from hermite_model.config.kappa_formats import P_NN
from hermite_model.fixed.kappa_program import evaluate
from hermite_model.fixedpoint.formats import Flags
from hermite_model.golden.kappa import equation_56

from ..player.recording import Reply
from ..stimulus.batch import ALL_BYTES, Access

_COUNTERS = (Register.FRAMES, Register.OVERFLOWS, Register.FRAMING_ERRORS)


@lru_cache(64)
def _kappas(config: Config, p_nn: int) -> tuple[int, float]:
    """The code of κ, and eq. 56 itself, at a value of the register."""
    code = evaluate(config.order_count, p_nn, config.kappa_working, config.kappa).kappa
    return code, float(equation_56(config.order_count, p_nn * P_NN.lsb).kappa)


class RegisterModel:
    """The registers of one core, with the κ and the floor that follow from them."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self.reset()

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
        """These frames have left the core."""
        for register, more in zip(
            _COUNTERS, (len(overflow), overflow.sum(), framing_error.sum()), strict=True
        ):
            self._values[register] += int(more)

    def _evaluate(self) -> None:
        config, p_nn = self._config, self._values[Register.P_NN]
        self.kappa, self.true_kappa = _kappas(config, p_nn)
        self._values |= {Register.KAPPA: self.kappa, Register.KAPPA_HIGH: self.kappa >> DATA_BITS}
