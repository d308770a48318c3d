"""The ``hermite plan`` command, which finds how many samples a signal needs."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hermite_model import Config
from hermite_model.errors import counted
from hermite_model.limits import MAX_SAMPLES, MAX_SEED

from ...command import Outcome
from ...options.common import ConfigFlags
from ...options.signal import SignalFlags
from ...output import aligned, progress

if TYPE_CHECKING:
    from hermite_model.signals import SparseSignal
    from hermite_model.statistics import Plan, Share


def plan(
    described: SignalFlags,
    settings: ConfigFlags,
    target: Annotated[
        float, typer.Option(metavar="P", help="The probability of a miss that you accept.")
    ] = 0.01,
    trials: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Frames to simulate. Default: 5,000; fewer if long."),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, max=MAX_SEED, metavar="S", help="For the gaps and the noise.")
    ] = 0,
) -> Outcome:
    """Find how many samples a signal needs: by eq. 51 and 52, and by simulating the threshold.

    Without --orders, the signal is the paper's Example 5. Without --available, the probabilities
    are those at the samples needed.

    \b
    Example:
      hermite plan --orders 20,54,94,162,192 --amplitudes 1,0.7,0.5,0.3,0.2 --available 154
    """
    from hermite_model import InputError
    from hermite_model.signals import check_available, described_signal
    from hermite_model.statistics import make_plan

    config = settings.config()
    if config.is_truncated:
        raise InputError(
            "highest_order: the paper's statistics hold for all M orders; leave it out"
        )
    check_available(described.available, config.length)
    given = described.keywords()
    signal = described_signal(config.length, given["orders"], given["amplitudes"])
    with progress("Evaluating", "Simulating") as advance:
        result = make_plan(
            config,
            signal,
            described.available,
            target=target,
            trials=trials,
            seed=seed,
            progress=advance,
        )
    simulation = result.simulation
    data = {
        "config": config.to_dict(),
        "orders": list(signal.orders),
        "amplitudes": list(signal.amplitudes),
        "target": target,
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
    return Outcome(data, _lines(config, signal, result))


def _record(share: "Share") -> dict[str, Any]:
    return {"share": share.value, "interval": share.interval}


def _lines(config: Config, signal: "SparseSignal", result: "Plan") -> Iterator[str]:
    simulation = result.simulation
    yield f"With {result.available} of {config.length} samples, at P_NN = {config.p_nn}\n"
    yield f"{'':18}{'noise is larger':^33}{'samples needed':^18}  under the threshold"
    row = "{:>7}{:>11}{:>11}{:>11}{:>11}{:>9}{:>9}  {}".format
    yield row(
        "order", "amplitude", "eq. 51", "eq. 52", "simulated", "eq. 51", "eq. 52", "simulated"
    )
    for i, (order, amplitude) in enumerate(zip(signal.orders, signal.amplitudes, strict=True)):
        chances = result.exact[i], result.approximate[i], simulation.outranked[i].value
        needs = result.exact_needs[i] or "-", result.approximate_needs[i] or "-"
        shown = map(_chance, chances)
        yield row(order, f"{amplitude:.4g}", *shown, *needs, _percent(simulation.missed[i]))
    yield f"\nThe threshold, in {counted(result.trials, 'frame')} (95% intervals)"
    yield from aligned(
        {
            "all found": _percent(simulation.all_found),
            "a false alarm": _percent(simulation.false_alarms),
        }
    )
    never = f"not met, even with all {config.length}"
    simulated = result.threshold_needs or never
    threshold = simulated if result.resolved else _unresolved(config, result)
    yield f"\nSamples needed for a target of {result.target:g}"
    yield from aligned(
        {
            "by eq. 52": result.samples_needed or never,
            "by eq. 51": result.exact_samples_needed or never,
            "for the threshold to find all": threshold,
        }
    )


def _chance(value: float) -> str:
    return f"{value:.4f}" if value >= 1e-4 else "< 1e-20" if 0 < value < 1e-20 else f"{value:.1g}"


def _percent(share: "Share") -> str:
    low, high = share.interval
    return f"{share.value:.2%} ({low:.2%} to {high:.2%})"


def _unresolved(config: Config, result: "Plan") -> str:
    from hermite_model.statistics.planning import trials_to_resolve

    trials = trials_to_resolve(result.target)
    if trials * config.length > MAX_SAMPLES:
        return "unknown: the target is too small to simulate"
    return f"unknown: it takes --trials {trials} or more"
