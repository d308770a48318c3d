"""Rebuilds heartbeats by every method, prints each one's error, and draws two beats.

python examples/compare_methods.py docs/images/beat.png mitdb/100 … mitdb/119

A record is a WFDB record at 360 Hz, or a .npy file of whole beats of 73 samples in mV.
The picture is of the last record.
"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import CubicSpline

from hermite_model import Config, FixedModel, GoldenModel, train
from hermite_model.ecg import frame_beats, read_record
from hermite_model.signals import with_gaps

RATE, BEATS, TRAINING, PACKET, SCATTERED = 360, 200, 60, 14, 18
CONFIG = Config(length=73, grid="uniform", scale=4.8, highest_order=31, sample="Q4.8", fill="gaps")
PLACES = np.arange(CONFIG.length)
MIDDLE = CONFIG.length // 2
FAILURES = "too-many", "ill-conditioned", "overflow"


def beats_of(path):
    if path.suffix == ".npy":
        return np.load(path)[:BEATS]
    recording = read_record(path)
    return frame_beats(recording, recording.annotated, grid="uniform").frames[:BEATS]


def scattered(beats):
    return with_gaps(beats, CONFIG.length - SCATTERED, np.random.default_rng(0))


def packet(beats):
    """Each beat loses a run of samples, which is centred within 10 samples of its peak."""
    first = MIDDLE - PACKET // 2 + np.random.default_rng(0).integers(-10, 11, (len(beats), 1))
    return np.where((first <= PLACES) & (first + PACKET > PLACES), np.nan, beats)


def splines(frames):
    """Each holds its value past the outer samples, where a cubic would run away."""
    known = [PLACES[np.isfinite(frame)] for frame in frames]
    pairs = zip(frames, known, strict=True)
    return np.array([CubicSpline(t, frame[t])(PLACES.clip(t[0], t[-1])) for frame, t in pairs])


def rebuild(training, frames):
    """Each method's signals, its count of failed frames, and the prior's misfits."""
    prior, template = train(training, CONFIG).config, training.mean(axis=0)
    results = {
        "One pass": FixedModel(CONFIG.replace(excess="largest")),
        "Iterated": FixedModel(CONFIG.replace(method="iterated", residual=0.03)),
        "Prior, in float": GoldenModel(prior),
        "Prior": FixedModel(prior),
    }
    results = {name: model.reconstruct(frames) for name, model in results.items()}
    signals = {"Spline": splines(frames), "Template": template + splines(frames - template)}
    signals |= {name: result.signal for name, result in results.items()}
    failed = {name: np.isin(result.status, FAILURES).sum() for name, result in results.items()}
    return signals, failed, results["Prior"].misfit


def prd(signals, beats):
    return 100 * np.linalg.norm(signals - beats, axis=-1) / np.linalg.norm(beats, axis=-1)


def print_methods(records):
    for losses in (scattered, packet):
        medians, tails, failures = {}, {}, {}
        for beats in records.values():
            signals, failed, _ = rebuild(beats[:TRAINING], losses(beats[TRAINING:]))
            for name, signal in signals.items():
                errors = prd(signal, beats[TRAINING:])
                medians.setdefault(name, []).append(np.median(errors))
                tails.setdefault(name, []).append(np.percentile(errors, 90))
                failures[name] = failures.get(name, 0) + failed.get(name, 0)
        for name, each in medians.items():
            tail = np.median(tails[name])
            wins = np.sum(np.less(each, medians["Template"]))
            print(
                f"{losses.__name__:10}{name:16}{np.median(each):6.2f} /{tail:6.1f}"
                f", under the template on {wins} of {len(each)}, {failures[name]} frames failed"
            )


def distances(beats, others):
    """From each beat to the nearest of the others."""
    return np.linalg.norm(beats[:, None] - others, axis=2).min(axis=1)


def usual_first(beats):
    """The beats, starting with the first ``TRAINING`` of the half that is nearest the median."""
    away = distances(beats, np.median(beats, axis=0)[None])
    chosen = np.flatnonzero(away <= np.median(away))[:TRAINING]
    return np.vstack([beats[chosen], np.delete(beats, chosen, axis=0)])


def odd_tenth(beats):
    away = distances(beats[TRAINING:], beats[:TRAINING])
    return away > np.percentile(away, 90)


def print_odd_beats(record, beats):
    for trained_on, ordered in (("the first", beats), ("usual", usual_first(beats))):
        tested, odd = ordered[TRAINING:], odd_tenth(ordered)
        signals, _, misfit = rebuild(ordered[:TRAINING], packet(tested))
        for kind, rows in (("odd", odd), ("other", ~odd)):
            errors = {name: prd(signals[name], tested)[rows] for name in ("Spline", "Prior")}
            print(
                f"{record}, trained on {trained_on} beats, {rows.sum()} {kind} beats: "
                + "".join(f"{n} {np.median(e):.1f} / {e.max():.0f}, " for n, e in errors.items())
                + f"misfit {np.median(misfit[rows]):.0f}"
            )


def draw(record, beats, path):
    """A usual beat and an odd one: of each kind, the one on which the prior has its median PRD."""
    beats = usual_first(beats)
    tested, odd = beats[TRAINING:], odd_tenth(beats)
    frames = packet(tested)
    signals, _, misfit = rebuild(beats[:TRAINING], frames)
    del signals["Prior, in float"]
    away = distances(tested, beats[:TRAINING])
    kinds = {"A usual beat": away < np.median(away), "A beat unlike all training": odd}
    figure, ms = Figure((11, 5), dpi=100, layout="constrained"), 1000 * (PLACES - MIDDLE) / RATE
    panels = figure.subplots(2, len(signals), sharex=True, sharey="row")
    for row, (kind, where) in zip(panels, kinds.items(), strict=True):
        ranked = np.flatnonzero(where)[np.argsort(prd(signals["Prior"], tested)[where])]
        n = ranked[len(ranked) // 2]
        lost = np.isnan(frames[n])
        for axes, (name, signal) in zip(row, signals.items(), strict=True):
            axes.plot(ms, frames[n], ".", color="0.3", markersize=3, label="available")
            axes.plot(ms[lost], tested[n, lost], "x", color="C3", markersize=4, label="lost")
            axes.plot(ms, signal[n], color="C0", linewidth=1.2, label="rebuilt")
            fit = f", misfit {misfit[n]:,}" * (name == "Prior")
            axes.set_title(f"{name}: {prd(signal[n], tested[n]):.0f}%{fit}", size=10)
        row[0].set_ylabel(f"{kind}\nmV")
    figure.legend(handles=panels[0, 0].lines, loc="outside lower right", ncols=3, frameon=False)
    figure.suptitle(f"Record {record}, with a packet of {PACKET} samples lost: each method's PRD")
    figure.supxlabel("ms from the beat", size=10)
    figure.savefig(path)


def main(picture, *paths):
    records = {Path(path).stem: beats_of(Path(path)) for path in paths}
    print_methods(records)
    for record, beats in records.items():
        print_odd_beats(record, beats)
    draw(*[*records.items()][-1], picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
