"""Each equation against seeded trials, to five standard errors."""

import math
import subprocess
import sys

import numpy as np
import pytest
from scipy import integrate, special, stats

from hermite_model import Config, GoldenModel, InputError
from hermite_model.basis import hermite_basis
from hermite_model.signals import EXAMPLE_3, EXAMPLE_5, SparseSignal
from hermite_model.statistics import (
    Share,
    approximate_misdetection,
    component_means,
    component_variances,
    estimated_lone_variances,
    exact_misdetection,
    folded_normal,
    half_normal,
    lone_variances,
    make_plan,
    noise_exceeds,
    noise_variance,
    samples_needed,
    simulate,
    variances_by_order,
)
from hermite_model.statistics.simulation import random_frames

TRIALS = 10_000
PAPER = Config()
SIGNAL = SparseSignal((5, 17, 40), (1.0, -0.7, 0.4))

everywhere = pytest.mark.parametrize(
    "config",
    [
        Config(length=64, grid=grid, noise_rms=noise)
        for grid in ("nodes", "uniform")
        for noise in (0, 0.1)
    ],
    ids=repr,
)


def masks(length, available, trials=TRIALS):
    return np.random.default_rng(1).random((trials, length)).argsort(axis=1) < available


def coefficients(config, signal, available):
    frames = np.random.default_rng(2).normal(
        signal.samples(config), config.noise_rms, (TRIALS, config.length)
    )
    forward = hermite_basis(config.length, config.scale).forward
    return (frames * masks(config.length, available)) @ forward.T


def mean_is(values, expected):
    error = values.std(axis=0) / math.sqrt(len(values))
    return np.all(np.abs(values.mean(axis=0) - expected) <= 5 * error + 1e-15)


def share_is(events, expected):
    error = np.sqrt(expected * (1 - expected) / len(events))
    return np.all(np.abs(events.mean(axis=0) - expected) <= 5 * error)


def squared_deviations(values):
    return (values - values.mean(axis=0)) ** 2


@everywhere
def test_means_follow_eq_28_and_47(config):
    expected = np.zeros(config.length)
    expected[list(SIGNAL.orders)] = component_means(config, SIGNAL, 40)
    assert mean_is(coefficients(config, SIGNAL, 40), expected)


@everywhere
@pytest.mark.parametrize("available", [8, 40, 64])
def test_variance_by_order_is_exact(config, available):
    deviations = squared_deviations(coefficients(config, SIGNAL, available))
    assert mean_is(deviations, variances_by_order(config, SIGNAL, available))


@everywhere
@pytest.mark.parametrize("signal", [SparseSignal((30,), (1,)), SIGNAL])
def test_eq_27_and_48_are_the_mean_variance_over_the_orders(config, signal):
    total = squared_deviations(coefficients(config, signal, 40)).sum(axis=1)
    # The gaps' noise has M − 1 degrees of freedom, and the samples' own has M.
    gaps = noise_variance(config.replace(noise_rms=0), signal, 40)
    assert mean_is(total, config.length * noise_variance(config, signal, 40) - gaps)


@everywhere
@pytest.mark.parametrize("order", [0, 30, 63])
def test_lone_component_follows_eq_37(config, order):
    signal = SparseSignal((order,), (1,))
    deviations = squared_deviations(coefficients(config, signal, 40)[:, order])
    assert mean_is(deviations, lone_variances(config, 40)[order])
    assert mean_is(deviations, component_variances(config, signal, 40)[0])


@everywhere
def test_eq_38_estimates_eq_37_without_bias(config):
    assert mean_is(estimated_lone_variances(config, masks(64, 24)), lone_variances(config, 24))


