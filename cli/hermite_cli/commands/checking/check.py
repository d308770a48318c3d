"""The ``hermite check`` command, which judges output that was recorded elsewhere."""

from pathlib import Path
from typing import Annotated

import typer

from ...command import Answer, common
from ...options.arithmetic import ArithmeticFlags
from ...options.common import ConfigFlags, CoreFlags
from ...options.reading import InputReadingFlags
from ...options.rtl import PortFile
from ...options.verdict import VerdictFlags
from ...output import progress


@common("input_file", "ports", "config_file", "capture_radix", "loop", "junit")
def check(
    arithmetic: ArithmeticFlags,
    judging: VerdictFlags,
    core: CoreFlags,
    reading: InputReadingFlags,
    settings: ConfigFlags,
    capture_file: Annotated[
        Path,
        typer.Argument(
            metavar="CAPTURE",
            help="A Vivado ILA export in CSV, a VCD, or the Verilog testbench's dump.",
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
) -> Answer:
    """Give the verdict of verify on output that was recorded on a board or in another simulator.

    \b
    Example:
      hermite check iladata.csv --input frames.csv --ports ports.toml
    """
    import hermite_cosim

    judging.check_outputs()
    options = judging.keywords() | vars(core) | vars(reading) | settings.keywords()
    options |= vars(arithmetic) | {"radix": capture_radix, "input_radix": reading.radix}
    with progress("Checking"):
        verdict = hermite_cosim.check(
            settings.config_file, capture_file, input=input_file, ports=ports, loop=loop, **options
        )
    return judging.conclude(verdict)
