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
from ..workload import Score, Workload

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
    workload = ranges.workload
    base = workload.base

    axes = _format_axes(workload, choices, max_width)
    if workload.has_truth and workload.detects:
        axes |= _size_axes(ranges, choices)
    if base.fill == "gaps" and "signal" in choices:
        # The signal's format must hold the samples, and so it limits theirs.
        axes.setdefault("signal", choices["signal"][:1])
        widest_signal = {"signal": axes["signal"][-1]}
        axes["sample"] = _allowed(ranges, "sample", axes["sample"], widest_signal)
    modes = choices.get("rounding", _MODES) if workload.detects else [base.rounding]
    axes["rounding"] = [mode for mode in Rounding if mode in modes]

    used = KEYS if workload.detects else base.keys_in_use(method_of(base).steps)
    for key in choices:
        if key in used and key not in axes and key not in LANE_KEYS:
            raise not_searchable(key)
    return axes


def up_to_the_best_sizes(
    ranges: Ranges, axes: Choices, scores: Callable[[list[DesignPoint]], list[Score]]
) -> Choices:
    """End each of the ``SIZE_KEYS`` at its most accurate value, with the formats at their widest.

    Past that, more orders only let in more noise.
    """
    best = {key: values[-1] for key, values in axes.items()}
    best["rounding"] = axes["rounding"][0]
    sizes = [key for key in SIZE_KEYS if key in axes]
    # The best value of one size hangs on the others, so all but the last get a second turn.
    for key in sizes + sizes[:-1]:
        found = scores([ranges.design(best | {key: value}) for value in axes[key]])
        merits = [(-score.overflows, score.sqnr_db) for score in found]
        best[key] = axes[key][merits.index(max(merits))]
    return axes | {key: [value for value in axes[key] if value <= best[key]] for key in sizes}


def _format_axes(workload: Workload, choices: Choices, max_width: int) -> Choices:
    """The axes of the formats that are not pinned, and of the nodes that the user varies."""
    base = workload.base
    defaults: dict[str, Sequence[int]] = {}
    for key in format_keys(base, solver=workload.rebuilds):
        defaults[key] = range(MIN_WIDTH, max_width + 1)
    if "solver" in defaults:
        widest = max_width + _SOLVER_EXTRA_BITS
        if not workload.detects:
            widest = max(widest, base.solver.width)  # a prior also needs integer bits
        defaults["solver"] = range(LEAST_SOLVER.width, min(widest, MAX_WIDTH) + 1)

    axes = {key: choices.get(key, widths) for key, widths in defaults.items()}
    axes |= {name: choices[name] for name in CAST_NODES if name in choices}
    pinned = base.given()
    return {key: sorted(values, key=width_of) for key, values in axes.items() if key not in pinned}


def _size_axes(ranges: Ranges, choices: Choices) -> Choices:
    """The axes of the ``SIZE_KEYS`` that the user lists, or that nothing pins."""
    base = ranges.workload.base
    order_counts = [count for count in (*_ORDER_COUNTS, base.length) if count <= base.length]
    defaults: dict[str, Sequence[int]] = {
        "highest_order": [count - 1 for count in order_counts],
        "max_components": _COMPONENTS,
    }
    axes = {}
    for key in SIZE_KEYS:
        is_open = key not in base.given() and not ranges.datapath
        if key in choices or is_open:
            values = sorted(set(choices.get(key, defaults[key])))
            axes[key] = _allowed(ranges, key, values, others={})
    return axes


def _allowed(ranges: Ranges, key: str, values: list[Any], others: dict[str, Any]) -> list[Any]:
    """Keep the values of ``key`` that go with the pinned keys and with ``others``.

    If none does, all are kept, so that making the first design raises the error that says why.
    """

    def is_allowed(value: Any) -> bool:
        try:
            ranges.config(others | {key: value})
        except InputError:
            return False
        return True

    allowed = [value for value in values if is_allowed(value)]
    return allowed if allowed else values


def not_searchable(key: str) -> InputError:
    """The error for a key that was given several values, or a width, and has no axis."""
    if key in SIZE_KEYS:
        return InputError(f"{key} changes the golden model too, so searching it needs `truth`")
    if key in SOLVER_FORMAT_KEYS:
        return InputError(f"{key} is searched only for a rebuilt signal; give it one format")
    return InputError(f"{key}: a search takes one value of it; a sweep takes a list")
