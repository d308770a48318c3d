from pathlib import Path
from typing import Annotated

import typer

from ..command import Outcome
from ..options.common import CoreOptions, Settings
from ..output import aligned, counted, progress


def generate(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")],
    core: CoreOptions,
    settings: Settings,
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing; exit 1 unless DIR is up to date.")
    ] = False,
) -> Outcome:
    """Write a core as Verilog, with its tables, datasheet, templates and FuseSoC file.

    \b
    Example:
      hermite generate -o rtl --length 64 --sample Q2.10
    """
    from hermite_hdl.export.folder import export, stale_files

    hardware = core.hardware(settings.config())
    about = {"module": hardware.module, "config": hardware.config.to_dict()}
    if check:
        with progress("Checking"):
            stale = stale_files(hardware, folder)
        data = {"passed": not stale, "stale": [str(path) for path in stale], **about}
        return Outcome(data, _verdict(folder, stale), passed=not stale)

    with progress("Generating"):
        paths = export(hardware, folder)
    component = hardware.component()
    timing = {"cycles_per_frame": component.cycles_per_frame, "latency": component.latency}
    return Outcome(
        {"files": [str(path) for path in paths], **about, **timing},
        [
            f"Wrote {paths[0]} and {counted(len(paths) - 1, 'more file')} beside it.",
            *aligned(hardware.describe() | timing),
        ],
    )


def _verdict(folder: Path, stale: dict[Path, str]) -> list[str]:
    if not stale:
        return [f"PASS: {folder} is up to date."]
    return [
        f"FAIL: {counted(len(stale), 'file')} out of date. Run it again without --check.",
        *aligned({str(path): reason for path, reason in stale.items()}),
    ]
