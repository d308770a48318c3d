"""The ``hermite sweep`` command, which evaluates a grid of configurations."""

from hermite_explore.sweeps import SweepOptions, run_sweep
from hermite_model.errors import counted

from ..command import Answer, common
from ..output import progress


@common("output", "input", "config", "verify", "synth")
def sweep(options: SweepOptions) -> Answer:
    """Evaluate every point of a grid, to CSV. If it is interrupted, the same command resumes.

    Every key of the configuration takes a list as in 12,16, or a range as in 8..18 or 4..6:0.5.
    A format's bare width gets its binary point from the range of the frames.

    \b
    Example:
      hermite sweep --basis 8..18 --rounding floor,half-even -o sweep.csv
    """
    with progress("Starting", "Sweeping") as advance:
        result = run_sweep(options, advance)
    points = counted(len(result.configs), "point")
    lines = [f"Wrote {points} to {options.output}; {result.reused:,} were already stored."]
    if result.failed:
        lines.append(f"FAIL: the RTL is wrong at {counted(result.failed, 'point')}.")
    return Answer(result.to_dict(), lines, result.passed)
