from pathlib import Path
from typing import Annotated

import typer

from ..command import Outcome
from ..options import CoreOptions, Settings
from ..output import aligned, counted, progress


def generate(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")],
    core: CoreOptions,
    settings: Settings,
) -> Outcome:
    """Write a core as Verilog, with its tables.

    \b
    Example:
      hermite generate -o rtl --length 64 --sample Q2.10
    """
    from hermite_hdl.export import export

    hardware = core.hardware(settings.config())
    with progress("Generating"):
        paths = export(hardware, folder)
    component = hardware.component()
    timing = {"cycles_per_frame": component.cycles_per_frame, "latency": component.latency}
    return Outcome(
        {
            "module": hardware.module,
            "files": [str(path) for path in paths],
            "config": hardware.config.to_dict(),
            **timing,
        },
        [
            f"Wrote {paths[0]} and {counted(len(paths) - 1, 'more file')} beside it.",
            *aligned(hardware.config.describe() | timing),
        ],
    )
