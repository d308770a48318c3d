"""The ``hermite generate`` command, which writes a core as Verilog."""

from pathlib import Path

from hermite_hdl.generation import GenerateOptions, run_generation
from hermite_model.arguments import AnyPath
from hermite_model.errors import counted

from ..command import Answer, common
from ..output import aligned, progress


@common("output", "core", "config", "c_model", "check")
def generate(options: GenerateOptions) -> Answer:
    """Write a core as Verilog, with its tables, datasheet, templates and FuseSoC file.

    \b
    Example:
      hermite generate -o rtl --length 64 --sample Q2.10
    """
    with progress("Checking" if options.check else "Generating"):
        result = run_generation(options)
    if result.stale is not None:
        return Answer(result.to_dict(), _check_lines(options.output, result.stale), result.passed)
    first, *others = result.files
    wrote = f"Wrote {first} and {counted(len(others), 'more file')} beside it."
    lines = [wrote, *aligned(result.hardware.describe() | result.timing)]
    if lanes := result.hardware.fewer_lanes_as_fast():
        lines.append(f"With --lanes {lanes} a frame takes no more cycles.")
    return Answer(result.to_dict(), lines)


def _check_lines(folder: AnyPath, stale: dict[Path, str]) -> list[str]:
    if not stale:
        return [f"PASS: {folder} is up to date."]
    return [
        f"FAIL: {counted(len(stale), 'file')} out of date. Run it again without --check.",
        *aligned({str(path): reason for path, reason in stale.items()}),
    ]
