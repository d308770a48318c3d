"""What a search varies, and the values that it tries where the user lists none."""

from collections.abc import Callable, Sequence
from typing import Any

from hermite_model import InputError
from hermite_model.config.defaults import LEAST_SOLVER
from hermite_model.config.keys import KEYS
from hermite_model.datapath import CAST_NODES
from hermite_model.fixedpoint.formats import Rounding
from hermite_model.limits import MAX_WIDTH, MIN_WIDTH
from hermite_model.methods import method_of

from ..design import SIZE_KEYS, SOLVER_FORMAT_KEYS, Choices, DesignPoint, format_keys, width_of
from ..lanes import LANE_KEYS
from ..space import Ranges
from ..workload import Score

# The other modes are no more accurate than half-up or floor, and cost more.
_MODES = (Rounding.HALF_EVEN, Rounding.HALF_UP, Rounding.FLOOR, Rounding.TOWARD_ZERO)
_COMPONENTS = (1, 2, 3, 4, 6, 8, 10, 12, 14, 16, 20, 24, 32)
_ORDER_COUNTS = (4, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384)
# A solver's word has 10 integer bits, and loses about 6 to its factorization.
_SOLVER_EXTRA_BITS = 16


def axes_of(ranges: Ranges, choices: Choices, max_width: int) -> Choices:
    """List the values along each axis of the lattice, the narrowest first.

    A format that ``choices`` leaves open takes every width up to ``max_width``.
    """
    workload, widths = ranges.workload, range(MIN_WIDTH, max_width + 1)
    base = workload.base
    defaults: dict[str, Sequence[int]] = {}
    for key in format_keys(base, solver=workload.rebuilds):
        defaults[key] = widths
    if "solver" in defaults:
        widest = max_width + _SOLVER_EXTRA_BITS
        if not workload.detects:
            widest = max(widest, base.solver.width)  # a prior also needs integer bits
        defaults["solver"] = range(LEAST_SOLVER.width, min(widest, MAX_WIDTH) + 1)
    defaults |= {name: () for name in CAST_NODES if name in choices}
    axes = {
        key: sorted(choices.get(key, default), key=width_of)
        for key, default in defaults.items()
        if key not in base.given()
    }
    if workload.has_truth and workload.detects:
        orders = [count - 1 for count in (*_ORDER_COUNTS, base.length) if count <= base.length]
        ladders = {"highest_order": orders, "max_components": _COMPONENTS}
        for key in SIZE_KEYS:
            if key in choices or not (key in base.given() or ranges.datapath):
                axes[key] = _allowed(ranges, key, sorted({*choices.get(key, ladders[key])}), {})
    if base.fill == "gaps" and "signal" in choices:
        axes.setdefault("signal", choices["signal"][:1])
        axes["sample"] = _allowed(ranges, "sample", axes["sample"], {"signal": axes["signal"][-1]})
    modes = choices.get("rounding", _MODES) if workload.detects else [base.rounding]
    axes["rounding"] = [mode for mode in Rounding if mode in modes]
    used = KEYS if workload.detects else base.keys_in_use(method_of(base).steps)
    _refuse_the_rest({key: choices[key] for key in choices if key in used}, axes)
    return axes


def up_to_the_best_sizes(
    ranges: Ranges, axes: Choices, scores: Callable[[list[DesignPoint]], list[Score]]
) -> Choices:
    """End each of the ``SIZE_KEYS`` at its most accurate value, with the formats at their widest.

    Past that, more orders only let in more noise.
    """
    top = {key: values[-1] for key, values in axes.items()} | {"rounding": axes["rounding"][0]}
    sizes = [key for key in SIZE_KEYS if key in axes]
    for key in sizes + sizes[:-1]:
        found = scores([ranges.design(top | {key: value}) for value in axes[key]])
        merits = [(-score.overflows, score.sqnr_db) for score in found]
        top[key] = axes[key][merits.index(max(merits))]
    return axes | {key: [value for value in axes[key] if value <= top[key]] for key in sizes}


def _allowed(ranges: Ranges, key: str, values: list[Any], others: dict[str, Any]) -> list[Any]:
    """The values that go with the pinned keys; if none does, all, so that the cause is named."""

    def is_allowed(value: Any) -> bool:
        try:
            ranges.config(others | {key: value})
        except InputError:
            return False
        return True

    return list(filter(is_allowed, values)) or values


def _refuse_the_rest(choices: Choices, axes: Choices) -> None:
    for key in (key for key in choices if key not in (*axes, *LANE_KEYS)):
        if key in SIZE_KEYS:
            raise InputError(f"{key} changes the golden model too, so searching it needs `truth`")
        if key in SOLVER_FORMAT_KEYS:
            raise InputError(f"{key} is searched only for a rebuilt signal; give it one format")
        raise InputError(f"{key}: a search takes one value of it; a sweep takes a list")
