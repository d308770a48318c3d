"""The ``hermite generate`` command, which writes a core as Verilog."""

from pathlib import Path
from typing import Annotated

import typer

from hermite_model.errors import counted

from ...command import Answer, common
from ...options.common import ConfigFlags, CoreFlags
from ...output import aligned, progress


@common("folder", "core", "config_file", "c_model", "check")
def generate(
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="Where to write.")],
    core: CoreFlags,
    settings: ConfigFlags,
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing; exit 1 unless DIR is up to date.")
    ] = False,
    c_model: Annotated[
        bool, typer.Option("--c-model", help="Add a bit-exact C model, with a DPI package.")
    ] = False,
    datapath: Annotated[Path | None, typer.Option(hidden=True)] = None,
) -> Answer:
    """Write a core as Verilog, with its tables, datasheet, templates and FuseSoC file.

    \b
    Example:
      hermite generate -o rtl --length 64 --sample Q2.10
    """
    import hermite_hdl

    with progress("Checking" if check else "Generating"):
        result = hermite_hdl.generate(
            settings.config_file,
            folder,
            check=check,
            c_model=c_model,
            datapath=datapath,
            **vars(core) | settings.keywords(),
        )
    if result.stale is not None:
        return Answer(result.to_dict(), _verdict(folder, result.stale), result.passed)
    first, *others = result.files
    wrote = f"Wrote {first} and {counted(len(others), 'more file')} beside it."
    return Answer(result.to_dict(), [wrote, *aligned(result.hardware.describe() | result.timing)])


def _verdict(folder: Path, stale: dict[Path, str]) -> list[str]:
    if not stale:
        return [f"PASS: {folder} is up to date."]
    return [
        f"FAIL: {counted(len(stale), 'file')} out of date. Run it again without --check.",
        *aligned({str(path): reason for path, reason in stale.items()}),
    ]
