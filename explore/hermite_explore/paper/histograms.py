"""Figures 2 and 3: the magnitudes at the components' orders, and at the others."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from hermite_model import GoldenModel
from hermite_model.fixedpoint.formats import Reals
from hermite_model.signals import SparseSignal
from hermite_model.statistics import (
    component_means,
    component_variances,
    folded_normal,
    half_normal,
    noise_variance,
)

from .experiment import PAPER, STANDARD_ERRORS, Effort, Findings, check_under, paper_figure

_AVAILABLE, _TRIALS, _BINS = 120, 20_000, 60
# The densities only approximate the truth. We allow them 0.05, and the trials their own error.
_LARGEST_GAP = 0.05 + STANDARD_ERRORS * 0.5 / _TRIALS**0.5


def figure_2(options: Effort) -> Findings:
    """Reproduce Figure 2: the histograms of |c| for one component.

    The paper does not give the order.
    """
    return _histograms(options, 2, "one component", SparseSignal((100,), (1,)))


def figure_3(options: Effort) -> Findings:
    """Reproduce Figure 3: the histograms of |c| for four components.

    The paper does not give the orders; these are from its Example 3.
    """
    return _histograms(options, 3, "four components", SparseSignal((20, 54, 94, 162), (1, 3, 4, 2)))


def _histograms(options: Effort, number: int, name: str, signal: SparseSignal) -> Findings:
    frames = options.frames(signal, _AVAILABLE, _TRIALS)
    sizes = np.abs(GoldenModel(PAPER).detect(frames).coefficients)
    means = component_means(PAPER, signal, _AVAILABLE)
    sigmas = np.sqrt(component_variances(PAPER, signal, _AVAILABLE))
    noise = np.sqrt(noise_variance(PAPER, signal, _AVAILABLE))

    figure = paper_figure(11, 4.2)
    figure.suptitle(f"Figure {number}. |c| for {name}, $M_A$ = {_AVAILABLE}, {_TRIALS:,} trials")
    left, right = figure.subplots(1, 2)
    gaps = [
        _draw(left, sizes[:, p], partial(folded_normal, mean=m, sigma=s), f"p = {p}, A = {a}")
        for p, a, m, s in zip(signal.orders, signal.amplitudes, means, sigmas, strict=True)
    ]
    others = np.delete(sizes, list(signal.orders), axis=1).ravel()
    gaps.append(_draw(right, others, partial(half_normal, sigma=noise), "all other orders"))
    left.set_title("(a) Signal positions; dots: folded normal, eq. 39")
    right.set_title("(b) Non-signal positions; dots: half normal, eq. 40")
    for axes in (left, right):
        axes.set(xlabel="|c|", ylabel="density")
        axes.margins(y=0.25)
        axes.legend(loc="upper right", ncols=2, fontsize="small")
    what = "histograms against eq. 39 and 40, worst CDF gap"
    check = check_under(f"Figure {number}", what, "match", np.max(gaps), _LARGEST_GAP, ".3f")
    return Findings([check], {number: figure})


def _draw(axes: Axes, values: Reals, density: Callable[[Reals], Reals], label: str) -> float:
    """Draw a histogram and its density, and return the largest gap between their CDFs."""
    heights, edges = np.histogram(values, _BINS, density=True)
    centres = (edges[1:] + edges[:-1]) / 2
    axes.stairs(heights, edges, fill=True, alpha=0.6, label=label)
    axes.plot(centres, density(centres), ".", color="black", markersize=3)
    return float(np.abs(np.cumsum((heights - density(centres)) * np.diff(edges))).max())
