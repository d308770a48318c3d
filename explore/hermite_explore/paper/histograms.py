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

_AVAILABLE = 120
_TRIALS = 20_000
_BINS = 60
# The densities only approximate the truth. We allow them 0.05, and the trials their own error.
_LARGEST_GAP = 0.05 + STANDARD_ERRORS * 0.5 / _TRIALS**0.5


def figure_2(effort: Effort) -> Findings:
    """Reproduce Figure 2: the histograms of |c| for one component.

    The paper does not give the order.
    """
    signal = SparseSignal(orders=(100,), amplitudes=(1,))
    return _histograms(effort, signal, number=2, name="one component")


def figure_3(effort: Effort) -> Findings:
    """Reproduce Figure 3: the histograms of |c| for four components.

    The paper does not give the orders; these are from its Example 3.
    """
    signal = SparseSignal(orders=(20, 54, 94, 162), amplitudes=(1, 3, 4, 2))
    return _histograms(effort, signal, number=3, name="four components")


def _histograms(effort: Effort, signal: SparseSignal, *, number: int, name: str) -> Findings:
    """Draw the paper's figure of that ``number``, and check its histograms against the theory."""
    frames = effort.frames(signal, _AVAILABLE, _TRIALS)
    sizes = np.abs(GoldenModel(PAPER).detect(frames).coefficients)
    means = component_means(PAPER, signal, _AVAILABLE)
    sigmas = np.sqrt(component_variances(PAPER, signal, _AVAILABLE))
    noise = np.sqrt(noise_variance(PAPER, signal, _AVAILABLE))

    figure = paper_figure(11, 4.2)
    figure.suptitle(f"Figure {number}. |c| for {name}, $M_A$ = {_AVAILABLE}, {_TRIALS:,} trials")
    left, right = figure.subplots(1, 2)
    gaps = []
    for i, (order, amplitude) in enumerate(zip(signal.orders, signal.amplitudes, strict=True)):
        density = partial(folded_normal, mean=means[i], sigma=sigmas[i])
        gaps.append(_draw(left, sizes[:, order], density, f"p = {order}, A = {amplitude}"))
    others = np.delete(sizes, list(signal.orders), axis=1).ravel()
    gaps.append(_draw(right, others, partial(half_normal, sigma=noise), "all other orders"))
    left.set_title("(a) Signal positions; dots: folded normal, eq. 39")
    right.set_title("(b) Non-signal positions; dots: half normal, eq. 40")
    for axes in (left, right):
        axes.set(xlabel="|c|", ylabel="density")
        axes.margins(y=0.25)
        axes.legend(loc="upper right", ncols=2, fontsize="small")
    check = check_under(
        source=f"Figure {number}",
        what="histograms against eq. 39 and 40, worst CDF gap",
        paper="match",
        value=np.max(gaps),
        limit=_LARGEST_GAP,
        form=".3f",
    )
    return Findings([check], {number: figure})


def _draw(axes: Axes, values: Reals, density: Callable[[Reals], Reals], label: str) -> float:
    """Draw a histogram and its density, and return the largest gap between their CDFs."""
    heights, edges = np.histogram(values, _BINS, density=True)
    centres = (edges[1:] + edges[:-1]) / 2
    axes.stairs(heights, edges, fill=True, alpha=0.6, label=label)
    axes.plot(centres, density(centres), ".", color="black", markersize=3)
    gap_in_each_bin = (heights - density(centres)) * np.diff(edges)
    return float(np.abs(np.cumsum(gap_in_each_bin)).max())
