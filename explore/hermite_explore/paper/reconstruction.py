"""Example 5: eight components from 135 samples, and from fewer with the iterated method."""

import math

import numpy as np
from matplotlib.figure import Figure

from hermite_model import FixedModel, FixedReconstruction, GoldenModel, Reconstruction
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.signals import EXAMPLE_5
from hermite_model.statistics import approximate_misdetection

from .experiment import PAPER, Check, Effort, Findings, Recovery, check_under, paper_figure

_AVAILABLE, _TRIALS = 135, 5000
_EXACT_MSE, _FIXED_DB = 1e-24, 80
_ORDERS = list(EXAMPLE_5.orders)


def example_5(options: Effort) -> Findings:
    """Reproduce Example 5 and Figure 8: eight components rebuilt, in float and in fixed point."""
    frames = options.frames(EXAMPLE_5, _AVAILABLE, _TRIALS // 5 if options.quick else _TRIALS)
    golden, fixed = GoldenModel(PAPER).reconstruct(frames), FixedModel(PAPER).reconstruct(frames)
    found, fixed_found = _found(golden.support), _found(fixed.support)
    worst = _errors(golden.signal)[found].max() if found.any() else math.nan
    error = np.median(_errors(fixed.signal)[fixed_found]) if fixed_found.any() else math.nan
    decibels = float(10 * np.log10(np.mean(EXAMPLE_5.samples(PAPER) ** 2) / error))
    chance = approximate_misdetection(PAPER, EXAMPLE_5, _AVAILABLE).max()

    source, what = "Example 5", f"worst MSE, support found ({found.mean():.1%} of masks)"
    checks = [
        check_under(source, "eq. 52 at M_A = 135, worst component", "< 0.01", chance, 0.01, ".4f"),
        check_under(source, what, "order 1e-24", worst, _EXACT_MSE, ".1e"),
        Check(
            source,
            f"fixed: median SNR, support found ({fixed_found.mean():.1%})",
            "-",
            f"{decibels:.1f} dB",
            f">= {_FIXED_DB} dB",
            decibels >= _FIXED_DB,
        ),
    ]
    return Findings(checks, {8: _figure_8(frames, golden, fixed, int(found.argmax()))})


def recovery(options: Effort) -> Findings:
    """Measure how often one pass, and the iterated method, recover Example 5 at several M_A.

    This is not in the paper, so it is not judged.
    """
    model, trials, rows = GoldenModel(PAPER), _TRIALS // 25 if options.quick else _TRIALS, []
    for available in (40, 56, 80, 108, _AVAILABLE):
        frames = options.frames(EXAMPLE_5, available, trials)
        results = model.reconstruct(frames), model.reconstruct(frames, method="iterated")
        shares = (float(np.mean(_errors(result.signal) < _EXACT_MSE)) for result in results)
        rows.append(Recovery(available, trials, *shares))
    return Findings(recovery=rows)


def _found(support: Flags) -> Flags:
    """Flag the frames whose support holds every true order.

    A false order besides does no harm: least squares gives it no amplitude.
    """
    return np.asarray(support[:, _ORDERS].all(axis=1))


def _errors(signals: Reals) -> Reals:
    return np.mean((signals - EXAMPLE_5.samples(PAPER)) ** 2, axis=1)


def _figure_8(frames: Reals, golden: Reconstruction, fixed: FixedReconstruction, n: int) -> Figure:
    figure = paper_figure(11, 6.8)
    figure.suptitle(f"Figure 8. Eight components from {_AVAILABLE} of {PAPER.length} samples")
    a, b, c, d = panels = figure.subplots(2, 2).ravel()
    places, gaps, truth = np.arange(PAPER.length), np.isnan(frames[n]), EXAMPLE_5.samples(PAPER)
    rings = {"color": "tab:orange", "markerfacecolor": "none", "label": "fixed point"}
    a.plot(truth, linewidth=1, label="original")
    a.plot(places[gaps], truth[gaps], "x", color="tab:red", markersize=5, label="missing")
    a.set(title="(a) The original signal", xlabel="m")
    b.vlines(places, 0, np.abs(golden.coefficients[n]), linewidth=0.8, label="float")
    b.plot(np.abs(fixed.coefficients[n]), "o", markersize=3, **rings)
    b.axhline(golden.threshold[n], color="tab:red", linestyle="--", label="threshold")
    b.set(title="(b) |c| with the samples missing", xlabel="order p")
    c.vlines(places, 0, golden.amplitudes[n], linewidth=1.2, label="float")
    c.plot(places[fixed.support[n]], fixed.amplitudes[n][fixed.support[n]], "o", **rings)
    c.set(title="(c) The reconstructed transform", xlabel="order p", xlim=b.get_xlim())
    d.plot(golden.signal[n], linewidth=1, label="float")
    d.plot(fixed.signal[n], "o", markersize=3, **rings)
    errors = _errors(np.array([golden.signal[n], fixed.signal[n]]))
    d.set_title("(d) The reconstructed signal: MSE {:.0e}, fixed {:.0e}".format(*errors))
    d.set_xlabel("m")
    for axes in panels:
        axes.margins(y=0.2)
        axes.legend(loc="upper right", ncols=3, fontsize="small")
    for axes in (b, c):
        axes.set_ylim(bottom=0)
    return figure
