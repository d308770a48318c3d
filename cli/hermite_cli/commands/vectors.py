from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hermite_model import InputError

from ..command import Outcome
from ..options.common import CoreOptions, InputFile, Seed, Settings
from ..options.reading import Reading
from ..options.rtl import RtlOptions, assignments
from ..output import counted, progress

if TYPE_CHECKING:
    from hermite_cosim.vectors.target import Target
    from hermite_hdl.cores.hardware import Hardware


def vectors(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")],
    rtl: RtlOptions,
    core: CoreOptions,
    reading: Reading,
    settings: Settings,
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
) -> Outcome:
    """Write verify's stimulus and expected words as hex, with a Verilog testbench for them.

    \b
    Example:
      hermite vectors -o vectors --length 64
      hermite vectors -o vectors --top my_detector --ports ports.toml
    """
    from hermite_cosim.vectors.vector_set import write_vectors

    config, sent = settings.with_stimulus(input_file, reading, frames)
    with progress("Generating", "Generating") as advance:
        target = _target(core.hardware(config), folder, rtl)
        written = write_vectors(target, sent, seed=seed, progress=advance)

    top, commands = target.wiring.top, target.run_commands.commands(Path(), local=True)
    lines = [f"Wrote {counted(written.frames, 'frame')} and a testbench for {top} to {folder}."]
    if written.skipped:
        lines.append(f"Skipped, and not compared: {', '.join(written.skipped)}.")
    if rtl.top and not rtl.rtl:
        lines.append(
            f"These commands take its source to be {target.run_commands.files[0]}; see --rtl."
        )
    for simulator, run in commands.items():
        lines += [f"Run it with {simulator.title()}:", *(f"  {line}" for line in run)]
    data = {"files": list(map(str, written.files)), "frames": written.frames, "seed": seed}
    data |= {"top": top, "skipped": written.skipped, "commands": commands}
    return Outcome(data | {"config": config.to_dict()}, lines)


def _target(hardware: "Hardware", folder: Path, rtl: RtlOptions) -> "Target":
    from hermite_cosim.vectors.target import checked_design, named_module, own_core

    if rtl.rtl:
        if rtl.simulator != "verilator":
            raise InputError("the testbench is Verilog, and cannot reach into VHDL")
        with rtl.design(hardware, rtl.simulator) as design:
            return checked_design(hardware, folder, design)
    if rtl.include or rtl.define:
        raise InputError("--include and --define describe your own sources, and need --rtl")
    if rtl.top is not None:
        parameters = assignments("--parameter", rtl.parameter)
        return named_module(hardware, folder, rtl.top, rtl.ports, parameters, rtl.timeout)
    for flag in (flag for flag, value in vars(rtl).items() if value):
        raise InputError(f"--{flag} describes your own module, and needs --top")
    return own_core(hardware, folder)
