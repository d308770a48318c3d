import shlex
import shutil
import sys
from pathlib import Path
from typing import Annotated

import typer

from hermite_model.limits import MAX_RUN_FRAMES, MAX_SEED
from hermite_model.samples import warn_if_clipped

from ..command import Outcome
from ..options import CoreOptions, Header, Settings
from ..output import progress


def verify(
    context: typer.Context,
    core: CoreOptions,
    settings: Settings,
    input_file: Annotated[
        Path | None,
        typer.Option("--input", metavar="FILE", help="Send these frames in place of our own."),
    ] = None,
    header: Header = None,
    frames: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_RUN_FRAMES,
            metavar="N",
            help="Frames to check. Default: the whole input, or every corner and some random ones.",
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(min=0, max=MAX_SEED, metavar="S", help="For all that is random.")
    ] = 0,
    simulator: Annotated[
        str, typer.Option(metavar="NAME", help="verilator, or icarus for four states.")
    ] = "verilator",
    waves: Annotated[
        bool, typer.Option("--waves", help="Write <module>.fst in the working folder.")
    ] = False,
) -> Outcome:
    """Simulate the RTL, and hold it to the fixed model bit for bit and to the golden model.

    \b
    Example:
      hermite verify --length 64 --coefficient Q4.12 --rounding floor
    """
    from hermite_cosim.design import generated_design
    from hermite_cosim.simulators import simulator_named
    from hermite_cosim.verify import verify as run

    from ..verdict import verdict

    if input_file:
        config, given = settings.with_frames(input_file, header)
        given = given[:frames]
        warn_if_clipped(given, config.sample)
    else:
        config = settings.config()
    hardware = core.hardware(config)
    tool = simulator_named(simulator).tool
    program = tool.find()
    with progress("Building", "Simulating") as advance, generated_design(hardware) as design:
        trace = Path(f"{design.top}.fst") if waves else None
        report = run(
            hardware,
            design,
            given if input_file else frames,
            seed=seed,
            simulator=simulator,
            waves=trace,
            progress=advance,
        )
    run_facts = {
        "simulator": f"{tool.title} {program.version}",
        "seed": seed,
        "waves": trace and str(trace),
        "replay": None if report.passed or waves else _replay(context.obj),
    }
    return verdict(design.top, config, report, run_facts)


def _replay(arguments: list[str]) -> str:
    program = ["hermite"] if shutil.which("hermite") else [sys.executable, "-m", "hermite_cli"]
    return shlex.join([*program, *(word for word in arguments if word != "--json"), "--waves"])
