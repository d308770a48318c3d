"""Figure 1, and Examples 1 and 2: the variances of a lone component and of its noise."""

import numpy as np

from hermite_model.basis import hermite_basis
from hermite_model.fixedpoint.formats import Reals
from hermite_model.signals import SparseSignal
from hermite_model.statistics import estimated_lone_variances, lone_variances, noise_variance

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

_AVAILABLE = "available samples $M_A$"


def figure_1(options: Effort) -> Findings:
    """Reproduce Figure 1: a lone component's variance at each order, against eq. 37."""
    available, trials = 120, 5000
    _, covariance = Masks(PAPER.length, trials, options.seed).moments(available)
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
    what = "variance against eq. 37, worst order"
    check = check_under("Figure 1", what, "match", gap, variance_tolerance(trials), ".1%")
    return Findings([check], {1: figure})


def example_1(options: Effort) -> Findings:
    """Reproduce Example 1 and Figure 4: the mean squared error of eq. 37 and 38 against M_A."""
    trials, checks = 7000, []
    figure = paper_figure(11, 4.2)
    figure.suptitle(f"Figure 4. MSE of the variance over all orders $p_0$, {trials:,} trials")
    for axes, letter, length in zip(figure.subplots(1, 2), "ab", (200, 400), strict=True):
        config, terms = PAPER.replace(length=length), _own_terms(length)
        masks, counts = Masks(length, trials, options.seed), options.counts(length, length // 100)
        errors = np.empty((2, len(counts)))
        for i, available in enumerate(counts):
            mean, covariance = masks.moments(available)
            theories = lone_variances(config, available), estimated_lone_variances(config, mean)
            errors[:, i] = np.mean((theories - sample_variances(terms, covariance)) ** 2, axis=1)
        axes.plot(counts, errors[1], "^-", markerfacecolor="none", linewidth=0.6, label="eq. 38")
        axes.plot(counts, errors[0], ".:", color="black", markersize=4, label="eq. 37")
        axes.set(title=f"({letter}) $M$ = {length}", xlabel=_AVAILABLE, ylabel="MSE")
        axes.legend()
        what = f"MSE of eq. 37 and 38, M = {length}, worst M_A"
        checks.append(check_under("Example 1", what, "order 1e-9", errors.max(), 1e-8, ".1e"))
    return Findings(checks, {4: figure})


def example_2(options: Effort) -> Findings:
    """Reproduce Example 2 and Figure 5: the variances of a component and its noise against M_A."""
    config, orders, trials = PAPER.replace(length=400), [1, 266, 390], 5000
    basis, counts = hermite_basis(config.length), options.counts(config.length)
    masks = Masks(config.length, trials, options.seed)
    own, estimated, noise = np.empty((3, len(orders), len(counts)))
    for i, available in enumerate(counts):
        mean, covariance = masks.moments(available)
        estimated[:, i] = estimated_lone_variances(config, mean)[orders]
        for k, order in enumerate(orders):
            variances = sample_variances(basis.forward * basis.inverse[:, order], covariance)
            own[k, i], noise[k, i] = variances[order], np.delete(variances, order).mean()
    theory = noise_variance(config, SparseSignal(orders[:1], [1]), counts)

    figure = paper_figure(11, 7)
    figure.suptitle(f"Figure 5. Variance against $M_A$, $M$ = {config.length}, {trials:,} trials")
    *panels, last = figure.subplots(2, 2).ravel()
    dots = {"color": "tab:red", "markersize": 5, "markevery": max(len(counts) // 40, 1)}
    styles = (("--", "black", 1), (":", "black", 1.5), ("-", "silver", 4))
    for k, (axes, (line, colour, width)) in enumerate(zip(panels, styles, strict=True)):
        name = f"$p_0$ = {orders[k]}"
        axes.plot(counts, own[k], color="black", linewidth=1, label="trials")
        axes.plot(counts, estimated[k], ".", label="eq. 38", **dots)
        axes.set(title=f"({'abc'[k]}) At the component, {name}", ylabel=r"$\sigma_s^2$")
        last.plot(counts, noise[k], line, color=colour, linewidth=width, label=name, zorder=-k)
    last.plot(counts, theory, ".", label="eq. 27", **dots)
    last.set(title="(d) At the other orders, on average", ylabel=r"$\sigma_N^2$")
    for axes in (*panels, last):
        axes.set_xlabel(_AVAILABLE)
        axes.legend(loc="lower center")

    pairs = {"variance against eq. 38": (own, estimated), "noise against eq. 27": (noise, theory)}
    limit = variance_tolerance(trials)
    checks = [
        check_under("Example 2", f"{what}, worst gap / peak", "match", _gap(*pair), limit, ".1%")
        for what, pair in pairs.items()
    ]
    return Findings(checks, {5: figure})


def _own_terms(length: int) -> Reals:
    """The terms of eq. 15 at p = p_0, by p_0 and sample."""
    basis = hermite_basis(length)
    return basis.forward * basis.inverse.T


def _gap(measured: Reals, theory: Reals) -> float:
    return float(np.max(np.abs(measured - theory) / theory.max(axis=-1, keepdims=True)))
