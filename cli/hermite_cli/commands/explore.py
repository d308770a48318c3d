import math
from pathlib import Path
from typing import Annotated

import typer

from hermite_model.errors import InputError

from ..command import Outcome
from ..options.common import CoreOptions, Settings, check_outputs
from ..options.reading import Reading
from ..options.study import Study
from ..output import progress

_MAX_SQNR_DB = 300


def explore(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")],
    sqnr: Annotated[float, typer.Option(metavar="DB", help="The SQNR to keep.")],
    study: Study,
    core: CoreOptions,
    reading: Reading,
    settings: Settings,
    agreement: Annotated[
        float | None,
        typer.Option(metavar="SHARE", help="The share of frames to keep the golden support in."),
    ] = None,
    rate: Annotated[
        float | None, typer.Option(metavar="HZ", help="Samples a second, as in 10e6.")
    ] = None,
    clock: Annotated[
        float | None, typer.Option(metavar="HZ", help="The clock. With --rate, it sets the lanes.")
    ] = None,
    confirm: Annotated[
        bool, typer.Option("--confirm", help="Verify and synthesize the winner, and write its RTL.")
    ] = False,
) -> Outcome:
    """Find the cheapest formats that keep an accuracy on your frames.

    It searches the five formats and the rounding. A format that you give is pinned; in its place
    you can give a width, a list of widths as in 12,16, or a range as in 8..18.

    \b
    Example:
      hermite explore --input frames.csv --sqnr 50 --agreement 0.98 --sample 12 -o out
    """
    from hermite_explore.search.explorer import Explorer, Targets
    from hermite_explore.search.lattice import KEYS
    from hermite_explore.store import Store
    from hermite_explore.workers import workers

    from ..exploration import BEST_FILE, REPORT_FILE, STORE_FILE, Exploration
    from ..pricing import Pricing

    if not 0 <= sqnr <= _MAX_SQNR_DB:
        raise InputError(f"--sqnr must be from 0 to {_MAX_SQNR_DB} dB, not {sqnr}")
    if agreement is not None and not 0 <= agreement <= 1:
        raise InputError(f"--agreement is a share from 0 to 1, not {agreement}")
    if (rate is None) != (clock is None) or not all(
        0 < hz < math.inf for hz in (rate, clock) if hz is not None
    ):
        raise InputError("--rate and --clock go together, and both must be above 0")
    outputs = [folder / name for name in (BEST_FILE, REPORT_FILE, STORE_FILE)]
    check_outputs(outputs, study.input_file, settings.config_file)
    pricing = Pricing(core, study.family, rate, clock)
    ranges, choices = study.prepare(reading, settings, KEYS, hold_out=True, pricing=pricing)

    with workers(ranges.workload, study.jobs, study.scheduler) as run, progress("Searching"):
        store = Store(folder / STORE_FILE, ranges.workload.identity, run)
        explorer = Explorer(ranges, choices, Targets(sqnr, agreement), pricing.cost, store)
        exploration = Exploration(explorer, pricing, folder)
    if confirm and exploration.reached:
        exploration.confirm(study.seed)
    exploration.write()
    return Outcome(exploration.data(), exploration.lines(), exploration.passed)