@everywhere
def test_eq_49_holds_where_the_others_make_the_noise_that_it_assumes(config):
    """It takes their noise as uncorrelated and even; here they have random orders and signs."""
    rng, basis = np.random.default_rng(3), hermite_basis(config.length, config.scale)
    order, trials = 30, 4 * TRIALS
    others = np.delete(basis.inverse, order, axis=1).T[rng.integers(63, size=(trials, 2))]
    frames = basis.inverse[:, order] + np.einsum(
        "nk,nkm->nm", rng.choice([-1, 1], (trials, 2)) * [0.7, 0.4], others
    )
    values = (rng.normal(frames, config.noise_rms) * masks(64, 40, trials)) @ basis.forward[order]
    expected = component_variances(config, SparseSignal((order, 1, 2), (1, 0.7, 0.4)), 40)[0]
    assert mean_is(squared_deviations(values), expected)


def test_eq_49_overstates_the_variance_of_weak_high_orders():
    exact = variances_by_order(PAPER, EXAMPLE_3, 120)[list(EXAMPLE_3.orders)]
    assert 1.4 < (component_variances(PAPER, EXAMPLE_3, 120) / exact)[-1] < 1.6


@pytest.mark.parametrize(("order", "density"), [(100, "folded"), (151, "half")])
def test_magnitudes_follow_eq_39_and_40(order, density):
    signal = SparseSignal((100,), (1,))
    sizes = np.abs(coefficients(PAPER, signal, 100)[:, order])
    sigma = math.sqrt(variances_by_order(PAPER, signal, 100)[order])
    pdf = {
        "folded": lambda x: folded_normal(x, 0.5, sigma),
        "half": lambda x: half_normal(x, sigma),
    }
    levels = np.quantile(sizes, [0.1, 0.3, 0.5, 0.7, 0.9])
    expected = np.array([integrate.quad(pdf[density], 0, level)[0] for level in levels])
    assert share_is(sizes[:, None] <= levels, expected)


def test_folded_normal_is_scipys():
    x = np.linspace(-1, 5, 25)
    assert folded_normal(x, -0.5, 2) == pytest.approx(stats.foldnorm.pdf(x, 0.25, scale=2))


@everywhere
@pytest.mark.parametrize("signal", [SparseSignal((30,), (0.4,)), SIGNAL])
def test_misdetection_follows_trials_of_the_papers_normal_model(config, signal):
    """Eq. 43 to 45 for one component, and eq. 50 to 52 for three."""
    rng, count = np.random.default_rng(4), len(signal.orders)
    mean = np.abs(component_means(config, signal, 14))
    sigma = np.sqrt(component_variances(config, signal, 14))
    noise = rng.normal(0, np.sqrt(noise_variance(config, signal, 14)), (TRIALS, 64 - count))
    largest = np.abs(noise).max(axis=1, keepdims=True)
    sizes = np.abs(rng.normal(mean, sigma, (TRIALS, count)))
    assert share_is(largest >= sizes, exact_misdetection(config, signal, 14))
    assert share_is(largest >= mean, approximate_misdetection(config, signal, 14, margin=0))
    assert share_is(largest >= mean - 1.5 * sigma, approximate_misdetection(config, signal, 14))


def test_eq_51_follows_real_frames_where_the_noise_is_even():
    config, signal = Config(grid="uniform", noise_rms=1), SparseSignal((9, 90), (4, -3))
    shares = simulate(config, signal, 200, TRIALS).outranked
    events = np.arange(TRIALS)[:, None] < [share.count for share in shares]
    assert share_is(events, exact_misdetection(config, signal, 200))


@pytest.mark.parametrize("available", [1, 56, 108, 154, 176])
def test_eq_51_matches_adaptive_quadrature(available):
    means = component_means(PAPER, EXAMPLE_3, available)
    sigmas = np.sqrt(component_variances(PAPER, EXAMPLE_3, available))
    noise = math.sqrt(noise_variance(PAPER, EXAMPLE_3, available))

    def integrand(x, mean, sigma):
        return (1 - special.erf(x / noise / 2**0.5) ** 195) * folded_normal(x, mean, sigma)

    expected = [
        integrate.quad(integrand, 0, 10 * noise, pair, epsabs=1e-13)[0]
        for pair in zip(means, sigmas, strict=True)
    ]
    ours = exact_misdetection(PAPER, EXAMPLE_3, available)
    assert ours == pytest.approx(expected, rel=1e-7, abs=1e-12)


