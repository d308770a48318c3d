"""Example 5: eight components from 135 samples, and from fewer with the iterated method."""

import math

import numpy as np
from matplotlib.figure import Figure

from hermite_model import FixedModel, FixedReconstruction, GoldenModel, Reconstruction
from hermite_model.fixedpoint.formats import Flags, Reals
from hermite_model.signals import EXAMPLE_5
from hermite_model.statistics import approximate_misdetection

from .experiment import PAPER, Check, Effort, Findings, Recovery, check_under, paper_figure

_AVAILABLE = 135
_TRIALS = 5000
# A frame with a smaller mean squared error than this counts as recovered exactly.
_EXACT_MSE = 1e-24
# The least SNR that the fixed model must reach.
_FIXED_DB = 80
_ORDERS = list(EXAMPLE_5.orders)


def example_5(effort: Effort) -> Findings:
    """Reproduce Example 5 and Figure 8: eight components rebuilt, in float and in fixed point."""
    trials = _TRIALS // 5 if effort.quick else _TRIALS
    frames = effort.frames(EXAMPLE_5, _AVAILABLE, trials)
    golden = GoldenModel(PAPER).reconstruct(frames)
    fixed = FixedModel(PAPER).reconstruct(frames)
    found = _found(golden.support)
    fixed_found = _found(fixed.support)
    worst_mse = _mse(golden.signal)[found].max() if found.any() else math.nan
    fixed_mse = np.median(_mse(fixed.signal)[fixed_found]) if fixed_found.any() else math.nan
    fixed_db = float(10 * np.log10(np.mean(EXAMPLE_5.samples(PAPER) ** 2) / fixed_mse))

    checks = [
        check_under(
            source="Example 5",
            what="eq. 52 at M_A = 135, worst component",
            paper="< 0.01",
            value=approximate_misdetection(PAPER, EXAMPLE_5, _AVAILABLE).max(),
            limit=0.01,
            form=".4f",
        ),
        check_under(
            source="Example 5",
            what=f"worst MSE, support found ({found.mean():.1%} of masks)",
            paper="order 1e-24",
            value=worst_mse,
            limit=_EXACT_MSE,
            form=".1e",
        ),
        Check(
            source="Example 5",
            what=f"fixed: median SNR, support found ({fixed_found.mean():.1%})",
            paper="-",
            ours=f"{fixed_db:.1f} dB",
            limit=f">= {_FIXED_DB} dB",
            passed=fixed_db >= _FIXED_DB,
        ),
    ]
    first_found = int(found.argmax())
    return Findings(checks, {8: _figure_8(frames, golden, fixed, first_found)})


def recovery(effort: Effort) -> Findings:
    """Measure how often one pass, and the iterated method, recover Example 5 at several M_A.

    This is not in the paper, so it is not judged.
    """
    model = GoldenModel(PAPER)
    trials = _TRIALS // 25 if effort.quick else _TRIALS
    rows = []
    for available in (40, 56, 80, 108, _AVAILABLE):
        frames = effort.frames(EXAMPLE_5, available, trials)
        single = _exact_share(model.reconstruct(frames))
        iterated = _exact_share(model.reconstruct(frames, method="iterated"))
        rows.append(Recovery(available, trials, single=single, iterated=iterated))
    return Findings(recovery=rows)


def _exact_share(result: Reconstruction) -> float:
    """The share of the frames that were recovered exactly."""
    return float(np.mean(_mse(result.signal) < _EXACT_MSE))


def _found(support: Flags) -> Flags:
    """Flag the frames whose support holds every true order.

    A false order besides does no harm: least squares gives it no amplitude.
    """
    return np.asarray(support[:, _ORDERS].all(axis=1))


def _mse(signals: Reals) -> Reals:
    """The mean squared error of each rebuilt signal against Example 5."""
    return np.mean((signals - EXAMPLE_5.samples(PAPER)) ** 2, axis=1)


def _figure_8(frames: Reals, golden: Reconstruction, fixed: FixedReconstruction, n: int) -> Figure:
    """Draw Figure 8 from frame number ``n``. Its panels are named a to d, as in the paper."""
    figure = paper_figure(11, 6.8)
    figure.suptitle(f"Figure 8. Eight components from {_AVAILABLE} of {PAPER.length} samples")
    panels = figure.subplots(2, 2).ravel()
    a, b, c, d = panels
    places = np.arange(PAPER.length)
    gaps = np.isnan(frames[n])
    truth = EXAMPLE_5.samples(PAPER)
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
    golden_mse, fixed_mse = _mse(np.array([golden.signal[n], fixed.signal[n]]))
    d.set_title(f"(d) The reconstructed signal: MSE {golden_mse:.0e}, fixed {fixed_mse:.0e}")
    d.set_xlabel("m")

    for axes in panels:
        axes.margins(y=0.2)
        axes.legend(loc="upper right", ncols=3, fontsize="small")
    for axes in (b, c):
        axes.set_ylim(bottom=0)
    return figure
