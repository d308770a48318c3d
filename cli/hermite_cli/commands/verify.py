import shlex
import shutil
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hermite_model import InputError
from hermite_model.limits import MAX_RUN_FRAMES, MAX_SWEPT_CYCLES

from ..command import Outcome
from ..options.common import CoreOptions, InputFile, Seed, Settings
from ..options.reading import Reading
from ..options.rtl import RtlOptions
from ..options.verdict import VerdictOptions
from ..output import progress

if TYPE_CHECKING:
    from hermite_cosim.design.sources import Design


def verify(
    context: typer.Context,
    rtl: RtlOptions,
    judging: VerdictOptions,
    core: CoreOptions,
    reading: Reading,
    settings: Settings,
    input_file: InputFile = None,
    frames: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MAX_RUN_FRAMES,
            metavar="N",
            help="Frames to check. Default: the whole input, or every corner and some random ones.",
        ),
    ] = None,
    seed: Seed = 0,
    every_cycle: Annotated[
        int,
        typer.Option(
            min=0,
            max=MAX_SWEPT_CYCLES,
            metavar="N",
            help="In each of N cycles after a frame, also try a reset and the next frame's end.",
        ),
    ] = 0,
    simulator: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="verilator, the default; icarus, for four states; ghdl."),
    ] = None,
    waves: Annotated[
        bool, typer.Option("--waves", help="Write <module>.fst in the working folder.")
    ] = False,
    soak: Annotated[
        bool, typer.Option("--soak", help="No Python in the clock loop, on every processor.")
    ] = False,
) -> Outcome:
    """Simulate the RTL, and hold it to the fixed model bit for bit and to the golden model.

    \b
    Example:
      hermite verify --length 64 --coefficient Q4.12 --rounding floor
      hermite verify --rtl my_detector.v --top my_detector --ports ports.toml
    """
    from hermite_cosim.simulators import simulator_named
    from hermite_cosim.verification import verify as run

    from ..reports.verdict import conclude

    if soak and (simulator or rtl.simulator) != "verilator":
        raise InputError("--soak runs under Verilator only")
    if every_cycle and (input_file or frames):
        raise InputError("--every-cycle adds to our own frames, so leave out --input and --frames")
    judging.check_outputs(input_file, settings.config_file, rtl.ports, *rtl.rtl or ())
    tolerance, simulator = judging.lsbs, simulator or rtl.simulator
    config, sent = settings.with_stimulus(input_file, reading, frames)
    hardware = core.hardware(config)
    tool = simulator_named(simulator, vhdl=rtl.simulator == "ghdl").tool
    program = tool.find()
    with progress("Building", "Simulating") as advance, rtl.design(hardware, simulator) as design:
        trace = Path(f"{design.sources.top}.fst") if waves else None
        common: dict[str, Any] = {
            "seed": seed,
            "every_cycle": every_cycle,
            "tolerance": tolerance,
            "waves": trace,
        }
        if soak:
            from hermite_cosim.soak import soak as run_soak

            report = run_soak(hardware, design, sent, progress=advance, **common)
        else:
            report = run(hardware, design, sent, simulator=simulator, progress=advance, **common)
    if rtl.rtl and not report.passed:
        report = replace(report, failures=[*report.failures, *_hints(design, report.failures)])
    run_facts = {
        "simulator": f"{tool.title} {program.version}",
        "seed": seed,
        "waves": None if not trace or (soak and report.passed) else str(trace),
        "replay": None if report.passed or waves else _replay(context.obj),
    }
    return conclude(design.sources.top, hardware, report, judging, run_facts)


def _hints(design: "Design", failures: list[str]) -> Iterator[str]:
    """What may fail a design that is right."""
    if design.ports.tied:
        yield f"inputs outside the port map were held at 0: {', '.join(design.ports.tied)}"
    if any("never" in failure for failure in failures):
        cycles = design.timeout_cycles
        yield f"it stood still for {cycles:,} cycles; if it is that slow, raise --timeout"


def _replay(arguments: list[str]) -> str:
    program = ["hermite"] if shutil.which("hermite") else [sys.executable, "-m", "hermite_cli"]
    words = [word for word in arguments if word != "--json"]
    return shlex.join([*program, *words, "--waves"])
