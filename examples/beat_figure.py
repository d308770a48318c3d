"""Rebuilds the beats of a WFDB record in three ways, prints each one's PRD, and draws a beat.

python examples/beat_figure.py mitdb/100 docs/images/beat.png
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from hermite_model import GoldenModel
from hermite_model.basis import hermite_basis
from hermite_model.ecg import frame_beats, read_record
from hermite_model.signals import with_gaps

PLAIN = dict.fromkeys(["method", "excess", "fill"])
METHODS = "One pass", "Iterated", "Cubic spline"


def spline(frame, t):
    """Holds its value past the outer samples, where a cubic would run away."""
    known = np.isfinite(frame)
    return CubicSpline(t[known], frame[known])(np.clip(t, t[known][0], t[known][-1]))


def rebuild(beats, share):
    """The frames with gaps, and for each method its signals and their counts of numbers."""
    config, model = beats.config, GoldenModel(beats.config.replace(**PLAIN))
    available = config.length - round(share * config.length)
    frames = with_gaps(beats.frames, available, np.random.default_rng(0))
    results = model.reconstruct(frames), model.reconstruct(frames, method="iterated", residual=0.03)
    t = hermite_basis(config.length, config.scale).nodes
    signals = [result.signal for result in results] + [[spline(frame, t) for frame in frames]]
    counts = [result.support.sum(axis=1) for result in results] + [np.isfinite(frames).sum(axis=1)]
    return frames, np.array(signals), np.array(counts)


def prd(beats, signals):
    norm = np.linalg.norm
    return 100 * norm(signals - beats.frames, axis=-1) / norm(beats.frames, axis=-1)


def draw(beats, rate, path):
    frames, signals, counts = rebuild(beats, 0.25)
    errors = prd(beats, signals)
    # The beat on which all three are nearest their medians.
    n = np.abs(np.log(errors / np.median(errors, axis=1, keepdims=True))).sum(axis=0).argmin()
    ms = 1000 * (np.arange(frames.shape[1]) - frames.shape[1] // 2) / rate
    lost = np.isnan(frames[n])
    figure = Figure((9, 3), dpi=100, layout="constrained")
    for k, axes in enumerate(figure.subplots(1, 3, sharey=True)):
        axes.plot(ms, frames[n], ".", color="0.3", markersize=4, label="available")
        axes.plot(ms[lost], beats.frames[n, lost], "x", color="C3", markersize=5, label="missing")
        axes.plot(ms, signals[k, n], color="C0", linewidth=1.2, label="rebuilt")
        kind = "samples" if k == 2 else "components"
        axes.set_title(f"{METHODS[k]}: {counts[k, n]} {kind}, PRD {errors[k, n]:.1f}%", size=10)
        axes.set_xlabel("ms from the beat")
    figure.axes[0].set_ylabel("mV")
    figure.axes[0].legend(frameon=False, fontsize=8, loc="upper left")
    figure.savefig(path)


def main(record, picture):
    recording = read_record(Path(record))
    for grid in ("uniform", "nodes"):
        beats = frame_beats(recording, recording.annotated, grid=grid)
        if grid == "uniform":
            draw(beats, recording.rate, picture)
        for share in (0.1, 0.25, 0.5):
            _, signals, counts = rebuild(beats, share)
            for method, errors, count in zip(METHODS, prd(beats, signals), counts, strict=True):
                median, tail = np.percentile(errors, [50, 90])
                print(
                    f"{grid:8}{share:4.0%}  {method:13}{median:5.1f} /{tail:5.1f}, "
                    f"worst {errors.max():.0f}, from {np.median(count):.0f} numbers"
                )


if __name__ == "__main__":
    main(*sys.argv[1:])
