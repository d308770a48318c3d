"""The ``hermite train`` command, which learns a prior from whole frames."""

from pathlib import Path
from typing import Annotated

import typer

import hermite_model
from hermite_model.errors import counted

from ...command import Answer, common
from ...options.common import ConfigFlags, FrameFile
from ...options.reading import ReadingFlags


@common("output", "config_file")
def train(
    file: FrameFile,
    output: Annotated[
        Path, typer.Option("-o", "--output", metavar="FILE", help="The prior, as TOML.")
    ],
    reading: ReadingFlags,
    settings: ConfigFlags,
) -> Answer:
    """Learn a prior from one source's whole frames, and write the words that load it into a core.

    \b
    Example:
      hermite train whole.csv --config ecg.toml -o prior.toml
    """
    options = vars(reading) | settings.keywords()
    result = hermite_model.train(file, settings.config_file, output=output, **options)
    prior, files = result.prior, " and ".join(map(str, result.files))
    frames = counted(prior.frames, "frame")
    if result.skipped:
        frames += f", leaving out {result.skipped:,} with gaps"
    return Answer(
        result.to_dict(),
        [
            f"Learnt {counted(len(prior.mean), 'order')} from {frames}. "
            f"They describe all but {result.left_over:.1%} of those frames.",
            f"Wrote {files}. Use it with --prior {output}.",
        ],
    )
