"""The fixed model of a core as C99, with its header and a SystemVerilog package for DPI."""

import math
from collections.abc import Sequence

from hermite_model import Config, InputError
from hermite_model.config.keys import Effect, keys_with
from hermite_model.fixed.kappa import kappa_code
from hermite_model.fixed.sigma import energy_fraction, largest_energy, noise_code, weight_codes
from hermite_model.fixed.threshold import product_format
from hermite_model.fixed.transform import transform_of

from ..cores.hardware import Hardware
from ..toolchain.templates import render

TEMPLATES = ("model.c", "model.h", "model_pkg.sv")
"""Each file's name is the module's, an underscore, and one of these."""
WORD_BITS = 64
"""The widest code that the model takes."""

_LIMB_BITS = 32
"""The width of each part of the model's multi-word integer."""
_LINE_LENGTH = 92


def c_model_files(hardware: Hardware) -> dict[str, str]:
    """Render the C model's files, by name. Raises ``InputError`` if the core can have none."""
    _check(hardware)
    config = hardware.config
    values = {
        "module": hardware.module,
        "prefix": f"{hardware.module.upper()}_MODEL",
        "config": config,
        "settings": _settings(hardware),
        "sizes": _sizes(hardware),
        "has_threshold": hardware.has_threshold,
        "has_control": hardware.has_control,
        "limbs": _limb_count(hardware),
        **_transform_values(config),
    }
    if hardware.has_threshold:
        values |= _threshold_values(config)
    return {f"{hardware.module}_{name}": render(name, **values) for name in TEMPLATES}


def _check(hardware: Hardware) -> None:
    if not hardware.definition.has_c_model:
        raise InputError(f"the {hardware.core} has no C model; the detector and the transform do")
    # Only a derived format can be wider than a word, and σ's is the only one that the model holds.
    sigma = hardware.config.sigma
    if hardware.has_threshold and sigma.width > WORD_BITS:
        raise InputError(
            f"sigma: the C model takes formats of up to {WORD_BITS} bits, and {sigma} has "
            f"{sigma.width}; narrow it, or the coefficients that it follows"
        )


def _settings(hardware: Hardware) -> list[str]:
    """The keys that decide the model's results, as lines for its header.

    The C model takes frames, so it has the settings of the core behind any front end.
    """
    unused = keys_with(effects=[Effect.HARDWARE])
    described = hardware.config.describe(hardware.steps)
    return [f"{key:<18} {text}" for key, text in described.items() if key not in unused]


def _sizes(hardware: Hardware) -> dict[str, int]:
    """The constants that the header and the package give a testbench."""
    config = hardware.config
    formats = {"SAMPLE": config.sample, "COEFFICIENT": config.coefficient}
    if hardware.has_control:
        formats["KAPPA"] = config.kappa
    sizes = {"LENGTH": config.length, "ORDERS": config.order_count}
    for name, fmt in formats.items():
        sizes |= {f"{name}_WIDTH": fmt.width, f"{name}_FRACTION_BITS": fmt.fraction}
    return sizes


def _transform_values(config: Config) -> dict[str, object]:
    step = transform_of(config)
    return {
        "basis": [_literals(row) for row in step.codes[:, : config.half_length].tolist()],
        "basis_type": _signed_type(config.basis.width),
        "folded_type": _signed_type(config.sample.width + 1),
        "dropped_bits": step.dropped_bits,
        "has_wide_sums": _sum_bits(config) > WORD_BITS or step.dropped_bits >= WORD_BITS,
    }


def _threshold_values(config: Config) -> dict[str, object]:
    squared = noise_code(config) ** 2
    places = range(0, squared.bit_length(), _LIMB_BITS)
    limbs = [(squared >> place) % (1 << _LIMB_BITS) for place in places]
    weights = weight_codes(config).codes.tolist() if config.is_truncated else []
    return {
        "weights": _literals(weights, suffix="u"),
        "energy_dropped_bits": _energy_dropped_bits(config),
        "noise_code": noise_code(config),
        "noise_squared": _literals(limbs, suffix="u"),
        "kappa_code": kappa_code(config),
        "threshold_dropped_bits": _threshold_dropped_bits(config),
    }


def _energy_dropped_bits(config: Config) -> int:
    return energy_fraction(config) - 2 * config.sigma.fraction


def _threshold_dropped_bits(config: Config) -> int:
    return product_format(config).fraction - config.threshold.fraction


def _sum_bits(config: Config) -> int:
    """The width of a signed sum of products, with any zeros that it gains as a coefficient."""
    exact = config.sample.width + config.basis.width + (config.length - 1).bit_length()
    return exact + max(-transform_of(config).dropped_bits, 0)


def _limb_count(hardware: Hardware) -> int:
    """How many limbs hold every value of the model's multi-word integer, for any frame."""
    config = hardware.config
    bits = [WORD_BITS, _sum_bits(config)]
    if hardware.has_threshold:
        length = config.length
        energy = (length * largest_energy(config)) << max(-_energy_dropped_bits(config), 0)
        bits += [
            (energy + (noise_code(config) * length) ** 2).bit_length(),
            ((config.sigma.max_code * length) ** 2).bit_length(),
            product_format(config).width + max(-_threshold_dropped_bits(config), 0),
        ]
    return math.ceil(max(bits) / _LIMB_BITS)


def _signed_type(width: int) -> str:
    return "int32_t" if width <= 32 else "int64_t"


def _literals(codes: Sequence[int], suffix: str = "") -> str:
    """The codes as the lines of a C initializer."""
    # C reads a negative literal as a negation, and 2^63 fits no signed type.
    words = ["INT64_MIN" if code == -(1 << 63) else f"{code}{suffix}" for code in codes]
    longest = max(map(len, words), default=0)
    per_line = _LINE_LENGTH // (longest + len(", "))
    lines = [words[start : start + per_line] for start in range(0, len(words), per_line)]
    return ",\n".join(", ".join(line) for line in lines)
