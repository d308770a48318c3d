"""Follows the ECG guide on a record that has lost peaks, and measures the error in the record.

python benchmarks/lost_peaks.py mitdb/100

Every third beat loses a packet that holds its peak, and 2% of all other packets are lost too. Only
that lossy record is used to find the beats, to train the prior and to rebuild them.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from hermite_model import FixedModel, train
from hermite_model.ecg import detect_beats, frame_beats, read_record
from hermite_model.ecg.detection import find_beats

PACKET, OTHER_LOSSES = 14, 0.02
OFFSETS = np.arange(-36, 37)


def lossy_copy(signal, peaks, rng):
    others = PACKET * np.flatnonzero(rng.random(len(signal) // PACKET) < OTHER_LOSSES)
    starts = np.concatenate([peaks - rng.integers(PACKET, size=len(peaks)), others])
    lossy = signal.copy()
    lossy[starts[:, None] + np.arange(PACKET)] = np.nan
    return lossy


def mended(recording, positions):
    """The recording with the gaps of its beats filled, and the beats' places and statuses."""
    beats = frame_beats(recording, positions, grid="uniform", scale=4.8)
    result = FixedModel(train(beats.frames, beats.config).config).reconstruct(beats.frames)
    signal = recording.signal.copy()
    for place, frame, rebuilt in zip(beats.positions, beats.frames, result.signal, strict=True):
        gaps, window = np.isnan(frame), place + OFFSETS
        line = np.polyfit(OFFSETS[~gaps], (recording.signal[window] - frame)[~gaps], 1)
        signal[window[gaps]] = (rebuilt + np.polyval(line, OFFSETS))[gaps]
    return signal, beats.positions, result.status


def main(path):
    whole = read_record(Path(path))
    true = frame_beats(whole, detect_beats(whole), grid="uniform", scale=4.8)
    peaks, beats = true.positions[2::3], true.frames[2::3]
    lossy = replace(whole, signal=lossy_copy(whole.signal, peaks, np.random.default_rng(0)))
    found = find_beats(lossy)
    absent = np.abs(true.positions[:, None] - found.positions).min(axis=1) > OFFSETS[-1]
    print(f"Of {len(absent)} beats, {absent.sum()} were not found; {found.unplaced} were counted.")
    for name, positions in (("as found", found.positions), ("at the true places", true.positions)):
        signal, places, statuses = mended(lossy, positions)
        error = (signal - whole.signal)[peaks[:, None] + OFFSETS]
        prd = 100 * np.linalg.norm(error, axis=1) / np.linalg.norm(beats, axis=1)
        ok = statuses[np.abs(peaks[:, None] - places).argmin(axis=1)] == "ok"
        wrong = np.sum(ok & (prd > 20))
        # A beat in which a sample is still missing counts with a PRD of 100.
        median, high = np.percentile(np.nan_to_num(prd, nan=100), [50, 90])
        print(f"{len(peaks)} beats without their peak, {name}: median PRD {median:.1f}", end=", ")
        print(f"90th percentile {high:.0f}; {wrong} are ok with a PRD over 20.")


if __name__ == "__main__":
    main(sys.argv[1])
