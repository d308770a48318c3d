"""Which pulses of a stream made a frame, and whether the others had a reason not to."""

from dataclasses import replace

import numpy as np

from hermite_hdl.front_end.queue import QUEUED_FRAMES
from hermite_model.errors import counted

from ..players.recording import PortRecording
from ..stimulus.batch import Batch, Counts
from .outcome import Outcome
from .predictor import Predictor
from .reference import Reference


def stream_outcome(predictor: Predictor, reference: Reference, recording: PortRecording) -> Outcome:
    """What came of a stream, with a row for each pulse that made a frame.

    ``reference`` has all its pulses. In the outcome, a row's samples count as taken when those came
    that pushed them out of the delay line.
    """
    sent = reference.batch
    assert sent.stream
    if sent.stream.may_lose and recording.outputs:
        is_kept = np.isin(sent.stream.pulses.time, recording.outputs["output"].values["time"])
        is_kept[0] = True
        if not is_kept.all():
            reference = predictor.reference(_without_lost(sent, is_kept))
    by_row = replace(recording, accepted=_pushed_cycles(reference.batch, recording.accepted))
    outcome = Outcome(reference, by_row, sent=sent)
    if outcome.batch is not sent and not outcome.ends_run:
        by_row.faults = _needless_losses(outcome, recording.accepted)[:1]
    return outcome


def _without_lost(batch: Batch, is_kept: np.ndarray) -> Batch:
    kept = batch[is_kept]
    assert kept.stream
    pulses = replace(kept.stream.pulses, lost=np.cumsum(~is_kept)[is_kept])
    kept.stream = replace(kept.stream, pulses=pulses)
    return kept


def _pushed_cycles(batch: Batch, accepted: Counts) -> Counts:
    """The cycles of the M samples after each frame, as far as those were sent."""
    stream = batch.stream
    assert stream
    length = batch.missing.shape[1]
    places = stream.pulses.ends[:, None] + 1 + np.arange(length) - stream.start
    is_in = places[:, -1] < len(accepted)
    return accepted[np.maximum(places[is_in], 0)].ravel()


def _needless_losses(outcome: Outcome, accepted: Counts) -> list[str]:
    """Describe each pulse that was lost though, as its centre came, the design had room for it."""
    assert outcome.sent.stream
    assert outcome.batch.stream
    kept = outcome.batch.stream.pulses.time
    lost = np.setdiff1d(outcome.sent.stream.pulses.time, kept)
    gone = np.max([output.cycles.max(axis=1) for output in outcome.outputs.values()], axis=0)
    cycles = accepted[lost]
    held = np.searchsorted(kept, lost) - np.searchsorted(np.sort(gone), cycles)
    return [
        f"no frame has the time {time}, though the design held only {counted(count, 'frame')} "
        f"and must have room for {QUEUED_FRAMES}: that pulse came at cycle {cycle}"
        for time, count, cycle in zip(lost.tolist(), held.tolist(), cycles.tolist(), strict=True)
        if count < QUEUED_FRAMES
    ]
