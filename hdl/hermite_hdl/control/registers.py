"""The control registers. This one list yields the RTL, the C header and the table in the docs."""

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any

from hermite_model import Config
from hermite_model.config.defaults import SOLVER_KEYS
from hermite_model.config.kappa_formats import P_NN_RANGE, p_nn_code
from hermite_model.fixed.prior import code_count, layout_key, words_per_code

DATA_BITS = 32
ADDRESS_BITS = 8
OKAY, SLVERR = 0, 2

# Fixed for good, since software compares against the identifier. A key that is added later may
# count only where it is not at its default.
_IDENTIFYING = (
    *("length", "p_nn", "sample", "basis", "coefficient", "sigma", "kappa", "kappa_working"),
    *("rounding", "overflow", "threshold_floor"),
)
_NOT_IDENTIFYING = ("solver_lanes", "prior")


@dataclass(frozen=True)
class RegisterInfo:
    """One register's byte address, its access, and its meaning in the header and the docs."""

    address: int
    writable: bool
    meaning: str


class Register(RegisterInfo, Enum):
    """The register map of the AXI4-Lite port."""

    ID = 0x00, False, "Identifies the configuration: a CRC-32 of the keys that decide the results"
    STATUS = 0x04, False, "Bit 0, busy: kappa is being computed"
    P_NN = 0x08, True, "P_NN as UQ0.32, from 0.5 to 0.999999"
    FLOOR = 0x0C, True, "The threshold floor in LSBs of a coefficient, bits 31 to 0"
    FLOOR_HIGH = 0x10, True, "Its bits 63 to 32, which take effect when FLOOR is next written"
    KAPPA = 0x14, False, "Kappa in its own LSBs, bits 31 to 0; valid when not busy"
    KAPPA_HIGH = 0x18, False, "Its bits 63 to 32"
    FRAMES = 0x1C, False, "Frames that have left the core since reset, modulo 2^32"
    OVERFLOWS = 0x20, False, "Those of them with the overflow flag"
    FRAMING_ERRORS = 0x24, False, "Those of them with the framing error"


class PriorRegister(RegisterInfo, Enum):
    """The register map of a core with a prior."""

    ID = Register.ID.address, False, Register.ID.meaning
    STATUS = 0x04, False, "Bit 0, busy: a write would wait until a frame has read an older prior"
    PRIOR_BEGIN = 0x28, True, "Write a prior's key to begin a load. It reads as the core's own key"
    PRIOR_WORD = 0x2C, True, "Write each of its words. It reads as the count that was taken"
    PRIOR_COMMIT = 0x30, True, "Write its CRC to put it in force. It reads as the CRC in force"


def identifier(config: Config) -> int:
    """The value of the ID register: a CRC-32 of the keys that decide the results."""
    values = config.to_dict()
    keys = [*_IDENTIFYING, *(key for key in ("scale", "noise_rms") if values[key])]
    plain = config.replace(**dict.fromkeys(SOLVER_KEYS)).to_dict()
    later = (key for key in (*SOLVER_KEYS, "highest_order") if key not in _NOT_IDENTIFYING)
    plain.pop("highest_order", None)
    keys += [key for key in later if values.get(key) != plain.get(key)]
    return zlib.crc32(",".join(f"{key}={values[key]}" for key in keys).encode())


def settings(config: Config) -> dict[Register, tuple[int, range]]:
    """For each writable register, its value after reset and the values that it accepts."""
    lowest, highest = map(p_nn_code, P_NN_RANGE)
    high, low = divmod(config.floor_code, 1 << DATA_BITS)
    top_high, top_low = divmod(config.threshold.max_code, 1 << DATA_BITS)
    return {
        Register.P_NN: (p_nn_code(config.p_nn), range(lowest, highest + 1)),
        Register.FLOOR: (low, range(top_low + 1)),
        Register.FLOOR_HIGH: (high, range(top_high + 1)),
    }


def register_table(registers: Iterable[Any] = Register) -> str:
    """Render the register map as a Markdown table."""
    lines = ["| Address | Register | Access | Meaning |", "|---|---|---|---|"]
    for register in registers:
        access = "read, write" if register.writable else "read"
        cells = f"0x{register.address:02X}", f"`{register.name}`", access, register.meaning
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def c_header(config: Config, module: str, registers: Iterable[Any] = Register) -> str:
    """Render the C header of a module's registers: offsets, reset values and limits."""
    prefix = module.upper()

    def define(name: str, value: int) -> str:
        return f"#define {prefix}_{name} 0x{value:08X}u"

    lines = [f"/* The registers of {module}. Generated: do not edit. */"]
    lines += [f"#ifndef {prefix}_H", f"#define {prefix}_H"]
    for register in registers:
        lines += [
            "",
            f"/* {register.meaning} */",
            define(f"{register.name}_OFFSET", register.address),
        ]
        if register in settings(config):
            initial, accepted = settings(config)[register]
            values = {"RESET": initial, "MIN": accepted[0], "MAX": accepted[-1]}
            lines += [define(f"{register.name}_{key}", value) for key, value in values.items()]
    lines += ["", define("ID_VALUE", identifier(config)), define("STATUS_BUSY", 1)]
    if registers is PriorRegister:
        words = code_count(config) * words_per_code(config)
        lines += [define("PRIOR_KEY", layout_key(config)), define("PRIOR_WORDS", words)]
    else:
        lines += [
            f"#define {prefix}_P_NN_CODE(p) ((unsigned long)((p) * 4294967296.0 + 0.5))",
            f"#define {prefix}_FLOOR_FRACTION_BITS ({config.threshold.fraction})",
            f"#define {prefix}_KAPPA_FRACTION_BITS ({config.kappa.fraction})",
        ]
    return "\n".join([*lines, "", "#endif\n"])
