"""The ``hermite reconstruct`` command, which rebuilds each frame without its gaps."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from hermite_model.errors import counted, first_names
from hermite_model.golden.solver import Status, counted_statuses
from hermite_model.inputs import LoadedInput
from hermite_model.jobs.reconstruct import Rebuilt, RebuiltFile, ReconstructOptions, rebuild_file
from hermite_model.methods import method_of
from hermite_model.options import as_flags

from ..command import Answer
from ..extra_outputs import FramePicture
from ..output import progress
from ..reports.components import format_components, frame_cells, frame_heading

_NAMED_EMPTY_FRAMES = 10


def reconstruct(options: ReconstructOptions, picture: FramePicture) -> Answer:
    """Rebuild each frame from its detected orders: steps 1 to 9 of the paper.

    It exits with status 1 if any frame is neither ok nor empty, and still writes its output.

    \b
    Example:
      hermite reconstruct frames.csv -o rebuilt.csv
    """
    picture.check(options.output)
    rebuilt = rebuild_file(options, _in_rtl)
    if picture.plot:
        _draw(picture, options.engine, rebuilt)
    failures = [as_flags(failure) for failure in rebuilt.failures]
    config = rebuilt.source.config
    data = {"config": config.to_dict(), "frames": rebuilt.records(), "failures": failures}
    lines = chain(_lines(rebuilt, options.output), (f"FAIL: {each}." for each in failures))
    return Answer(data, lines, passed=not failures)


def _in_rtl(source: LoadedInput, modelled: Rebuilt) -> Rebuilt:
    from hermite_cosim.engine import rebuild_in_rtl  # here, since it is slow to load

    with progress("Building", "Simulating") as advance:
        return rebuild_in_rtl(source, modelled, advance)


def _draw(picture: FramePicture, engine: str, rebuilt: RebuiltFile) -> None:
    """Draw the chosen frame.

    The reconstructor has no port for the coefficients or T, so the picture takes the model's.
    """
    config = rebuilt.source.config
    computed = rebuilt.computed
    frame = picture.frame_among(len(rebuilt.source.frames))
    picture.draw(
        f"{engine} engine, {config.method} method: {rebuilt.result.status[frame]}",
        samples=rebuilt.source.frames[frame],
        coefficients=rebuilt.model.coefficients[frame],
        threshold=rebuilt.model.threshold[frame] if method_of(config).detects else np.nan,
        support=computed.support[frame],
        rebuilt=(computed.amplitudes[frame], computed.signal[frame]),
    )


def _lines(rebuilt: RebuiltFile, output: Path | None) -> Iterator[str]:
    source = rebuilt.source
    result = rebuilt.result
    if not output:
        yield from _frame_table(rebuilt)
    if dropped := int(source.dropped.sum()):
        yield f"Took {counted(dropped, 'sample')} at an end of {source.config.sample} as missing."
    if result.misfit is not None:
        worst = int(result.misfit.argmax())
        yield (
            f"The median misfit is {np.median(result.misfit):.0f}, and the largest "
            f"{result.misfit[worst]:.0f}, in frame {worst}."
        )
    tally = counted_statuses(Counter(result.status.tolist()))
    wrote = f" Wrote {output}." if output else ""
    yield f"{counted(len(result.status), 'frame')}: {tally}.{wrote}"
    empty = [str(row) for row in np.flatnonzero(result.status == Status.EMPTY)]
    if empty:
        named = first_names(empty, _NAMED_EMPTY_FRAMES)
        yield f"Nothing stood above the threshold in these frames: {named}."


def _frame_table(rebuilt: RebuiltFile) -> Iterator[str]:
    """A row for each frame, with its misfit if the method has one, or else its components."""
    pulses = rebuilt.source.pulses
    has_misfit = rebuilt.result.misfit is not None
    title = "misfit" if has_misfit else "components (order: amplitude)"
    yield f"{frame_heading(pulses)}  {'status':<15}  {title}"
    for frame, record in enumerate(rebuilt.records()):
        if has_misfit:
            cell = f"{record['misfit']:.0f}"
        else:
            cell = format_components(record["support"], record["amplitudes"])
        yield f"{frame_cells(frame, pulses)}  {record['status']:<15}  {cell}"
