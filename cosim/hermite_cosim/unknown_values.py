"""Further short runs, for the X and the Z that a passing run under Verilator may not have shown."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from hermite_model import InputError, ToolError
from hermite_model.fixedpoint.formats import Reals

from .runs import Bench
from .simulators.verilator import OTHER_STARTS

_FRAMES = 300


@dataclass(frozen=True)
class FurtherRun:
    """One more run of a design, and what sets it apart from the first."""

    bench: Bench
    start: str | None
    """Verilator's argument for the value of each unknown bit."""
    difference: str


@contextmanager
def four_state_bench(bench: Bench) -> Iterator[Bench | None]:
    """The design under Icarus too, if it can drive Z and its own simulator has two states."""
    connections = bench.design.connections
    place = connections and connections.declarations.floating_driver
    if not (connections and place and bench.build.simulator.compiles):
        yield None
        return
    with ExitStack() as stack:
        try:
            if connections.declarations.interfaces:
                raise InputError("Icarus has no interface ports")
            icarus = Bench.of(bench.wiring.hardware, bench.design, "icarus", bench.build.probes)
            second = stack.enter_context(icarus)
        except (InputError, ToolError) as error:
            raise InputError(
                f"{place} can drive Z, which Verilator takes for 0, so the design needs a run "
                "under Icarus too. Drive a value there, or do without that run with "
                f"`two_state=True`. The run cannot be made: {error}"
            ) from None
        yield second


def further_runs(bench: Bench, four_state: Bench | None) -> list[FurtherRun]:
    """The runs that must pass too, once ``bench`` has passed a user's design."""
    connections = bench.design.connections
    if not (connections and bench.build.simulator.compiles):
        return []
    runs = [
        FurtherRun(bench, start, f"with every unknown or undriven bit at {value}")
        for value, start in OTHER_STARTS.items()
    ]
    if four_state:
        place = connections.declarations.floating_driver
        runs.append(FurtherRun(four_state, None, f"under Icarus, since {place} can drive Z"))
    return runs


def first_frames(frames: Reals | int | None) -> Reals | int:
    """As many of a run's frames as meet every cross."""
    if frames is None or isinstance(frames, int):
        return min(frames or _FRAMES, _FRAMES)
    return frames[:_FRAMES]
