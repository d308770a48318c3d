"""The one frozen configuration that feeds the models and the hardware, and how it is derived."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any, Self

from ..basis.tables import finest_format
from ..basis.uniform import Grid
from ..errors import InputError
from ..files.toml import read_toml, toml_text
from ..fixedpoint.formats import Format, Overflow, Rounding
from ..limits import MAX_RTL_LENGTH
from . import defaults
from .checks import check_grid, check_together, largest_p_nn
from .keys import (
    DETECTION_STEPS,
    FLOOR_IS_SET,
    KEYS,
    Excess,
    Fill,
    Listed,
    MethodName,
    Step,
    keys_with,
    overridden,
    parse_settings,
)
from .prior import Prior


@dataclass(frozen=True, init=False, repr=False)
class Config:
    """The frame length, the formats and the other choices that the models and a core share.

    It takes any keys, as text or as typed values: ``Config(length=64, sample="Q2.10")``. Every
    attribute holds the value in force, whether given or derived. A key left unset stays unset, so
    :meth:`replace` derives it afresh.
    """

    length: int
    p_nn: float
    sample: Format
    basis: Format
    coefficient: Format
    sigma: Format
    kappa: Format
    rounding: Rounding
    overflow: Overflow
    threshold_floor: float
    lanes: int
    runtime_threshold: bool
    kappa_working: Format
    grid: Grid
    scale: float | None
    """The uniform grid's samples for each unit of t; None if the grid is the nodes."""
    noise_rms: float
    max_components: int
    amplitude: Format
    signal: Format
    solver: Format
    method: MethodName
    residual: float | None
    """The share of a frame that the iterated method may leave; None for each model's default."""
    highest_order: int
    excess: Excess
    fill: Fill
    solver_lanes: int
    prior: Prior | None
    table_bank: int | None
    """The words in each bank of a lane's table; None leaves the table in one piece."""
    trigger: float | None
    """The level over the baseline at which a pulse starts; None for a core that is given frames."""
    baseline_samples: int
    _given: dict[str, Any] = field(compare=False)
    floor_is_set: bool
    """Whether ``threshold_floor`` was given: only then does the golden model use it."""

    def __init__(self, **settings: Any) -> None:
        given = parse_settings(settings)
        floor_is_set = given.pop(FLOOR_IS_SET, True)
        values = derive(given)
        if not floor_is_set and values["threshold_floor"] == defaults.threshold_floor(values):
            given.pop("threshold_floor", None)
        check_together(values, given)
        vars(self).update(values, _given=given, floor_is_set="threshold_floor" in given)

    @classmethod
    def from_toml(cls, path: Path | str, **overrides: Any) -> Self:
        """Read a configuration from a TOML file, with ``overrides`` on top."""
        return cls(**overridden(read_settings(Path(path)), parse_settings(overrides)))

    def replace(self, **changes: Any) -> Self:
        """Make a copy with these keys changed. ``None`` unsets a key."""
        return type(self)(**overridden(self._given, changes))

    def given(self) -> dict[str, Any]:
        """The keys that are set, with their typed values."""
        return dict(self._given)

    def to_dict(self) -> dict[str, Any]:
        """The :meth:`values`, ready for JSON. ``Config(**it)`` equals this one."""
        return self.values() | {FLOOR_IS_SET: self.floor_is_set}

    def values(self) -> dict[str, Any]:
        """The keys with the values in force, formats in Q notation.

        Some are left out while they are at their defaults, so that they follow a length that is
        changed, and so that stored results keep their keys.
        """
        return {
            name: _plain(getattr(self, name))
            for name, key in KEYS.items()
            if key.listed is not Listed.NOWHERE or not self.is_at_default(name)
        }

    def is_at_default(self, name: str) -> bool:
        """Whether a key has the value that it would have if it were not given."""
        return bool(getattr(self, name) == KEYS[name].default_in(vars(self)))

    def keys_in_use(self, steps: Collection[Step]) -> tuple[str, ...]:
        """The keys that these steps use in this configuration."""
        active = set(steps)
        if not self.runtime_threshold:
            active.discard(Step.KAPPA_ENGINE)
        if self.trigger is None:
            active.discard(Step.BASELINE)
        return keys_with(steps=active)

    def describe(self, steps: Collection[Step] = DETECTION_STEPS) -> dict[str, str]:
        """The keys that these steps use, as text for people: each format with its range."""
        described = {}
        for name in self.keys_in_use(steps):
            value = getattr(self, name)
            is_listed = KEYS[name].listed is Listed.ALWAYS or not self.is_at_default(name)
            if is_listed and value is not None:
                described[name] = _described(value)
        return described

    def to_toml(self) -> str:
        """The keys that are set, as TOML text that :meth:`from_toml` reads back."""
        return toml_text({key: _plain(value) for key, value in self._given.items()})

    def __repr__(self) -> str:
        arguments = []
        for key, value in self._given.items():
            # A prior has a short form of its own.
            shown = value if key == "prior" else _plain(value)
            arguments.append(f"{key}={shown!r}")
        return f"Config({', '.join(arguments)})"

    @property
    def framed(self) -> Self:
        """The configuration of the core behind the front end, or this one if it has no trigger.

        That core is given frames, whose samples are one bit wider than the converter's.
        """
        if self.trigger is None:
            return self
        sample = defaults.frame_sample(vars(self))
        return self.replace(trigger=None, baseline_samples=None, sample=sample, grid=self.grid)

    @property
    def trigger_code(self) -> int:
        """The size of the trigger in LSBs of a sample, rounded down."""
        return math.floor(abs(self.trigger or 0) / self.sample.lsb)

    @property
    def half_length(self) -> int:
        """The count of terms in a coefficient's sum once it is folded by parity: ⌈M/2⌉."""
        return (self.length + 1) // 2

    @property
    def order_count(self) -> int:
        """P, the count of orders that are computed."""
        return self.highest_order + 1

    @property
    def is_truncated(self) -> bool:
        """Whether some orders are left out, so that σ must come from the samples."""
        return self.order_count < self.length

    @property
    def threshold(self) -> Format:
        """The format of T: unsigned, with the width and the LSB of a coefficient."""
        return Format(False, self.coefficient.width, self.coefficient.fraction)

    @property
    def floor_code(self) -> int:
        """The threshold's floor in LSBs of T, rounded up and saturated."""
        code = math.ceil(Fraction(self.threshold_floor) / Fraction(self.threshold.lsb))
        return min(code, self.threshold.max_code)

    @property
    def largest_p_nn(self) -> float:
        """The highest P_NN that a core can work at: its register's limit, or else ``p_nn``."""
        return largest_p_nn(vars(self))

    def check_rtl_limits(self) -> None:
        """Raise ``InputError`` unless a core that is given frames can take this configuration."""
        if self.length > MAX_RTL_LENGTH:
            raise InputError(
                f"length: the RTL takes at most {MAX_RTL_LENGTH}, not {self.length}; "
                "only the models go further"
            )
        if self.trigger is not None:
            raise InputError("`trigger` needs a TriggeredCore, around a core of config.framed")


