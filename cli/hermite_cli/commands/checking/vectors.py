"""The ``hermite vectors`` command, which writes a testbench that needs no Python."""

from pathlib import Path
from typing import Annotated

import typer

from hermite_model.errors import counted
from hermite_model.inputs import Reading
from hermite_model.own_model import OUR_CORES

from ...command import Answer, common
from ...options.arithmetic import ArithmeticFlags
from ...options.common import ConfigFlags, CoreFlags, InputFile, Seed
from ...options.reading import ReadingFlags
from ...options.rtl import RtlFlags
from ...output import progress


@common("folder", "rtl", "top", "ports", "config_file", "input_file", "frames", "seed")
def vectors(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")],
    rtl: RtlFlags,
    arithmetic: ArithmeticFlags,
    core: CoreFlags,
    reading: ReadingFlags,
    settings: ConfigFlags,
    input_file: InputFile = None,
    frames: Annotated[
        int | None,
        typer.Option(
            min=1,
            metavar="N",
            help="At most 2,000,000 / M. Default: the whole input, or every corner and some more.",
        ),
    ] = None,
    seed: Seed = 0,
) -> Answer:
    """Write verify's stimulus and expected words as hex, with a Verilog testbench for them.

    \b
    Example:
      hermite vectors -o vectors --length 64
      hermite vectors -o vectors --top my_detector --ports ports.toml
    """
    from hermite_cosim.design.options import DesignOptions
    from hermite_cosim.vectors.target import target_of
    from hermite_cosim.vectors.vector_set import write_vectors
    from hermite_hdl.cores.hardware import Hardware

    config, sent = Reading(**vars(reading)).stimulus(input_file, settings.given(), frames)
    own = DesignOptions(**rtl.keywords())
    if not (own.top or own.has_sources):
        arithmetic.options().refuse(f"it needs `top`, since {OUR_CORES}")
    model = arithmetic.options().fixed_model(config)
    with progress("Generating", "Generating") as advance:
        target = target_of(Hardware(config, **vars(core)), folder, own)
        written = write_vectors(target, sent, seed=seed, model=model, progress=advance)

    top, commands = target.wiring.top, target.run_commands.commands(Path(), local=True)
    lines = [f"Wrote {counted(written.frames, 'frame')} and a testbench for {top} to {folder}."]
    if written.skipped:
        lines.append(f"Skipped, and not compared: {', '.join(written.skipped)}.")
    if own.top and not own.has_sources:
        lines.append(
            f"These commands take its source to be {target.run_commands.sources}; see --rtl."
        )
    for simulator, run in commands.items():
        lines += [f"Run it with {simulator.title()}:", *(f"  {line}" for line in run)]
    data = {"files": list(map(str, written.files)), "frames": written.frames, "seed": seed}
    data |= {"top": top, "skipped": written.skipped, "commands": commands}
    return Answer(data | {"config": config.to_dict()}, lines)
