"""Examples 3 and 4: how often each of five components is lost in the noise."""

import math
from collections.abc import Iterable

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

_TRIALS = 3000
# The probability of misdetection at which the paper counts the samples needed.
_TARGET = 0.01
# The paper says "about" and "almost match" of curves on a 200-sample axis. These limits are ours.
_ABOUT = 2
_ALMOST = 5

EXAMPLE_4 = {
    78: (0, 0.0086, 0.8679, 1, 1),
    108: (0, 0, 0.0109, 1, 1),
    154: (0, 0, 0, 0.0073, 0.9944),
    176: (0, 0, 0, 0, 0.0106),
}
"""The paper's probabilities by M_A. It prints the first M_A as 56."""


def example_3(effort: Effort) -> Findings:
    """Reproduce Example 3 and Figure 6: each component's misdetection against M_A."""
    counts = effort.counts(PAPER.length)
    orders = list(EXAMPLE_3.orders)
    golden_model = GoldenModel(PAPER)
    fixed_model = FixedModel(PAPER)
    # The share of trials in which noise outranks a component, by M_A and by component.
    golden = np.empty((len(counts), len(orders)))
    fixed = np.empty_like(golden)
    for i, available in enumerate(counts):
        frames = effort.frames(EXAMPLE_3, available, _TRIALS)
        golden[i] = outranked(golden_model.detect(frames).coefficients, orders).mean(axis=0)
        fixed[i] = outranked(fixed_model.detect(frames).coefficients, orders).mean(axis=0)

    by_eq_52 = np.array(samples_needed(PAPER, EXAMPLE_3, _TARGET, approximate_misdetection), float)
    by_eq_51 = np.array(samples_needed(PAPER, EXAMPLE_3, _TARGET, exact_misdetection), float)
    theory = exact_misdetection(PAPER, EXAMPLE_3, counts[:, None])
    trials_for_second = _needed(counts, golden[:, 1])
    trials_for_all = _needed(counts, golden.max(axis=1))
    checks = [
        _near("eq. 52: samples for the second component", by_eq_52[1], paper=80, limit=_ABOUT),
        _near("eq. 52: samples for all five", by_eq_52.max(), paper=176, limit=_ABOUT),
        check_under(
            source="Example 3",
            what="eq. 52 against 51 at 0.01, samples apart",
            paper="almost match",
            value=np.abs(by_eq_52 - by_eq_51).max(),
            limit=_ALMOST,
            form=".0f",
        ),
        _near(
            "trials: samples for the second component", trials_for_second, paper=80, limit=_ALMOST
        ),
        _near("trials: samples for all five", trials_for_all, paper=176, limit=_ALMOST),
        Check(
            source="Example 3",
            what="trials against eq. 51, worst probability gap",
            paper="almost match",
            ours=f"{np.abs(golden - theory).max():.2f}",
            limit="-",
            passed=None,
        ),
        check_under(
            source="Example 3",
            what="fixed against float, worst probability gap",
            paper="-",
            value=np.abs(fixed - golden).max(),
            limit=_TARGET,
            form=".4f",
        ),
    ]
    return Findings(checks, {6: _figure_6(counts, golden, fixed)})


def example_4(effort: Effort) -> Findings:
    """Reproduce Example 4 and Figure 7: eq. 52 and the threshold at four values of M_A."""
    figure = paper_figure(11, 6.4)
    figure.suptitle("Figure 7. The threshold of eq. 56 follows $M_A$, in one frame each")
    panels = figure.subplots(2, 2).ravel()
    orders = list(EXAMPLE_3.orders)
    checks = []
    for axes, letter, available in zip(panels, "abcd", EXAMPLE_4, strict=True):
        paper = _four_digits(EXAMPLE_4[available])
        ours = _four_digits(approximate_misdetection(PAPER, EXAMPLE_3, available))
        check = Check(
            source="Example 4",
            what=f"({letter}) eq. 52 at M_A = {available}",
            paper=paper,
            ours=ours,
            limit="4 digits",
            passed=paper == ours,
        )
        checks.append(check)

        (frame,) = effort.frames(EXAMPLE_3, available, trials=1)
        result = GoldenModel(PAPER).detect(frame)
        sizes = np.abs(result.coefficients)
        axes.vlines(np.arange(PAPER.length), 0, sizes, linewidth=0.8)
        axes.plot(orders, sizes[orders], "o", color="tab:green", markersize=4, label="components")
        axes.axhline(result.threshold, color="tab:red", linestyle="--", label="threshold")
        above = result.detected[orders].sum()
        axes.set_title(f"({letter}) $M_A$ = {available}: {above} of {len(orders)} above")
        axes.set(xlabel="order p", ylabel="|c|", ylim=(0, 1.05))
        axes.legend(loc="upper right", fontsize="small")
    return Findings(checks, {7: figure})


def _four_digits(probabilities: Iterable[float]) -> str:
    return " ".join(f"{round(p, 4):g}" for p in probabilities)


def _near(what: str, ours: float, *, paper: int, limit: int) -> Check:
    """Make the check that our count of samples is within ``limit`` of the paper's."""
    return Check(
        source="Example 3",
        what=what,
        paper=str(paper),
        ours=f"{ours:.0f}",
        limit=f"within {limit}",
        passed=bool(abs(ours - paper) <= limit),
    )


def _needed(counts: Counts, shares: Reals) -> float:
    """Find the M_A at which a curve last falls through the target, on Figure 6's log axis."""
    above = np.flatnonzero(shares > _TARGET)
    if not len(above) or above[-1] == len(counts) - 1:
        return math.nan
    # The points either side of the crossing. The lower comes first, as interpolation needs.
    ends = [above[-1] + 1, above[-1]]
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
