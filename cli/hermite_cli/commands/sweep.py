import math
from itertools import product
from pathlib import Path
from typing import Annotated

import typer

from hermite_model.errors import InputError
from hermite_model.limits import MAX_SWEEP_POINTS

from ..command import Outcome
from ..options.common import CoreOptions, Settings, check_outputs
from ..options.reading import Reading
from ..options.study import Study
from ..output import counted, progress


def sweep(
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The CSV to write.")
    ],
    study: Study,
    core: CoreOptions,
    reading: Reading,
    settings: Settings,
    verify: Annotated[
        bool, typer.Option("--verify", help="Simulate the RTL at each point.")
    ] = False,
    synth: Annotated[bool, typer.Option("--synth", help="Synthesize it at each point.")] = False,
) -> Outcome:
    """Evaluate every point of a grid, to CSV. If it is interrupted, the same command resumes.

    The five formats, --rounding, --overflow and --lanes each take a list as in 12,16, or a range
    as in 8..18. A bare width gets its binary point from the range of the frames.

    \b
    Example:
      hermite sweep --basis 8..18 --rounding floor,half-even -o sweep.csv
    """
    from hermite_explore.search.lattice import KEYS
    from hermite_explore.store import Store
    from hermite_explore.workers import workers

    from ..pricing import Pricing
    from ..sweeping import Bench, measure, write_csv

    check_outputs([output], study.input_file, settings.config_file)
    pricing = Pricing(core, study.family)
    ranges, choices = study.prepare(
        reading, settings, (*KEYS, "overflow", "lanes"), hold_out=False, pricing=pricing
    )
    if (count := math.prod(map(len, choices.values()))) > MAX_SWEEP_POINTS:
        raise InputError(
            f"the grid has {count:,} points; a sweep takes {MAX_SWEEP_POINTS:,} at most"
        )
    configs = [
        ranges.config(dict(zip(choices, point, strict=True)))
        for point in product(*choices.values())
    ]
    bench = Bench(ranges.workload, pricing, verify, synth, study.seed)

    with (
        workers(bench, study.jobs, study.scheduler) as run,
        progress("Starting", "Sweeping") as advance,
    ):
        store = Store(output.with_name(f"{output.name}.points.jsonl"), bench.identity, run)
        results = store.results(measure, configs, lambda done: advance(done, count))
    write_csv(
        output, [config.values() | result for config, result in zip(configs, results, strict=True)]
    )

    failed = sum(result.get("verified") is False for result in results)
    points = ({"config": c.to_dict(), **result} for c, result in zip(configs, results, strict=True))
    lines = [f"Wrote {counted(count, 'point')} to {output}; {store.reused:,} were already stored."]
    lines += [f"FAIL: the RTL is wrong at {counted(failed, 'point')}."] * bool(failed)
    return Outcome(
        {"passed": not failed, "reused": store.reused, "points": points}, lines, not failed
    )