def test_small_probabilities_keep_their_digits():
    assert noise_exceeds(10, 1, 100) == pytest.approx(200 * stats.norm.sf(10), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("available", "printed"),
    [
        (78, [0, 0.0086, 0.8679, 1, 1]),
        (108, [0, 0, 0.0109, 1, 1]),
        (154, [0, 0, 0, 0.0073, 0.9944]),
        (176, [0, 0, 0, 0, 0.0106]),
    ],
)
def test_example_4_matches_to_four_digits(available, printed):
    assert approximate_misdetection(PAPER, EXAMPLE_3, available).round(4).tolist() == printed


def test_component_of_no_variance_is_as_eq_44_says():
    last = SparseSignal((199,), (1,))
    expected = approximate_misdetection(PAPER, last, 10, margin=0)
    assert 0.1 < expected[0] < 0.9
    assert exact_misdetection(PAPER, last, 10) == pytest.approx(expected)


@pytest.mark.parametrize("equation", [exact_misdetection, approximate_misdetection])
def test_nothing_is_misdetected_without_gaps_or_without_noise_orders(equation):
    assert not equation(PAPER, EXAMPLE_3, 200).any()
    assert not equation(Config(length=2), SparseSignal((0, 1), (1, 1)), 1).any()


@everywhere
@pytest.mark.parametrize("equation", [exact_misdetection, approximate_misdetection])
@pytest.mark.parametrize("target", [0.5, 0.01, 1e-9])
def test_samples_needed_is_where_a_full_scan_last_fails(config, equation, target):
    failing = equation(config, SIGNAL, np.arange(1, 65)[:, None]) > target
    last = [np.flatnonzero(column).max(initial=-1) + 1 for column in failing.T]
    expected = [count + 1 if count < 64 else None for count in last]
    assert samples_needed(config, SIGNAL, target, equation) == expected


def test_simulation_counts_what_the_golden_model_detects():
    frames = np.concatenate(list(random_frames(PAPER, EXAMPLE_5, 120, 3000, 7)))
    supports = [set(np.flatnonzero(row)) for row in GoldenModel().detect(frames).detected]
    result, true = simulate(PAPER, EXAMPLE_5, 120, 3000, 7), set(EXAMPLE_5.orders)
    assert result.all_found == Share(sum(true <= s for s in supports), 3000)
    assert result.false_alarms.count == sum(bool(s - true) for s in supports) > 0
    missed = [sum(order not in s for s in supports) for order in EXAMPLE_5.orders]
    assert [share.count for share in result.missed] == missed


def test_threshold_needs_more_samples_than_eq_52_says():
    plan = make_plan(PAPER, EXAMPLE_5, trials=1000)
    assert plan.samples_needed <= 135 < plan.threshold_needs
    fewer, enough = (simulate(PAPER, EXAMPLE_5, plan.threshold_needs + d, 1000) for d in (-1, 0))
    assert fewer.all_found.count < 990 <= enough.all_found.count


@pytest.mark.parametrize("count", [0, 3, 50, 100])
def test_interval_is_wilsons(count):
    expected = stats.binomtest(count, 100).proportion_ci(method="wilson")
    assert Share(count, 100).interval == pytest.approx(tuple(expected))


@pytest.mark.parametrize(
    ("orders", "amplitudes", "available"),
    [
        ((), (), 9),
        ((1, 1), (1, 1), 9),
        ((200,), (1,), 9),
        ((-1,), (1,), 9),
        ((1,), (1, 2), 9),
        ((1,), (math.nan,), 9),
        ((1,), (1,), 0),
        ((1,), (1,), 201),
        ((1,), (1,), 9.5),
    ],
)
def test_bad_arguments_are_refused(orders, amplitudes, available):
    with pytest.raises(InputError):
        exact_misdetection(PAPER, SparseSignal(orders, amplitudes), available)


def test_import_loads_no_scipy_or_plotting():
    code = "import sys, hermite_model.statistics; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy", "matplotlib"} & set(loaded)
