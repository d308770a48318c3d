"""How many samples a signal needs, as text and as data: for a described one, and for frames."""

from collections.abc import Iterator
from statistics import median
from typing import Any

from hermite_model import Config
from hermite_model.errors import counted
from hermite_model.limits import MAX_SAMPLES
from hermite_model.methods import method_of
from hermite_model.signals import SparseSignal
from hermite_model.statistics import FramePlan, Plan, Share
from hermite_model.statistics.planning import trials_to_resolve

from ..output import aligned

# The columns of the table of components, and of the table of trials.
_COMPONENT_ROW = "{:>7}{:>11}{:>11}{:>11}{:>11}{:>9}{:>9}  {}"
_TRIAL_ROW = "{:>9}{:>11}{:>18}{:>12}{:>10}{:>8}"


def signal_data(signal: SparseSignal, result: Plan, seed: int) -> dict[str, Any]:
    """The JSON of a plan for a described signal."""
    simulation = result.simulation
    return {
        "orders": list(signal.orders),
        "amplitudes": list(signal.amplitudes),
        "target": result.target,
        "available": result.available,
        "exact": result.exact.tolist(),
        "approximate": result.approximate.tolist(),
        "samples_needed": result.samples_needed,
        "samples_needed_by_component": result.approximate_needs,
        "exact_samples_needed": result.exact_samples_needed,
        "exact_samples_needed_by_component": result.exact_needs,
        "simulation": {
            "trials": result.trials,
            "seed": seed,
            "all_found": _record(simulation.all_found),
            "false_alarms": _record(simulation.false_alarms),
            "missed": list(map(_record, simulation.missed)),
            "outranked": list(map(_record, simulation.outranked)),
            "samples_needed": result.threshold_needs,
            "resolved": result.resolved,
        },
    }


def frames_data(result: FramePlan, seed: int) -> dict[str, Any]:
    """The JSON of a plan for a user's frames."""
    return {
        "frames": result.frames,
        "components": result.components,
        "sparsest_scale": result.sparsest.scale if result.sparsest else None,
        "target": result.target,
        "sqnr_db": result.sqnr_db,
        "samples_needed": result.equation_needs,
        "simulation": {
            "trials": result.trials[0].rebuilt.trials,
            "seed": seed,
            "samples_needed": result.threshold_needs,
            "samples_needed_to_rebuild": result.rebuilding_needs,
            "resolved": result.resolved,
            "by_available": [
                vars(row) | {"all_found": _record(row.all_found), "rebuilt": _record(row.rebuilt)}
                for row in result.trials
            ],
        },
    }


def signal_lines(config: Config, signal: SparseSignal, result: Plan, burst: int) -> Iterator[str]:
    """The text of a plan for a described signal."""
    simulation = result.simulation
    yield f"With {result.available} of {config.length} samples, at P_NN = {config.p_nn}\n"
    yield f"{'':18}{'noise is larger':^33}{'samples needed':^18}  under the threshold"
    yield _COMPONENT_ROW.format(
        "order", "amplitude", "eq. 51", "eq. 52", "simulated", "eq. 51", "eq. 52", "simulated"
    )
    for i, (order, amplitude) in enumerate(zip(signal.orders, signal.amplitudes, strict=True)):
        yield _COMPONENT_ROW.format(
            order,
            f"{amplitude:.4g}",
            _chance(result.exact[i]),
            _chance(result.approximate[i]),
            _chance(simulation.outranked[i].value),
            result.exact_needs[i] or "-",
            result.approximate_needs[i] or "-",
            _percent(simulation.missed[i]),
        )
    yield f"\nThe threshold, in {counted(result.trials, 'frame')} (95% intervals)"
    yield from aligned(
        {
            "all found": _percent(simulation.all_found),
            "a false alarm": _percent(simulation.false_alarms),
        }
    )
    yield f"\nSamples needed for a target of {result.target:g}"
    yield from aligned(
        {
            "by eq. 52": result.samples_needed or _never(config),
            "by eq. 51": result.exact_samples_needed or _never(config),
            "for the threshold to find all": _simulated(config, result, result.threshold_needs),
        }
    )
    if burst > 1:
        yield f"The simulation loses runs of {burst}; the equations hold for scattered losses only."


def _scale_lines(config: Config, result: FramePlan) -> Iterator[str]:
    if not result.sparsest:
        return
    scale, other_length = result.sparsest
    if scale == float(f"{config.scale:.3g}"):
        yield f"The frames are sparsest at the scale in use, {scale:g}."
    else:
        yield f"That is at a scale of {config.scale:.3g}. They are sparsest at --scale {scale:g}."
    if other_length:
        yield f"That scale is at the end of this length's range, so try {other_length} frames."


def frames_lines(config: Config, result: FramePlan, burst: int) -> Iterator[str]:
    """The text of a plan for a user's frames."""
    sqnr = f"{result.sqnr_db:g} dB"
    trials = result.trials[0].rebuilt.trials
    yield (
        f"To reach {sqnr}, a frame takes a median of {median(result.components):g} components, "
        f"and at most {max(result.components)}."
    )
    yield from _scale_lines(config, result)
    yield ""
    losses = "at random" if burst == 1 else f"in runs of {burst}"
    yield f"Each row is {counted(trials, 'trial')}, with samples lost {losses}"
    yield _TRIAL_ROW.format(
        "samples", "all found", f"rebuilt to {sqnr}", "median PRD", "90th PRD", "failed"
    )
    for row in result.trials:
        yield _TRIAL_ROW.format(
            row.available,
            f"{row.all_found.value:.1%}",
            f"{row.rebuilt.value:.1%}",
            f"{row.median_prd:.3g}%",
            f"{row.prd_90:.3g}%",
            row.failed,
        )
    yield f"\nSamples needed for a target of {result.target:g}"
    method = method_of(config).title
    yield from aligned(
        {
            "by eq. 52, for the hardest frame": result.equation_needs,
            "for the threshold to find all": _simulated(config, result, result.threshold_needs),
            f"for {method} to reach {sqnr}": _simulated(config, result, result.rebuilding_needs),
        }
    )


def _record(share: Share) -> dict[str, Any]:
    return {"share": share.value, "interval": share.interval}


def _chance(value: float) -> str:
    """Write a probability to four places, or a smaller one to one digit."""
    if value >= 1e-4:
        return f"{value:.4f}"
    if 0 < value < 1e-20:
        return "< 1e-20"
    return f"{value:.1g}"


def _percent(share: Share) -> str:
    low, high = share.interval
    return f"{share.value:.2%} ({low:.2%} to {high:.2%})"


def _never(config: Config) -> str:
    return f"not met, even with all {config.length}"


def _simulated(config: Config, result: Plan | FramePlan, needs: int | None) -> int | str:
    """The samples needed by the simulation, or else why it cannot tell."""
    if result.resolved:
        return needs or _never(config)
    trials = trials_to_resolve(result.target)
    if trials * config.length > MAX_SAMPLES:
        return "unknown: the target is too small to simulate"
    return f"unknown: it takes --trials {trials} or more"
