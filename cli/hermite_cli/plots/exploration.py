"""The pictures in an exploration's report."""

import numpy as np
from matplotlib.figure import Figure

from hermite_explore import Exploration
from hermite_explore.findings.accuracy import frame_sqnrs
from hermite_explore.search.noise import SOURCES
from hermite_model.files.checks import printable

from . import new_figure

_NAME_LENGTH = 32


def front(result: Exploration) -> Figure:
    """Plot SQNR against cost: the Pareto front, the other candidates and the winner."""
    figure = new_figure(10, 4)
    axes = figure.subplots()
    costs = [c.cost for c in result.front]
    sqnrs = [c.score.sqnr_db for c in result.front]
    others = [c for c in result.explorer.evaluated.values() if c.cost <= max(costs, default=0)]
    axes.plot(
        [c.cost for c in others],
        [c.score.sqnr_db for c in others],
        ".",
        color="silver",
        label="evaluated",
    )
    axes.step(costs, sqnrs, "o-", where="post", markersize=4, label="Pareto front")
    axes.axhline(
        result.targets.sqnr_db, color="tab:red", linestyle="--", linewidth=1, label="target"
    )
    # A line further out than this would squeeze the front.
    if result.default_cost < 2 * max([result.best.cost, *costs]):
        axes.axvline(result.default_cost, color="grey", linestyle=":", label="the default formats")
    label = "chosen" if result.reached else "nearest"
    axes.plot(
        result.best.cost,
        result.best.score.sqnr_db,
        "*",
        color="tab:green",
        markersize=18,
        label=label,
    )
    if result.pricing.datapath:
        axes.set_xlabel("bits in all formats")
    else:
        axes.set_xlabel(f"estimated cost on {result.pricing.family}, in LUT equivalents")
    axes.set_ylabel("SQNR, dB")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def widths(result: Exploration) -> Figure:
    """Plot the SQNR and the agreement against each format's width."""
    figure = new_figure(10, 4.6)
    grid = figure.subplots(2, len(result.curves), sharex="col", sharey="row")
    rows = (
        ("sqnr_db", "SQNR, dB", result.targets.sqnr_db),
        ("support_agreement", "agreement", result.targets.agreement),
    )
    for (measure, title, target), row in zip(rows, grid, strict=True):
        row[0].set_ylabel(title)
        for axes, (key, curve) in zip(row, result.curves.items(), strict=True):
            values = {width: getattr(score, measure) for width, score in curve.items()}
            own = result.best.design.formats(solver=True)[key].width
            axes.plot(list(values), list(values.values()), ".-")
            axes.plot(own, values[own], "*", color="tab:green", markersize=13)
            if target is not None:
                axes.axhline(target, color="tab:red", linestyle="--", linewidth=1)
            axes.locator_params("x", integer=True, nbins=4)
    for axes, key in zip(grid[1], result.curves, strict=True):
        axes.set_xlabel(key)
    figure.supxlabel("width in bits", fontsize="medium")
    return figure


def shares(result: Exploration) -> Figure:
    """Plot each format's share of the coefficients' error, as predicted and as measured."""
    noise = result.explorer.noise
    config = result.best.config
    figure = new_figure(10, 2.6)
    axes = figure.subplots()
    for offset, label, energies in (
        (-0.2, "predicted", noise.predicted(config)),
        (0.2, "measured", noise.measured(config)),
    ):
        values = np.array([energies[source] for source in SOURCES])
        percents = 100 * values / (values.sum() or 1)
        bars = axes.barh(np.arange(len(SOURCES)) + offset, percents, height=0.38, label=label)
        axes.bar_label(bars, fmt="%.0f%%", padding=3)
    names = [f"{source} {getattr(config, source)}" for source in SOURCES]
    axes.set_yticks(range(len(SOURCES)), names)
    axes.set(xlabel="share of the error's energy, %", xlim=(0, 108))
    axes.invert_yaxis()
    figure.legend(loc="outside right center", frameon=False)
    return figure


def bar_heights(counts: list[int]) -> list[int]:
    """Scale a histogram's counts to percent, logarithmically so that a rare value still shows."""
    heights = np.log1p(counts)
    return np.ceil(100 * heights / (heights.max() or 1)).astype(int).tolist()


def spread(result: Exploration) -> Figure:
    """Plot how the SQNR of single frames is spread, for each input."""
    levels = frame_sqnrs(result.workload, result.model_run)
    # An exact frame has an infinite SQNR, and is drawn at the highest finite one.
    every = np.concatenate(levels)
    highest = every[np.isfinite(every)].max(initial=result.targets.sqnr_db)
    figure = new_figure(10, 1.3 + 0.3 * len(levels))
    axes = figure.subplots()
    axes.boxplot(
        [np.minimum(each, highest) for each in levels],
        orientation="horizontal",
        whis=(5, 95),
        widths=0.6,
        flierprops={"marker": ".", "markersize": 3},
    )
    names = [printable(each.name)[-_NAME_LENGTH:] for each in result.inputs]
    axes.set_yticks(range(1, len(names) + 1), names, parse_math=False)
    axes.axvline(result.targets.sqnr_db, color="tab:red", linestyle="--", linewidth=1)
    axes.set(xlabel="SQNR of one frame, dB")
    axes.invert_yaxis()
    return figure
