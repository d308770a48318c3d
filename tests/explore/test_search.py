from itertools import product

import numpy as np
import pytest
from scipy.stats import binomtest

from hermite_explore.design import FORMAT_KEYS, parse_choices
from hermite_explore.findings.accuracy import frames_to_support, validate
from hermite_explore.findings.limits import limit_of
from hermite_explore.findings.tradeoffs import around, pareto_front
from hermite_explore.inputs import Input
from hermite_explore.search.explorer import Explorer, Targets
from hermite_explore.search.noise import NoiseModel
from hermite_explore.search.strategy import search
from hermite_explore.space import Ranges
from hermite_explore.store import Store
from hermite_explore.workers import workers
from hermite_explore.workload import Workload
from hermite_model import Config, FixedModel, Format, GoldenModel, InputError, Rounding
from hermite_model.basis import hermite_basis
from hermite_model.signals import with_gaps

BASE = Config(length=32)
GRID = {
    "sample": list(range(7, 13)),
    "basis": list(range(7, 13)),
    "coefficient": list(range(8, 14)),
    "sigma": [4, 6, 8, 10],
    "kappa": [4, 6, 8],
    "rounding": [Rounding.HALF_UP, Rounding.FLOOR],
}


def sparse_frames(count=150):
    rng = np.random.default_rng(0)
    amplitudes = rng.normal(size=(count, 32)) * (rng.random((count, 32)) < 0.1)
    return with_gaps(amplitudes @ hermite_basis(32).inverse.T, 26, rng)


def workload_of(*batches, base=BASE, **options):
    return Workload(base, [Input("array", frames) for frames in batches], **options)


def cost(config):
    """Like a real one: a price for each bit, and a step where the table needs more memory."""
    widths = [getattr(config, key).width for key in FORMAT_KEYS]
    steps = 400 * (config.basis.width > 9) + 20 * (config.rounding != "floor")
    return 500 + steps + float(np.dot(widths, [25, 10, 45, 8, 3]))


@pytest.fixture(scope="module")
def ranges():
    return Ranges(workload_of(sparse_frames(), seed=0), headroom=1.25)


@pytest.fixture(scope="module")
def enumerated(ranges):
    configs = [ranges.config(dict(zip(GRID, p, strict=True))) for p in product(*GRID.values())]
    return [(cost(config), ranges.workload.score(config)) for config in configs]


def explorer(ranges, choices, targets):
    with workers(ranges.workload, jobs=1) as run:
        return Explorer(
            ranges, choices, targets, lambda d: cost(d.config), Store(None, ranges.workload, run)
        )


@pytest.mark.parametrize("agreement", [None, 0.9, 0.97, 1])
@pytest.mark.parametrize("sqnr", [22, 29, 35, 41])
def test_search_nears_the_optimum_with_a_tenth_of_the_evaluations(
    ranges, enumerated, sqnr, agreement
):
    targets = Targets(sqnr, agreement)
    optimum = min(price for price, score in enumerated if targets.met_by(score))
    state = explorer(ranges, GRID, targets)
    best = search(state)
    front = pareto_front(around(state, best), best)
    assert targets.met_by(best.score)
    assert best.cost <= 1.02 * optimum
    assert len(state.evaluated) <= len(enumerated) / 10
    assert best in front
    assert (np.diff([[c.cost, c.score.sqnr_db] for c in front], axis=0) >= [1, 0.1]).all()


def test_score_is_against_a_golden_model_with_its_own_floor():
    frames = hermite_basis(32).inverse[:, :2] @ [[1, 1], [1e-4, 0.5]]
    config = BASE.replace(sample="Q2.6")
    golden, fixed = GoldenModel(BASE).detect(frames.T), FixedModel(config).detect(frames.T)
    score = workload_of(frames.T).score(config)
    ratio = np.sum(golden.coefficients**2) / np.sum((fixed.coefficients - golden.coefficients) ** 2)
    assert (score.support_agreement, score.sqnr_db) == (0.5, pytest.approx(10 * np.log10(ratio)))


@pytest.mark.parametrize(
    ("pinned", "targets"),
    [
        ({"sample": [6]}, Targets(60)),
        ({"basis": [6]}, Targets(60)),
        ({"coefficient": [Format.parse("Q1.20")]}, Targets(40)),
        ({"sigma": [2]}, Targets(40, 0.99)),
    ],
    ids=str,
)
def test_target_out_of_reach_names_the_format_that_limits_it(ranges, pinned, targets):
    state = explorer(ranges, pinned, targets)
    nearest = search(state)
    assert not targets.met_by(nearest.score)
    assert [limit_of(state, nearest).name] == list(pinned)


@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize("width", [2, 3, 5, 12])
def test_worst_case_formats_never_overflow(ranges, width, rounding):
    choice = dict.fromkeys(FORMAT_KEYS, width) | {"rounding": rounding}
    config = Ranges(ranges.workload, worst_case=True).config(choice)
    signs = np.sign(hermite_basis(32).forward)
    ends = np.array([config.sample.min_code, config.sample.max_code]) * config.sample.lsb
    frames = ends[(np.vstack([signs, -signs]) > 0).astype(int)]
    result = FixedModel(config).detect(
        np.vstack([frames, with_gaps(frames, 16, np.random.default_rng(0))])
    )
    assert not result.overflow.any()
    assert not result.sigma_saturated.any()


def test_observed_range_gets_the_fewest_integer_bits_that_hold_its_headroom():
    workload = workload_of(np.full((1, 32), 1.7))
    assert [str(Ranges(workload, h).format("sample", 12, {})) for h in (1, 1.25)] == [
        "Q2.10",
        "Q3.9",
    ]


def test_noises_add_up_to_the_whole_and_follow_the_textbook(ranges):
    config, noise = (
        ranges.config({"sample": 10, "basis": 9, "coefficient": 11}),
        NoiseModel(ranges.workload),
    )
    measured = noise.measured(config)
    assert noise.sqnr(config) == pytest.approx(ranges.workload.score(config).sqnr_db, abs=0.5)
    # The table has only some hundred distinct errors, and its tails round to 0.
    assert noise.predicted(config) == pytest.approx(measured, rel=0.3)


def test_winner_is_judged_on_unseen_frames_with_scipys_interval(ranges):
    workload, config = ranges.workload, ranges.config({"sample": 6, "sigma": 4})
    check, unseen = validate(workload, workload.run(config)), sparse_frames()[workload.held_out]
    score = workload_of(unseen).score(config)
    assert (check.frames, check.sqnr_db) == (50, pytest.approx(score.sqnr_db))
    assert check.sqnr_interval[0] < check.sqnr_db < check.sqnr_interval[1]
    expected = binomtest(round(score.support_agreement * 50), 50).proportion_ci()
    assert check.agreement_interval == pytest.approx(tuple(expected))
    needed = frames_to_support(0.99)
    lows = [binomtest(n, n).proportion_ci().low for n in (needed - 1, needed)]
    assert lows[0] < 0.99 <= lows[1]


def test_choices_are_lists_ranges_and_formats():
    assert parse_choices("sample", "8..10, 16,Q2.10,9") == [8, 9, 10, 16, Format(True, 12, 10)]
    for text in ("9..8", "1..9", "8,,9", "8..999999999", "8.5"):
        with pytest.raises(InputError, match="sample"):
            parse_choices("sample", text)
