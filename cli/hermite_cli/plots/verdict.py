"""The pictures in a verification report."""

import numpy as np
from matplotlib.figure import Figure

from hermite_cosim.checking.verdict import Verdict

from . import new_figure


def error_figure(verdict: Verdict) -> Figure | None:
    """Plot each frame's largest error against the derived bound; None if none was measured."""
    errors = verdict.report.plot_data.errors
    accuracy = verdict.report.accuracy
    if not errors:
        return None
    bounds = dict.fromkeys(errors, accuracy.error_bound)
    bounds["threshold"] = accuracy.threshold_error_bound
    figure = new_figure(10, 3.4)
    panels = figure.subplots(1, len(errors), squeeze=False)[0]
    for axes, (signal, sizes) in zip(panels, errors.items(), strict=True):
        least = bounds[signal] / 1e4
        heights = np.maximum(list(sizes.values()), least)
        axes.semilogy(list(sizes), heights, ".", label="largest error")
        axes.axhline(bounds[signal], color="tab:red", label="derived bound")
        axes.set(title=signal, xlabel="frame", ylabel="real units", ylim=(least / 2, None))
        axes.locator_params("x", integer=True)
    note = "(errors under 1/10,000 of the bound are drawn there)"
    # Every panel has the same two lines, so the legend takes those of the last.
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=2,
        title=note,
        frameon=False,
    )
    return figure


def output_figure(verdict: Verdict) -> Figure | None:
    """Plot one frame of the design's output over the fixed model's; None if none was kept."""
    actual = verdict.report.plot_data.actual
    expected = verdict.report.plot_data.expected
    main = verdict.hardware.definition.outputs["output"].data
    if main not in expected:
        return None
    figure = new_figure(10, 3.6)
    axes = figure.subplots()
    model = np.array(expected[main])
    orders = np.arange(len(model))
    axes.vlines(orders, 0, model, color="tab:blue", linewidth=1, label="fixed model")
    if main in actual:
        own = np.array(actual[main])
        axes.plot(orders, own, ".", color="black", markersize=4, label="design")
        wrong = own != model
        if wrong.any():
            axes.plot(
                orders[wrong], own[wrong], "o", color="tab:red", fillstyle="none", label="mismatch"
            )
    for words, style, label in ((expected, "C1-", "±T, fixed model"), (actual, "k:", "±T, design")):
        if "threshold" in words:
            level = np.array(words["threshold"])
            axes.plot(orders, level, style, label=label)
            axes.plot(orders, -level, style)
    axes.set(xlabel="m" if main == "signal" else "order p", ylabel=main)
    axes.locator_params("x", integer=True)
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure
