"""The table of the configuration's keys, with their facts. Each list of keys follows from it."""

from collections.abc import Collection
from dataclasses import dataclass
from enum import Enum, StrEnum, auto
from typing import Any

from ..basis.uniform import Grid
from ..errors import InputError, quoted, suggestion
from ..fixedpoint.formats import Format, Overflow, Rounding
from ..limits import MAX_LENGTH, MIN_LENGTH
from . import defaults, parsers
from .prior import Prior


class MethodName(StrEnum):
    """How a frame is rebuilt: in the paper's one pass, in passes, or with a learnt prior."""

    SINGLE = "single"
    ITERATED = "iterated"
    PRIOR = "prior"


class Excess(StrEnum):
    """What becomes of a frame with more orders than the solver takes."""

    FAIL = "fail"
    LARGEST = "largest"


class Fill(StrEnum):
    """Which samples of the output are rebuilt ones."""

    ALL = "all"
    GAPS = "gaps"


class Step(Enum):
    """The part of the algorithm that uses a key. Each value names that part in a message."""

    FRAME = "the frames"
    BASELINE = "a core with `trigger`"
    ORDERS = "the choice of orders"
    SAMPLES = "the samples"
    BASIS = "the table"
    TRANSFORM = "the transform"
    SIGMA = "the noise level"
    KAPPA = "the threshold's factor"
    KAPPA_ENGINE = "a core with `runtime_threshold`"
    THRESHOLD = "the threshold"
    SUPPORT = "rebuilding from detected orders"
    SOLVER = "rebuilding"
    ITERATION = "`method='iterated'`"


INPUT_STEPS = frozenset({Step.FRAME, Step.BASELINE, Step.ORDERS, Step.SAMPLES, Step.BASIS})
"""The steps that every core and every method has."""
TRANSFORM_STEPS = INPUT_STEPS | {Step.TRANSFORM}
DETECTION_STEPS = TRANSFORM_STEPS | {Step.SIGMA, Step.KAPPA, Step.KAPPA_ENGINE, Step.THRESHOLD}


class Effect(Enum):
    """How far the change of a key reaches."""

    GOLDEN = auto()
    """It changes the golden model's results, and so the bits and the hardware too."""
    BITS = auto()
    """It changes the fixed model's bits, and so the hardware too."""
    HARDWARE = auto()
    """It changes only the size or the speed of a core."""


class ValueKind(Enum):
    """What a key's value is to a search for the cheapest design."""

    FORMAT = auto()
    SIZE = auto()
    """A bound on how many orders a core computes, or solves for."""
    LANES = auto()
    OTHER = auto()


class Listed(Enum):
    """Where a key is listed while it is at its default."""

    ALWAYS = auto()
    IN_JSON = auto()
    NOWHERE = auto()
    """A new key must be of this kind, so that stored results keep their keys."""


@dataclass(frozen=True, kw_only=True)
class Key:
    """One key of the configuration."""

    default: Any
    """A value, or a function of the other keys' values."""
    step: Step
    effect: Effect
    kind: ValueKind = ValueKind.OTHER
    listed: Listed = Listed.NOWHERE
    parse: parsers.Parser
    placeholder: str | None
    """What stands for the value in a command's help; None for a switch."""
    meaning: str

    def default_in(self, values: defaults.Values) -> Any:
        """The default, beside these values of the other keys."""
        return self.default(values) if callable(self.default) else self.default


