from pathlib import Path
from typing import Annotated

import typer

from hermite_model import InputError
from hermite_model.fixed.samples import warn_if_clipped

from ..command import Outcome
from ..options.common import CoreOptions, Settings
from ..options.reading import InputReading
from ..options.rtl import PortFile
from ..options.verdict import VerdictOptions
from ..output import progress


def check(
    judging: VerdictOptions,
    core: CoreOptions,
    reading: InputReading,
    settings: Settings,
    capture_file: Annotated[
        Path,
        typer.Argument(
            metavar="CAPTURE",
            help="A Vivado ILA export in CSV, or the Verilog testbench's dump.",
            show_default=False,
        ),
    ],
    input_file: Annotated[
        Path, typer.Option("--input", metavar="FILE", help="The frames that the design was sent.")
    ],
    ports: PortFile = None,
    capture_radix: Annotated[
        str | None,
        typer.Option(
            "--radix",
            metavar="R",
            help="Of a capture with no Radix row: hex, binary, octal, unsigned or signed.",
        ),
    ] = None,
    loop: Annotated[
        bool, typer.Option("--loop", help="The board replays the input, round and round.")
    ] = False,
) -> Outcome:
    """Give the verdict of verify on output that was recorded on a board or in another simulator.

    \b
    Example:
      hermite check iladata.csv --input frames.csv --ports ports.toml
    """
    from hermite_cosim.captures import check_capture, read_capture

    from ..reports.verdict import conclude

    if reading.codes and not reading.radix and (capture_radix or "").lower() == "hex":
        raise InputError(
            "--radix is the capture's; give --input-radix hex or decimal for the codes"
        )
    judging.check_outputs(capture_file, input_file, settings.config_file, ports)
    capture = read_capture(capture_file, capture_radix)
    config, frames = settings.with_frames(input_file, reading)
    warn_if_clipped(frames, config.sample)
    hardware = core.hardware(config)
    with progress("Checking"):
        result = check_capture(hardware, capture, frames, ports, tolerance=judging.lsbs, loop=loop)
    facts = dict.fromkeys(("simulator", "seed", "waves", "replay")) | {
        "first_frame": result.first_frame,
        "partial_frames": result.partial_frames,
    }
    return conclude(capture_file.name, hardware, result.report, judging, facts)
