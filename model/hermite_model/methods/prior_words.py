"""A prior as a core holds it: its codes, and the words that load them.

docs/internals/solver.md lists the words and the roundings.
"""

import zlib
from collections.abc import Iterable
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..config import Config
from ..config.prior import Prior
from ..errors import InputError
from ..files.outputs import MARK
from ..fixed.solver import Solver, cached_solver
from ..fixedpoint.formats import Codes, Format, Reals

WORDS_VERSION = 1
WORD_BITS = 32
WEIGHT_FRACTION = 8
"""The fraction bits of a prior's last code, which is 1 / v in the solver's units, and unsigned."""


class PriorDoesNotFit(InputError):
    """Raised for a prior whose terms the solver's format does not hold."""


def prior_pivot_bits(config: Config) -> int:
    """With a prior, the least pivot is the least whose reciprocal the solver's format holds."""
    return config.solver.integer_bits - 2


def prior_solver(config: Config) -> Solver:
    """The solver for all P orders, in whose units the codes are."""
    return cached_solver(config, config.order_count, prior_pivot_bits(config))


def code_count(config: Config) -> int:
    """The codes of a prior: the lower triangle of P + 1 rows, and the weight."""
    return (config.order_count + 1) * (config.order_count + 2) // 2 + 1


def words_per_code(config: Config) -> int:
    """The words that carry one code to a core: a power of two."""
    return 1 << ((config.solver.width - 1) // WORD_BITS).bit_length()


@lru_cache(maxsize=16)
def prior_codes(config: Config, prior: Prior | None = None) -> tuple[int, ...]:
    """A prior as the core holds it, in the format ``solver``. The default is the configuration's.

    Λμ and μᵀΛμ are formed from the rounded Λ, so that its rounding leaves the mean where it is.
    """
    prior = prior or config.prior
    assert prior
    solver = prior_solver(config)
    work = config.solver
    gain = Fraction(2) ** solver.gain_exponent
    unit = Fraction(2) ** solver.unit_exponent
    to_code = gain / Fraction(work.lsb)
    matrix = [[round(Fraction(x) * to_code) for x in row] for row in prior.matrix.tolist()]
    mean = [Fraction(value) / unit for value in prior.mean]
    pull = [sum(x * m for x, m in zip(row, mean, strict=True)) for row in matrix]
    corner = sum(x * m for x, m in zip(pull, mean, strict=True))
    triangle = [x for i, row in enumerate(matrix) for x in row[: i + 1]]
    last_row = [round(x) for x in (*pull, corner)]
    _check_fit(triangle, work, "some order hardly varies in its frames; give it more integer bits")
    _check_fit(last_row, work, f"its mean is far too large for amplitudes in {config.amplitude}")
    weight = unit**2 / gain / Fraction(prior.noise_variance) * (1 << WEIGHT_FRACTION)
    return (*triangle, *last_row, min(round(weight), work.max_code))


def _check_fit(codes: list[int], work: Format, cause: str) -> None:
    if not all(work.min_code <= code <= work.max_code for code in codes):
        raise PriorDoesNotFit(f"prior: it does not fit the solver's format {work}: {cause}")


def layout_key(config: Config) -> int:
    """A CRC-32 of all that a prior's words depend on. A core takes only words with its own key."""
    solver = prior_solver(config)
    facts = (
        WORDS_VERSION,
        config.length,
        config.scale,
        config.order_count,
        str(config.solver),
        solver.gain_exponent,
        solver.unit_exponent,
    )
    return zlib.crc32(repr(facts).encode())


def checksum(config: Config, words: Iterable[int]) -> int:
    """The CRC-32 of the key and a prior's words, each with its lowest byte first."""
    return zlib.crc32(np.array([layout_key(config), *words], "<u4").tobytes())


def load_sequence(config: Config, codes: Iterable[int]) -> list[int]:
    """What software writes to a core: the key, each code's words from the lowest, and the CRC."""
    shifts = range(0, WORD_BITS * words_per_code(config), WORD_BITS)
    words = [(code >> shift) % (1 << WORD_BITS) for code in codes for shift in shifts]
    return [layout_key(config), *words, checksum(config, words)]


def codes_of(config: Config, words: Iterable[int]) -> tuple[int, ...]:
    """The codes that a core makes of a prior's words. It drops the bits above its format."""
    data = np.array(list(words), "<u4").tobytes()
    size = words_per_code(config) * WORD_BITS // 8
    whole = (int.from_bytes(data[at : at + size], "little") for at in range(0, len(data), size))
    low = config.solver.min_code
    modulus = 1 << config.solver.width
    return tuple((code - low) % modulus + low for code in whole)


def words_file(config: Config) -> str:
    """The text of the file that holds the :func:`load_sequence` of the configuration's prior."""
    lines = (f"{word:08x}\n" for word in load_sequence(config, prior_codes(config)))
    return f"// The words of a prior, version {WORDS_VERSION}. {MARK}\n" + "".join(lines)


def real_terms(config: Config, codes: Codes) -> tuple[Reals, Reals]:
    """The Λ and the Λμ that each row of codes stands for, in real units."""
    solver = prior_solver(config)
    terms = config.solver.real(lower_triangles(config, codes)) / 2.0**solver.gain_exponent
    lower = terms[:, :-1, :-1]
    precision = lower + np.tril(lower, -1).mT
    pull = terms[:, -1, :-1] * 2.0**solver.unit_exponent
    return precision, pull


def lower_triangles(config: Config, codes: Codes) -> Codes:
    """Each row of codes, less its weight, as the lower triangle of a square of P + 1 rows."""
    size = config.order_count + 1
    square = np.zeros((len(codes), size, size), codes.dtype)
    square[:, *np.tril_indices(size)] = codes[:, :-1]
    return square
