"""Figure 1, and Examples 1 and 2: the variances of a lone component and of its noise."""

import numpy as np
from matplotlib.figure import Figure

from hermite_model.basis import hermite_basis
from hermite_model.fixedpoint.formats import Reals
from hermite_model.signals import SparseSignal
from hermite_model.statistics import estimated_lone_variances, lone_variances, noise_variance
from hermite_model.statistics.misdetection import Counts

from .experiment import (
    PAPER,
    Effort,
    Findings,
    Masks,
    check_under,
    paper_figure,
    sample_variances,
    variance_tolerance,
)

_M_A_LABEL = "available samples $M_A$"
_EXAMPLE_2_LENGTH = 400
_EXAMPLE_2_ORDERS = [1, 266, 390]
_EXAMPLE_2_TRIALS = 5000


def figure_1(effort: Effort) -> Findings:
    """Reproduce Figure 1: a lone component's variance at each order, against eq. 37."""
    available = 120
    trials = 5000
    _, covariance = Masks(PAPER.length, trials, effort.seed).moments(available)
    measured = sample_variances(_own_terms(PAPER.length), covariance)
    theory = lone_variances(PAPER, available)

    figure = paper_figure(8, 4.2)
    axes = figure.subplots()
    axes.plot(measured, color="black", linewidth=1, label=f"{trials:,} trials")
    axes.plot(theory, ".", color="tab:red", markersize=4, label="eq. 37")
    axes.set(xlabel="the component's order $p_0$", ylabel=r"$\sigma_s^2$")
    axes.set_title(f"Figure 1. Variance at the component's order, $M$ = 200, $M_A$ = {available}")
    axes.legend()
    # The last order's variance is 0, so it has no relative error.
    gap = np.abs(measured[:-1] / theory[:-1] - 1).max()
    check = check_under(
        source="Figure 1",
        what="variance against eq. 37, worst order",
        paper="match",
        value=gap,
        limit=variance_tolerance(trials),
        form=".1%",
    )
    return Findings([check], {1: figure})


def example_1(effort: Effort) -> Findings:
    """Reproduce Example 1 and Figure 4: the mean squared error of eq. 37 and 38 against M_A."""
    trials = 7000
    checks = []
    figure = paper_figure(11, 4.2)
    figure.suptitle(f"Figure 4. MSE of the variance over all orders $p_0$, {trials:,} trials")
    for axes, letter, length in zip(figure.subplots(1, 2), "ab", (200, 400), strict=True):
        config = PAPER.replace(length=length)
        terms = _own_terms(length)
        masks = Masks(length, trials, effort.seed)
        counts = effort.counts(length, step=length // 100)
        mse_37 = np.empty(len(counts))
        mse_38 = np.empty(len(counts))
        for i, available in enumerate(counts):
            mean, covariance = masks.moments(available)
            measured = sample_variances(terms, covariance)
            mse_37[i] = np.mean((lone_variances(config, available) - measured) ** 2)
            mse_38[i] = np.mean((estimated_lone_variances(config, mean) - measured) ** 2)

        axes.plot(counts, mse_38, "^-", markerfacecolor="none", linewidth=0.6, label="eq. 38")
        axes.plot(counts, mse_37, ".:", color="black", markersize=4, label="eq. 37")
        axes.set(title=f"({letter}) $M$ = {length}", xlabel=_M_A_LABEL, ylabel="MSE")
        axes.legend()
        check = check_under(
            source="Example 1",
            what=f"MSE of eq. 37 and 38, M = {length}, worst M_A",
            paper="order 1e-9",
            value=np.max([mse_37, mse_38]),
            limit=1e-8,
            form=".1e",
        )
        checks.append(check)
    return Findings(checks, {4: figure})


def example_2(effort: Effort) -> Findings:
    """Reproduce Example 2 and Figure 5: the variances of a component and its noise against M_A."""
    config = PAPER.replace(length=_EXAMPLE_2_LENGTH)
    orders = _EXAMPLE_2_ORDERS
    basis = hermite_basis(config.length)
    counts = effort.counts(config.length)
    masks = Masks(config.length, _EXAMPLE_2_TRIALS, effort.seed)

    # The variances by the component's order and by M_A: at that order, by eq. 38, and elsewhere.
    own = np.empty((len(orders), len(counts)))
    estimated = np.empty_like(own)
    noise = np.empty_like(own)
    for i, available in enumerate(counts):
        mean, covariance = masks.moments(available)
        estimated[:, i] = estimated_lone_variances(config, mean)[orders]
        for k, order in enumerate(orders):
            variances = sample_variances(basis.forward * basis.inverse[:, order], covariance)
            own[k, i] = variances[order]
            noise[k, i] = np.delete(variances, order).mean()
    theory = noise_variance(config, SparseSignal(orders[:1], [1]), counts)

    gaps = {
        "variance against eq. 38": _gap(own, estimated),
        "noise against eq. 27": _gap(noise, theory),
    }
    checks = [
        check_under(
            source="Example 2",
            what=f"{what}, worst gap / peak",
            paper="match",
            value=gap,
            limit=variance_tolerance(_EXAMPLE_2_TRIALS),
            form=".1%",
        )
        for what, gap in gaps.items()
    ]
    figure = _figure_5(counts, own=own, estimated=estimated, noise=noise, theory=theory)
    return Findings(checks, {5: figure})


def _figure_5(
    counts: Counts, *, own: Reals, estimated: Reals, noise: Reals, theory: Reals
) -> Figure:
    figure = paper_figure(11, 7)
    figure.suptitle(
        f"Figure 5. Variance against $M_A$, $M$ = {_EXAMPLE_2_LENGTH}, {_EXAMPLE_2_TRIALS:,} trials"
    )
    *panels, last = figure.subplots(2, 2).ravel()
    dots = {"color": "tab:red", "markersize": 5, "markevery": max(len(counts) // 40, 1)}
    styles = (("--", "black", 1), (":", "black", 1.5), ("-", "silver", 4))
    for k, axes in enumerate(panels):
        letter = "abc"[k]
        name = f"$p_0$ = {_EXAMPLE_2_ORDERS[k]}"
        axes.plot(counts, own[k], color="black", linewidth=1, label="trials")
        axes.plot(counts, estimated[k], ".", label="eq. 38", **dots)
        axes.set(title=f"({letter}) At the component, {name}", ylabel=r"$\sigma_s^2$")
        line, colour, width = styles[k]
        last.plot(counts, noise[k], line, color=colour, linewidth=width, label=name, zorder=-k)
    last.plot(counts, theory, ".", label="eq. 27", **dots)
    last.set(title="(d) At the other orders, on average", ylabel=r"$\sigma_N^2$")
    for axes in (*panels, last):
        axes.set_xlabel(_M_A_LABEL)
        axes.legend(loc="lower center")
    return figure


def _own_terms(length: int) -> Reals:
    """The terms of eq. 15 at p = p_0, by p_0 and sample."""
    basis = hermite_basis(length)
    return basis.forward * basis.inverse.T


def _gap(measured: Reals, theory: Reals) -> float:
    """The largest gap between measured curves and their theory, as a share of its peak."""
    return float(np.max(np.abs(measured - theory) / theory.max(axis=-1, keepdims=True)))
