"""The pictures in an exploration's report."""

import numpy as np
from matplotlib.figure import Figure

from hermite_explore import Exploration
from hermite_explore.search.noise import SOURCES

from . import new_figure

_HISTOGRAM_OCTAVES = 24


def front(run: Exploration) -> Figure:
    """Plot SQNR against cost: the Pareto front, the other candidates and the winner."""
    figure = new_figure(10, 4)
    axes = figure.subplots()
    costs, sqnrs = [c.cost for c in run.front], [c.score.sqnr_db for c in run.front]
    others = [c for c in run.explorer.evaluated.values() if c.cost <= max(costs, default=0)]
    axes.plot(
        [c.cost for c in others],
        [c.score.sqnr_db for c in others],
        ".",
        color="silver",
        label="evaluated",
    )
    axes.step(costs, sqnrs, "o-", where="post", markersize=4, label="Pareto front")
    axes.axhline(run.targets.sqnr_db, color="tab:red", linestyle="--", linewidth=1, label="target")
    axes.axvline(run.default_cost, color="grey", linestyle=":", label="cost of the default formats")
    label = "chosen" if run.reached else "nearest"
    axes.plot(
        run.best.cost, run.best.score.sqnr_db, "*", color="tab:green", markersize=18, label=label
    )
    cost = f"estimated cost on {run.pricing.family}, in LUT equivalents"
    axes.set(xlabel="bits in all formats" if run.pricing.datapath else cost, ylabel="SQNR, dB")
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def widths(run: Exploration) -> Figure:
    """Plot the SQNR and the agreement against each format's width."""
    figure = new_figure(10, 4.6)
    grid = figure.subplots(2, len(run.curves), sharex="col", sharey="row")
    rows = (
        ("sqnr_db", "SQNR, dB", run.targets.sqnr_db),
        ("support_agreement", "agreement", run.targets.agreement),
    )
    for (measure, title, target), row in zip(rows, grid, strict=True):
        row[0].set_ylabel(title)
        for axes, (key, curve) in zip(row, run.curves.items(), strict=True):
            values = {width: getattr(score, measure) for width, score in curve.items()}
            own = getattr(run.best.config, key).width
            axes.plot(list(values), list(values.values()), ".-")
            axes.plot(own, values[own], "*", color="tab:green", markersize=13)
            if target is not None:
                axes.axhline(target, color="tab:red", linestyle="--", linewidth=1)
            axes.locator_params("x", integer=True, nbins=5)
    for axes, key in zip(grid[1], run.curves, strict=True):
        axes.set_xlabel(f"{key} bits")
    return figure


def shares(run: Exploration) -> Figure:
    """Plot each format's share of the coefficients' error, as predicted and as measured."""
    noise, config = run.explorer.noise, run.best.config
    figure = new_figure(10, 2.6)
    axes = figure.subplots()
    for offset, label, energies in (
        (-0.2, "predicted", noise.predicted(config)),
        (0.2, "measured", noise.measured(config)),
    ):
        values = np.array([energies[source] for source in SOURCES])
        bars = axes.barh(
            np.arange(len(SOURCES)) + offset, 100 * values / (values.sum() or 1), 0.38, label=label
        )
        axes.bar_label(bars, fmt="%.0f%%", padding=3)
    axes.set_yticks(
        range(len(SOURCES)), [f"{source} {getattr(config, source)}" for source in SOURCES]
    )
    axes.set(xlabel="share of the error's energy, %", xlim=(0, 108))
    axes.invert_yaxis()
    figure.legend(loc="outside right center", frameon=False)
    return figure


def ranges(run: Exploration) -> Figure:
    """Plot histograms of the samples, the coefficients and σ against their formats' ranges."""
    golden = run.workload.golden
    values = {
        "sample": run.workload.frames.real,
        "coefficient": golden.coefficients,
        "sigma": golden.sigma,
    }
    figure = new_figure(10, 3.2)
    for axes, (key, array) in zip(figure.subplots(1, len(values)), values.items(), strict=True):
        fmt = getattr(run.best.config, key)
        top = fmt.width - fmt.signed - fmt.fraction
        lowest = min(-fmt.fraction - 3, top - _HISTOGRAM_OCTAVES // 2)
        sizes = np.maximum(np.log2(np.abs(array[array != 0])), lowest)
        axes.hist(
            sizes,
            np.arange(lowest, max(top, sizes.max(initial=top)) + 1, 0.5),
            label="values other than 0",
        )
        axes.axvline(-fmt.fraction, color="tab:orange", label="one LSB")
        axes.axvline(top, color="tab:red", label="full scale")
        axes.set(title=f"{key}: {fmt}", xlabel="log₂ of the size")
        axes.locator_params("x", integer=True)
    figure.legend(
        *axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    return figure
