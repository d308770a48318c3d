"""The ``hermite beats`` command, which turns an ECG record into frames."""

from collections.abc import Iterator

from hermite_model.errors import counted
from hermite_model.jobs.beats import BeatsOptions, CutRecord, cut_record

from ..command import Answer
from ..output import progress


def beats(options: BeatsOptions) -> Answer:
    """Cut an ECG into one frame for each beat, less its baseline.

    \b
    Example:
      hermite beats mitdb/100 --grid uniform --drop 0.25 -o beats.csv --write-config ecg.toml
    """
    with progress("Reading the beats"):
        cut = cut_record(options)
    return Answer(cut.to_dict(), _lines(options, cut))


def _lines(options: BeatsOptions, cut: CutRecord) -> Iterator[str]:
    config = cut.beats.config
    recording = cut.recording
    lead = f"column {recording.lead}" if recording.lead.isdecimal() else recording.lead
    yield (
        f"{counted(len(cut.beats.frames), 'beat')} from the {cut.source}, in {lead} at "
        f"{recording.rate:g} Hz: {config.length} samples each, {cut.dropped} of them dropped."
    )
    if cut.with_gaps:
        yield f"The recording itself lacks samples in {counted(cut.with_gaps, 'beat')}."
    if cut.skipped:
        yield f"Left out {counted(cut.skipped, 'beat')} at an end or in a gap."
    sparsest = f"The beats are sparsest at a scale of {cut.beats.suggested_scale:g} samples"
    if config.scale is None:
        yield f"{sparsest}, which --window {cut.suggested_window_ms} gives at these nodes."
    else:
        yield f"{sparsest}."
    if options.write_config:
        yield f"Wrote {options.output} and {options.write_config}."
    elif config.scale:
        yield f"Wrote {options.output}. Read it with --grid uniform --scale {config.scale:g}."
    else:
        yield f"Wrote {options.output}."
