"""The control registers. This one list yields the RTL, the C header and the table in the docs."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from hermite_model import Config
from hermite_model.config.kappa_formats import P_NN_RANGE, p_nn_code
from hermite_model.config.keys import DETECTION_STEPS, Effect, Step, keys_with
from hermite_model.methods.prior_words import code_count, layout_key, words_per_code

DATA_BITS = 32
ADDRESS_BITS = 8
# The responses of AXI4-Lite.
OKAY = 0
SLVERR = 2

# The identifier's text is fixed for good, since software compares against it. These keys always
# stand in it, and then any others that are not at their defaults, those of the second list first.
_ALWAYS_IDENTIFYING = (
    "length",
    "p_nn",
    "sample",
    "basis",
    "coefficient",
    "sigma",
    "kappa",
    "kappa_working",
    "rounding",
    "overflow",
    "threshold_floor",
)
_NEXT_IDENTIFYING = (
    "scale",
    "noise_rms",
    "max_components",
    "amplitude",
    "signal",
    "solver",
    "method",
    "residual",
    "excess",
    "fill",
)
# These keys are left out. The grid follows from the scale, only a core with registers has an
# identifier at all, and software can load another prior.
_NEVER_IDENTIFYING = ("grid", "runtime_threshold", "prior")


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
    deciding = keys_with(effects=[Effect.GOLDEN, Effect.BITS])
    names = dict.fromkeys([*_ALWAYS_IDENTIFYING, *_NEXT_IDENTIFYING, *deciding])
    values = config.values()
    # The rebuilding's defaults are taken with none of its keys set, and not even a prior.
    rebuilding = keys_with(steps=set(Step) - DETECTION_STEPS)
    defaults = config.replace(**dict.fromkeys(rebuilding)).values()
    entries = []
    for name in names:
        if name in _ALWAYS_IDENTIFYING:
            is_listed = True
        elif name in rebuilding:
            is_listed = values.get(name) != defaults.get(name)
        elif name == "scale":
            is_listed = config.scale is not None
        else:
            is_listed = not config.is_at_default(name)
        if is_listed and name not in _NEVER_IDENTIFYING:
            entries.append(f"{name}={values[name]}")
    return zlib.crc32(",".join(entries).encode())


class WritableValues(NamedTuple):
    """A writable register's value after reset, and the values that it accepts."""

    initial: int
    accepted: range


def settings(config: Config) -> dict[Register, WritableValues]:
    """For each writable register, its value after reset and the values that it accepts."""
    lowest, highest = map(p_nn_code, P_NN_RANGE)
    high, low = divmod(config.floor_code, 1 << DATA_BITS)
    top_high, top_low = divmod(config.threshold.max_code, 1 << DATA_BITS)
    return {
        Register.P_NN: WritableValues(p_nn_code(config.p_nn), range(lowest, highest + 1)),
        Register.FLOOR: WritableValues(low, range(top_low + 1)),
        Register.FLOOR_HIGH: WritableValues(high, range(top_high + 1)),
    }


@dataclass(frozen=True)
class RegisterMap:
    """The registers of one kind of control port."""

    registers: Sequence[Any]
    macros: Callable[[Config], dict[str, str]]
    """The further macros of its C header, by their names after the module's."""

    def table(self) -> str:
        """Render the map as a Markdown table."""
        lines = ["| Address | Register | Access | Meaning |", "|---|---|---|---|"]
        for register in self.registers:
            access = "read, write" if register.writable else "read"
            cells = [f"0x{register.address:02X}", f"`{register.name}`", access, register.meaning]
            lines.append(f"| {' | '.join(cells)} |")
        return "\n".join(lines) + "\n"

    def c_header(self, config: Config, module: str) -> str:
        """Render the C header of a module's registers: offsets, reset values and limits."""
        prefix = module.upper()

        def defines(macros: dict[str, str]) -> list[str]:
            return [f"#define {prefix}_{name} {text}" for name, text in macros.items()]

        lines = [f"/* The registers of {module}. Generated: do not edit. */"]
        lines += [f"#ifndef {prefix}_H", f"#define {prefix}_H"]
        for register in self.registers:
            values = {"OFFSET": register.address}
            if register in settings(config):
                initial, accepted = settings(config)[register]
                values |= {"RESET": initial, "MIN": accepted[0], "MAX": accepted[-1]}
            lines += ["", f"/* {register.meaning} */"]
            lines += defines(
                {f"{register.name}_{suffix}": _word(value) for suffix, value in values.items()}
            )
        lines.append("")
        lines += defines({"ID_VALUE": _word(identifier(config)), "STATUS_BUSY": _word(1)})
        lines += defines(self.macros(config))
        return "\n".join([*lines, "", "#endif\n"])


def _word(value: int) -> str:
    """Write a 32-bit word as a C literal."""
    return f"0x{value:08X}u"


def _threshold_macros(config: Config) -> dict[str, str]:
    return {
        "P_NN_CODE(p)": "((unsigned long)((p) * 4294967296.0 + 0.5))",
        "FLOOR_FRACTION_BITS": f"({config.threshold.fraction})",
        "KAPPA_FRACTION_BITS": f"({config.kappa.fraction})",
    }


def _prior_macros(config: Config) -> dict[str, str]:
    words = code_count(config) * words_per_code(config)
    return {"PRIOR_KEY": _word(layout_key(config)), "PRIOR_WORDS": _word(words)}


THRESHOLD_REGISTERS = RegisterMap(list(Register), _threshold_macros)
PRIOR_REGISTERS = RegisterMap(list(PriorRegister), _prior_macros)
