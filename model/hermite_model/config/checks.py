"""The limits that a configuration's keys set on each other. Each check raises ``InputError``."""

import math

from ..basis.tables import finest_format, table_fits
from ..basis.uniform import Grid, default_scale
from ..errors import InputError
from ..golden.kappa import equation_56, rounded_kappa
from ..limits import MAX_CONVERTER_WIDTH, MAX_UNIFORM_LENGTH, MIN_TRIGGERED_LENGTH
from .defaults import LEAST_SOLVER, Values, frame_sample, most_lanes, most_solver_lanes
from .kappa_formats import INTEGER_BITS, LEAST_FRACTION, P_NN, P_NN_RANGE, p_nn_code
from .keys import KEYS, Fill, ValueKind, keys_with

PRIOR_EXTRA_FRACTION_BITS = 6
"""With a prior, the solver's format has at least this many more fraction bits than integer bits."""
_DERIVED_FORMATS = [
    name for name in keys_with(kinds=[ValueKind.FORMAT]) if callable(KEYS[name].default)
]


def check_grid(values: Values) -> None:
    """Check the length and the scale against the grid, before any basis is computed from them."""
    length = values["length"]
    scale = values["scale"]
    if values["grid"] is Grid.NODES:
        if scale is not None:
            raise InputError("scale: only the uniform grid has one; set grid to uniform")
        return
    if length > MAX_UNIFORM_LENGTH:
        raise InputError(
            f"length: the uniform grid takes at most {MAX_UNIFORM_LENGTH}, not {length}"
        )
    default = default_scale(length)
    if not default / 2 <= scale <= 2 * default:
        # The limits are rounded inward to thousandths, so that those in the message are accepted.
        low = math.ceil(500 * default) / 1000
        high = math.floor(2000 * default) / 1000
        raise InputError(f"scale: at length {length} it runs from {low} to {high}, not {scale}")


def check_together(values: Values, given: Values) -> None:
    """Check that the values of all keys can work together. The user set those in ``given``."""
    for name in _DERIVED_FORMATS:
        if name in given and given[name] != KEYS[name].default_in(values):
            try:
                given[name].check_limits()
            except InputError as error:
                raise InputError(f"{name}: {error}") from None
    _check_trigger(values)
    _check_counts(values)
    _check_formats(values)
    _check_solver(values)
    _check_kappa(values)


def largest_p_nn(values: Values) -> float:
    """The highest P_NN that a core can work at: its register's limit, or else ``p_nn``."""
    if not values["runtime_threshold"]:
        return values["p_nn"]
    _, highest = P_NN_RANGE
    return p_nn_code(highest) * P_NN.lsb


def _check_trigger(values: Values) -> None:
    trigger = values["trigger"]
    sample = values["sample"]
    if trigger is None:
        return
    if values["length"] < MIN_TRIGGERED_LENGTH:
        raise InputError(
            f"length: at least {MIN_TRIGGERED_LENGTH} with a trigger, not {values['length']}"
        )
    if sample.width > MAX_CONVERTER_WIDTH:
        raise InputError(f"sample: at most {MAX_CONVERTER_WIDTH} bits with a trigger, not {sample}")
    # A baseline lies inside the rails, or else at 0.
    highest_code = (
        sample.max_code - sample.min_code - 1 if values["baseline_samples"] else sample.max_code
    )
    highest = highest_code * sample.lsb
    if not sample.lsb <= abs(trigger) < highest:
        raise InputError(
            f"trigger: it is in real units, and with samples in {sample} its size runs from "
            f"{sample.lsb:.6g} to under {highest:.6g}, not {trigger:g}"
        )


def _check_counts(values: Values) -> None:
    def at_most(name: str, most: int, reason: str) -> None:
        if values[name] > most:
            raise InputError(f"{name}: at most {most} {reason}, not {values[name]}")

    length = values["length"]
    highest_order = values["highest_order"]
    size = f"at length {length}"
    at_most("highest_order", length - 1, size)
    if highest_order < length - 1:
        size += f" and highest_order {highest_order}"
    at_most("lanes", most_lanes(values), size)
    orders = "the prior's count of orders" if values["prior"] else "max_components"
    at_most("solver_lanes", most_solver_lanes(values), f"as {orders} is")


def _check_formats(values: Values) -> None:
    sample = frame_sample(values)
    signal = values["signal"]
    holds_samples = signal.lsb <= sample.lsb and signal.lowest <= sample.lowest
    if values["fill"] is Fill.GAPS and not holds_samples:
        raise InputError(f"signal: to fill only gaps it must hold all of {sample}, unlike {signal}")
    length = values["length"]
    scale = values["scale"]
    basis = values["basis"]
    if not table_fits(length, basis, scale):
        raise InputError(
            f"basis: the table at length {length} does not fit {basis.describe()}; "
            f"{finest_format(length, basis.width, scale)} holds it"
        )


def _check_solver(values: Values) -> None:
    solver = values["solver"]
    if solver.fraction < LEAST_SOLVER.fraction or solver.integer_bits < LEAST_SOLVER.integer_bits:
        raise InputError(
            f"solver: needs at least the bits of {LEAST_SOLVER} on each side, not {solver}"
        )
    if values["prior"] and solver.fraction < solver.integer_bits + PRIOR_EXTRA_FRACTION_BITS:
        raise InputError(
            f"solver: with a prior it needs {PRIOR_EXTRA_FRACTION_BITS} more fraction bits than "
            f"integer bits, unlike {solver}"
        )


def _check_kappa(values: Values) -> None:
    low, high = P_NN_RANGE
    if values["runtime_threshold"] and not low <= values["p_nn"] <= high:
        raise InputError(f"p_nn: the register takes {low} to {high}, not {values['p_nn']}")
    working = values["kappa_working"]
    if working.integer_bits < INTEGER_BITS or working.fraction < LEAST_FRACTION:
        raise InputError(
            f"kappa_working: needs {INTEGER_BITS} integer bits and {LEAST_FRACTION} fraction "
            f"bits or more, which {working} lacks"
        )
    order_count = values["highest_order"] + 1
    p_nn = largest_p_nn(values)
    fmt = values["kappa"]
    if rounded_kappa(order_count, p_nn, fmt) > fmt.max_code:
        raise InputError(
            f"kappa: the factor {float(equation_56(order_count, p_nn).kappa):.6g} does not fit "
            f"{fmt.describe()} at P_NN = {p_nn:.9g}; give it more integer bits"
        )
