"""Examples 3 and 4: how often each of five components is lost in the noise."""

import math

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hermite_model import FixedModel, GoldenModel
from hermite_model.fixedpoint.formats import Reals
from hermite_model.signals import EXAMPLE_3
from hermite_model.statistics import approximate_misdetection, exact_misdetection, samples_needed
from hermite_model.statistics.misdetection import Counts
from hermite_model.statistics.simulation import outranked

from .experiment import PAPER, Check, Effort, Findings, check_under, paper_figure

_TRIALS, _TARGET = 3000, 0.01
# The paper says "about" and "almost match" of curves on a 200-sample axis. These limits are ours.
_ABOUT, _ALMOST = 2, 5

EXAMPLE_4 = {
    78: (0, 0.0086, 0.8679, 1, 1),
    108: (0, 0, 0.0109, 1, 1),
    154: (0, 0, 0, 0.0073, 0.9944),
    176: (0, 0, 0, 0, 0.0106),
}
"""The paper's probabilities by M_A. It prints the first M_A as 56."""


def example_3(options: Effort) -> Findings:
    """Reproduce Example 3 and Figure 6: each component's misdetection against M_A."""
    counts, orders = options.counts(PAPER.length), list(EXAMPLE_3.orders)
    models: list[GoldenModel | FixedModel] = [GoldenModel(PAPER), FixedModel(PAPER)]
    golden, fixed = measured = np.empty((2, len(counts), len(orders)))
    for i, available in enumerate(counts):
        frames = options.frames(EXAMPLE_3, available, _TRIALS)
        for shares, model in zip(measured, models, strict=True):
            shares[i] = outranked(model.detect(frames).coefficients, orders).mean(axis=0)

    approximate, exact = (
        np.array(samples_needed(PAPER, EXAMPLE_3, _TARGET, equation), float)
        for equation in (approximate_misdetection, exact_misdetection)
    )
    theory = exact_misdetection(PAPER, EXAMPLE_3, counts[:, None])
    source, alike = "Example 3", "almost match"
    apart, rounding = np.abs(approximate - exact).max(), np.abs(fixed - golden).max()
    gap = f"{np.abs(golden - theory).max():.2f}"
    checks = [
        _near("eq. 52: samples for the second component", 80, approximate[1], _ABOUT),
        _near("eq. 52: samples for all five", 176, approximate.max(), _ABOUT),
        check_under(
            source, "eq. 52 against 51 at 0.01, samples apart", alike, apart, _ALMOST, ".0f"
        ),
        _near(
            "trials: samples for the second component", 80, _needed(counts, golden[:, 1]), _ALMOST
        ),
        _near("trials: samples for all five", 176, _needed(counts, golden.max(axis=1)), _ALMOST),
        Check(source, "trials against eq. 51, worst probability gap", alike, gap, "-", None),
        check_under(
            source, "fixed against float, worst probability gap", "-", rounding, _TARGET, ".4f"
        ),
    ]
    return Findings(checks, {6: _figure_6(counts, golden, fixed)})


def example_4(options: Effort) -> Findings:
    """Reproduce Example 4 and Figure 7: eq. 52 and the threshold at four values of M_A."""
    figure, checks = paper_figure(11, 6.4), []
    figure.suptitle("Figure 7. The threshold of eq. 56 follows $M_A$, in one frame each")
    orders, panels = list(EXAMPLE_3.orders), figure.subplots(2, 2).ravel()
    for axes, letter, (available, printed) in zip(panels, "abcd", EXAMPLE_4.items(), strict=True):
        ours = approximate_misdetection(PAPER, EXAMPLE_3, available)
        paper, found = (" ".join(f"{round(p, 4):g}" for p in row) for row in (printed, ours))
        what = f"({letter}) eq. 52 at M_A = {available}"
        checks.append(Check("Example 4", what, paper, found, "4 digits", paper == found))

        result = GoldenModel(PAPER).detect(options.frames(EXAMPLE_3, available, 1)[0])
        sizes = np.abs(result.coefficients)
        axes.vlines(np.arange(PAPER.length), 0, sizes, linewidth=0.8)
        axes.plot(orders, sizes[orders], "o", color="tab:green", markersize=4, label="components")
        axes.axhline(result.threshold, color="tab:red", linestyle="--", label="threshold")
        above = result.detected[orders].sum()
        axes.set_title(f"({letter}) $M_A$ = {available}: {above} of {len(orders)} above")
        axes.set(xlabel="order p", ylabel="|c|", ylim=(0, 1.05))
        axes.legend(loc="upper right", fontsize="small")
    return Findings(checks, {7: figure})


def _near(what: str, paper: int, ours: float, limit: int) -> Check:
    close = bool(abs(ours - paper) <= limit)
    return Check("Example 3", what, str(paper), f"{ours:.0f}", f"within {limit}", close)


def _needed(counts: Counts, shares: Reals) -> float:
    """Find the M_A at which a curve last falls through the target, on Figure 6's log axis."""
    above = np.flatnonzero(shares > _TARGET)
    if not len(above) or above[-1] == len(counts) - 1:
        return math.nan
    ends = above[-1] + np.array([1, 0])
    heights = np.log(np.maximum(shares[ends], 1 / _TRIALS))
    return math.ceil(np.interp(math.log(_TARGET), heights, counts[ends]))


def _figure_6(counts: Counts, golden: Reals, fixed: Reals) -> Figure:
    figure = paper_figure(11, 5)
    figure.suptitle("Figure 6. Probability of misdetection, by component")
    left, right = figure.subplots(1, 2, sharex=True, sharey=True)
    every = np.arange(1, PAPER.length + 1)[:, None]
    exact = exact_misdetection(PAPER, EXAMPLE_3, every)
    approximate = approximate_misdetection(PAPER, EXAMPLE_3, every)
    lines: list[Line2D] = []
    rings = {"markersize": 4, "markerfacecolor": "none", "markevery": max(len(counts) // 50, 1)}
    for i, amplitude in enumerate(EXAMPLE_3.amplitudes):
        colour = f"C{i}"
        lines += left.plot(every, exact[:, i], color=colour, label=f"$A_{i + 1}$ = {amplitude}")
        left.plot(every, approximate[:, i], "--", color=colour, linewidth=1)
        right.plot(counts, golden[:, i], color=colour)
        right.plot(counts, fixed[:, i], "o", color=colour, **rings)
    left.set(title="(a) Eq. 51 (solid) and eq. 52 (dashed)", ylabel="probability")
    right.set_title(f"(b) {_TRIALS:,} trials: float (solid) and fixed point (circles)")
    for axes in (left, right):
        axes.axhline(_TARGET, color="black", linestyle=":", linewidth=1)
        axes.set_yscale("log", nonpositive="mask")
        axes.set(xlabel="available samples $M_A$", ylim=(1e-4, 1.5))
    figure.legend(handles=lines, loc="outside lower center", ncols=len(lines))
    return figure