KEYS = {
    "length": Key(
        default=200,
        step=Step.FRAME,
        effect=Effect.GOLDEN,
        listed=Listed.ALWAYS,
        parse=parsers.whole(MIN_LENGTH, MAX_LENGTH),
        placeholder="M",
        meaning="Samples in a frame. Default: the input file's, or 200.",
    ),
    "p_nn": Key(
        default=0.99,
        step=Step.KAPPA,
        effect=Effect.GOLDEN,
        listed=Listed.ALWAYS,
        parse=parsers.probability,
        placeholder="P",
        meaning="The probability that all noise stays under the threshold. Default: 0.99.",
    ),
    "sample": Key(
        default=Format.parse("Q3.13"),
        step=Step.SAMPLES,
        effect=Effect.BITS,
        kind=ValueKind.FORMAT,
        listed=Listed.ALWAYS,
        parse=parsers.q_format(signed=True),
        placeholder="Qm.n",
        meaning="The samples' format. Default: Q3.13.",
    ),
    "basis": Key(
        default=18,
        step=Step.BASIS,
        effect=Effect.BITS,
        kind=ValueKind.FORMAT,
        listed=Listed.ALWAYS,
        parse=parsers.width_or_format,
        placeholder="BITS|Qm.n",
        meaning="The table's width, or its format. Default: 18.",
    ),
    "coefficient": Key(
        default=defaults.coefficient,
        step=Step.TRANSFORM,
        effect=Effect.BITS,
        kind=ValueKind.FORMAT,
        listed=Listed.ALWAYS,
        parse=parsers.q_format(signed=True),
        placeholder="Qm.n",
        meaning=(
            "The coefficients' format. Default: Q6.18, or one that suits an unusual sample format."
        ),
    ),
    "sigma": Key(
        default=defaults.sigma,
        step=Step.SIGMA,
        effect=Effect.BITS,
        kind=ValueKind.FORMAT,
        listed=Listed.ALWAYS,
        parse=parsers.q_format(signed=False, limited=False),
        placeholder="UQm.n",
        meaning="The noise level's format. Default: the coefficients', with 2 more fraction bits.",
    ),
    "kappa": Key(
        default=Format.parse("UQ3.15"),
        step=Step.KAPPA,
        effect=Effect.BITS,
        kind=ValueKind.FORMAT,
        listed=Listed.ALWAYS,
        parse=parsers.q_format(signed=False),
        placeholder="UQm.n",
        meaning="The threshold factor's format. Default: UQ3.15.",
    ),
    "rounding": Key(
        default=Rounding.HALF_EVEN,
        step=Step.TRANSFORM,
        effect=Effect.BITS,
        listed=Listed.ALWAYS,
        parse=parsers.rounding_mode,
        placeholder="MODE",
        meaning=(
            "Of coefficients: half-even (default), half-up, half-away, floor, ceiling or "
            "toward-zero."
        ),
    ),
    "overflow": Key(
        default=Overflow.SATURATE,
        step=Step.TRANSFORM,
        effect=Effect.BITS,
        listed=Listed.ALWAYS,
        parse=parsers.one_of(Overflow),
        placeholder="MODE",
        meaning="saturate (default), symmetric or wrap.",
    ),
    "threshold_floor": Key(
        default=defaults.threshold_floor,
        step=Step.THRESHOLD,
        effect=Effect.GOLDEN,
        listed=Listed.ALWAYS,
        parse=parsers.level,
        placeholder="LEVEL",
        meaning=(
            "The lowest threshold. Default: one LSB of the samples or the coefficients, the larger."
        ),
    ),
    "lanes": Key(
        default=defaults.lanes,
        step=Step.TRANSFORM,
        effect=Effect.HARDWARE,
        kind=ValueKind.LANES,
        listed=Listed.ALWAYS,
        parse=parsers.whole(1, MAX_LENGTH // 2),
        placeholder="N",
        meaning="Multipliers in the transform, up to half of M. Default: 8, or that half.",
    ),
    "runtime_threshold": Key(
        default=False,
        step=Step.KAPPA,
        effect=Effect.BITS,
        listed=Listed.IN_JSON,
        parse=parsers.switch,
        placeholder=None,
        meaning="Make P_NN and the floor registers, with eq. 56 evaluated in the core.",
    ),
    "kappa_working": Key(
        default=defaults.kappa_working,
        step=Step.KAPPA_ENGINE,
        effect=Effect.BITS,
        kind=ValueKind.FORMAT,
        listed=Listed.ALWAYS,
        parse=parsers.q_format(signed=False, limited=False),
        placeholder="UQm.n",
        meaning=(
            "The format in which eq. 56 is evaluated. Default: kappa's fraction bits and 8 more."
        ),
    ),
    "grid": Key(
        default=defaults.grid,
        step=Step.FRAME,
        effect=Effect.GOLDEN,
        listed=Listed.IN_JSON,
        parse=parsers.one_of(Grid),
        placeholder="GRID",
        meaning=(
            "Where the samples lie: nodes, the roots of H_M, or uniform. Default: nodes, or "
            "uniform with a trigger."
        ),
    ),
    "scale": Key(
        default=defaults.scale,
        step=Step.FRAME,
        effect=Effect.GOLDEN,
        listed=Listed.ALWAYS,
        parse=parsers.level,
        placeholder="S",
        meaning="Uniform grid: samples for each unit of t. Default: √(M/2π).",
    ),
    "noise_rms": Key(
        default=0.0,
        step=Step.SIGMA,
        effect=Effect.GOLDEN,
        listed=Listed.IN_JSON,
        parse=parsers.level,
        placeholder="LEVEL",
        meaning="The samples' own noise, in real units. Default: 0.",
    ),
    "max_components": Key(
        default=16,
        step=Step.SUPPORT,
        effect=Effect.GOLDEN,
        kind=ValueKind.SIZE,
        listed=Listed.ALWAYS,
        parse=parsers.whole(1, MAX_LENGTH),
        placeholder="K",
        meaning=(
            "The most orders that the iterated method or the fixed-point solver takes. Default: 16."
        ),
    ),
    "amplitude": Key(
        default=defaults.amplitude,
        step=Step.SOLVER,
        effect=Effect.BITS,
        kind=ValueKind.FORMAT,
        listed=Listed.ALWAYS,
        parse=parsers.q_format(signed=True),
        placeholder="Qm.n",
        meaning=(
            "The solved amplitudes' format. Default: the coefficients', cut to the basis's width."
        ),
    ),
    "signal": Key(
        default=defaults.signal,
        step=Step.SOLVER,
        effect=Effect.BITS,
        kind=ValueKind.FORMAT,
        listed=Listed.ALWAYS,
        parse=parsers.q_format(signed=True),
        placeholder="Qm.n",
        meaning="The rebuilt samples' format. Default: the coefficients'.",
    ),
    "solver": Key(
        default=defaults.solver,
        step=Step.SOLVER,
        effect=Effect.BITS,
        kind=ValueKind.FORMAT,
        listed=Listed.ALWAYS,
        parse=parsers.q_format(signed=True, limited=False),
        placeholder="Qm.n",
        meaning=(
            "The format in which eq. 11 is solved. Default: Q10, with 6 bits more than an "
            "amplitude."
        ),
    ),
    "method": Key(
        default=MethodName.SINGLE,
        step=Step.SOLVER,
        effect=Effect.GOLDEN,
        parse=parsers.one_of(MethodName),
        placeholder="METHOD",
        meaning="single (default), which is the paper's one pass, iterated, or prior.",
    ),
    "prior": Key(
        default=None,
        step=Step.SOLVER,
        effect=Effect.GOLDEN,
        parse=Prior.of,
        placeholder="FILE",
        meaning="What hermite train wrote. It sets the method, the length and the grid.",
    ),
    "residual": Key(
        default=None,
        step=Step.ITERATION,
        effect=Effect.GOLDEN,
        parse=parsers.share,
        placeholder="SHARE",
        meaning="Iterate until this share is left. Default: 1e-10, or 2^-10 in fixed point.",
    ),
    "highest_order": Key(
        default=defaults.highest_order,
        step=Step.ORDERS,
        effect=Effect.GOLDEN,
        kind=ValueKind.SIZE,
        parse=parsers.whole(0, MAX_LENGTH - 1),
        placeholder="P",
        meaning="Compute only the orders up to this one. Default: all, up to M - 1.",
    ),
    "excess": Key(
        default=Excess.FAIL,
        step=Step.SUPPORT,
        effect=Effect.GOLDEN,
        parse=parsers.one_of(Excess),
        placeholder="RULE",
        meaning="With more orders than the solver takes: fail (default), or keep the largest.",
    ),
    "fill": Key(
        default=Fill.ALL,
        step=Step.SOLVER,
        effect=Effect.GOLDEN,
        parse=parsers.one_of(Fill),
        placeholder="PART",
        meaning="Rebuild all samples (default), or only the gaps.",
    ),
    "solver_lanes": Key(
        default=defaults.solver_lanes,
        step=Step.SOLVER,
        effect=Effect.HARDWARE,
        kind=ValueKind.LANES,
        parse=parsers.whole(1, MAX_LENGTH),
        placeholder="N",
        meaning=(
            "Multipliers for the normal equations. Default: max_components, or 4 with a prior."
        ),
    ),
    "table_bank": Key(
        default=None,
        step=Step.TRANSFORM,
        effect=Effect.HARDWARE,
        parse=parsers.bank_depth,
        placeholder="WORDS",
        meaning=(
            "For a faster clock, cut the lanes' tables into banks of one block RAM, such as 1024."
        ),
    ),
    "trigger": Key(
        default=None,
        step=Step.FRAME,
        effect=Effect.GOLDEN,
        parse=parsers.signed_level,
        placeholder="LEVEL",
        meaning="Take a stream, and cut a frame about each pulse this far over its baseline.",
    ),
    "baseline_samples": Key(
        default=256,
        step=Step.BASELINE,
        effect=Effect.GOLDEN,
        parse=parsers.time_constant,
        placeholder="N",
        meaning="The time constant of the baseline: a power of two, or 0 for none. Default: 256.",
    ),
}


def keys_with(
    *,
    steps: Collection[Step] = tuple(Step),
    effects: Collection[Effect] = tuple(Effect),
    kinds: Collection[ValueKind] = tuple(ValueKind),
) -> tuple[str, ...]:
    """List the keys that have one of these steps, one of these effects and one of these kinds."""
    return tuple(
        name
        for name, key in KEYS.items()
        if key.step in steps and key.effect in effects and key.kind in kinds
    )


FLOOR_IS_SET = "floor_is_set"
"""The entry of ``Config.to_dict`` that says whether ``threshold_floor`` was given.

False says that a floor at its default was not, which matters because the golden model uses only a
floor that was.
"""


def parse_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """Turn a user's settings into typed values. ``None`` leaves a key unset."""
    parsed = {}
    for key, value in settings.items():
        if key not in KEYS and key != FLOOR_IS_SET:
            raise InputError(f"unknown key {quoted(key)}; {suggestion(key, KEYS)}")
        if value is not None:
            try:
                parsed[key] = KEYS[key].parse(value) if key in KEYS else parsers.switch(value)
            except InputError as error:
                raise InputError(f"{key}: {error}") from None
    return parsed


def overridden(settings: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Lay ``changes`` over ``settings``. A prior among them also replaces the method."""
    if changes.get("prior") is not None:
        settings = {key: value for key, value in settings.items() if key != "method"}
    return settings | changes
