"""The limits that a configuration's keys set on each other."""

from typing import Any

from ..basis.tables import finest_format, table_fits
from ..errors import InputError
from ..golden.kappa import equation_56, rounded_kappa
from .defaults import LEAST_SOLVER, derived_formats, most_lanes, most_solver_lanes
from .kappa_formats import INTEGER_BITS, LEAST_FRACTION, P_NN, P_NN_RANGE, p_nn_code


def check(values: dict[str, Any]) -> None:
    """Raise ``InputError`` unless these values of every key can work together."""
    for key, derived in derived_formats(values).items():
        try:
            if values[key] != derived:
                values[key].check_limits()
        except InputError as error:
            raise InputError(f"{key}: {error}") from None
    length, scale, basis, solver = (values[key] for key in ("length", "scale", "basis", "solver"))
    orders = f" and highest_order {values['highest_order']}" * (
        values["highest_order"] < length - 1
    )
    solved = "the prior's count of orders" if values["prior"] else "max_components"
    for key, most, where in (
        ("highest_order", length - 1, f"at length {length}"),
        ("lanes", most_lanes(values), f"at length {length}{orders}"),
        ("solver_lanes", most_solver_lanes(values), f"as {solved} is"),
    ):
        if values[key] > most:
            raise InputError(f"{key}: at most {most} {where}, not {values[key]}")
    sample, signal = values["sample"], values["signal"]
    if values["fill"] == "gaps" and (signal.lsb > sample.lsb or signal.lowest > sample.lowest):
        raise InputError(f"signal: to fill only gaps it must hold all of {sample}, unlike {signal}")
    if not table_fits(length, basis, scale):
        raise InputError(
            f"basis: the table at length {length} does not fit {basis.describe()}; "
            f"{finest_format(length, basis.width, scale)} holds it"
        )
    integer_bits = solver.width - solver.fraction
    least_integer_bits = LEAST_SOLVER.width - LEAST_SOLVER.fraction
    if solver.fraction < LEAST_SOLVER.fraction or integer_bits < least_integer_bits:
        raise InputError(
            f"solver: needs at least the bits of {LEAST_SOLVER} on each side, not {solver}"
        )
    if values["prior"] and solver.fraction < integer_bits + 6:
        raise InputError(
            f"solver: with a prior it needs 6 more fraction bits than integer bits, unlike {solver}"
        )
    _check_kappa(values)


def largest_p_nn(values: dict[str, Any]) -> float:
    """The highest P_NN that a core can work at: its register's limit, or else ``p_nn``."""
    return p_nn_code(P_NN_RANGE[1]) * P_NN.lsb if values["runtime_threshold"] else values["p_nn"]


def _check_kappa(values: dict[str, Any]) -> None:
    low, high = P_NN_RANGE
    if values["runtime_threshold"] and not low <= values["p_nn"] <= high:
        raise InputError(f"p_nn: the register takes {low} to {high}, not {values['p_nn']}")
    working = values["kappa_working"]
    if working.width - working.fraction < INTEGER_BITS or working.fraction < LEAST_FRACTION:
        raise InputError(
            f"kappa_working: needs {INTEGER_BITS} integer bits and {LEAST_FRACTION} fraction "
            f"bits or more, which {working} lacks"
        )
    length, p_nn, fmt = values["highest_order"] + 1, largest_p_nn(values), values["kappa"]
    if rounded_kappa(length, p_nn, fmt) > fmt.max_code:
        raise InputError(
            f"kappa: the factor {float(equation_56(length, p_nn).kappa):.6g} does not fit "
            f"{fmt.describe()} at P_NN = {p_nn:.9g}; give it more integer bits"
        )