def _described(value: object) -> str:
    if isinstance(value, Format):
        return value.describe()
    if isinstance(value, Prior):
        return repr(value).strip("<>")
    return str(value).lower() if isinstance(value, bool) else str(value)


def _plain(value: object) -> object:
    """A key's value in the types that JSON and TOML have."""
    if isinstance(value, Prior):
        return value.to_dict()
    return value if isinstance(value, int | float | None) else str(value)


class _WithDefaults(dict[str, Any]):
    """Gives a key its default when it is first read, so that defaults can follow each other."""

    def __missing__(self, name: str) -> Any:
        self[name] = KEYS[name].default_in(self)
        return self[name]


def derive(given: dict[str, Any]) -> dict[str, Any]:
    """Work out the value of every key from those that were given."""
    return with_defaults(settled_by_prior(given) | given)


def with_defaults(settled: dict[str, Any]) -> dict[str, Any]:
    """Give each key that is not ``settled`` its default."""
    values = _WithDefaults(settled)
    check_grid(values)
    if isinstance(values["basis"], int):
        values["basis"] = finest_format(values["length"], values["basis"], values["scale"])
    return {name: values[name] for name in KEYS}


def settled_by_prior(given: dict[str, Any]) -> dict[str, Any]:
    """The keys that a prior settles. Those that are given as well must agree with it."""
    prior = given.get("prior")
    method = given.get("method")
    if prior is None:
        if method is MethodName.PRIOR:
            raise InputError("method: prior needs `prior`, a file that hermite train wrote")
        return {}
    if method is not None and method is not MethodName.PRIOR:
        raise InputError(f"prior: the method is {method}, which takes none; leave one of them out")
    for key, own in prior.keys.items():
        if given.get(key, own) != own:
            made = "the nodes, with no scale" if own is None else f"{key} {own}"
            raise InputError(
                f"prior: it was made for {made}, not for {key} {given[key]}; train one on frames "
                "like these"
            )
    return prior.keys | {"method": MethodName.PRIOR}


def read_settings(path: Path, ignored: Collection[str] = ()) -> dict[str, Any]:
    """Read the keys of a configuration file as typed values. A path in it starts at its folder."""
    settings = {key: value for key, value in read_toml(path).items() if key not in ignored}
    if isinstance(settings.get("prior"), str):
        settings["prior"] = path.parent / settings["prior"]
    try:
        return parse_settings(settings)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
