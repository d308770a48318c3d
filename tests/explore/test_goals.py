"""Goals over several inputs, a share and a truth, and what is blamed when they are missed."""

import hashlib
from itertools import product

import numpy as np
import pytest

from hermite_explore import explore, sweep
from hermite_model import Config, Datapath, FixedModel, GoldenModel, InputError
from hermite_model.basis import hermite_basis
from hermite_model.signals import with_gaps

pytestmark = pytest.mark.filterwarnings("ignore::hermite_model.advice.AdviceWarning")

THRESHOLD = {"sigma": 10, "kappa": 8}


def whole(count, seed, orders=(1, 4)):
    rng = np.random.default_rng(seed)
    return rng.uniform(0.6, 1, (count, len(orders))) @ hermite_basis(16).inverse[:, orders].T


def gapped(frames, available=14):
    return with_gaps(frames, available, np.random.default_rng(0))


LOUD, QUIET = gapped(whole(80, 1)), gapped(whole(20, 2)) / 30


def energies(config, frames):
    golden = GoldenModel(Config(length=16)).detect(frames).coefficients
    error = FixedModel(config).detect(frames).coefficients - golden
    return np.sum(golden**2, axis=1), np.sum(error**2, axis=1)


def sqnr(config, frames):
    signal, noise = energies(config, frames)
    return 10 * np.log10(signal.sum() / noise.sum())


def test_quiet_input_is_held_to_the_goal_by_itself(tmp_path):
    pooled = explore(np.vstack([LOUD, QUIET]), sqnr=40, **THRESHOLD)
    assert sqnr(pooled.best.config, QUIET) < 20
    np.save(path := tmp_path / "quiet.npy", QUIET)
    each = explore([LOUD, path], sqnr=40, **THRESHOLD)
    levels = [sqnr(each.best.config, frames) for frames in (LOUD, QUIET)]
    assert each.passed
    assert 40 <= min(levels) == pytest.approx(each.best.score.sqnr_db)
    assert [given.sqnr_db for given in each.inputs] == pytest.approx(levels)
    assert each.inputs[1].sha256 == hashlib.sha256(path.read_bytes()).hexdigest()


@pytest.mark.parametrize(("share", "reaching"), [(0.8, 80), (0.81, 81), (1, 100)])
def test_share_counts_only_the_frames_that_hold_a_signal(share, reaching):
    frames = np.vstack([LOUD, QUIET])
    result = explore(np.vstack([frames, np.zeros((50, 16))]), sqnr=40, share=share, **THRESHOLD)
    signal, noise = energies(result.best.config, frames)
    reached = int((signal >= 1e4 * noise).sum())
    assert reached >= reaching
    assert (reached == 80) == (share == 0.8)
    (given,) = result.inputs
    assert (given.frames, given.frames_with_signal, given.share) == (150, 100, reached / 100)


def test_empty_frames_do_not_flatter_the_agreement_over_detections():
    frames = np.vstack([LOUD, np.zeros((720, 16))])
    result = explore(frames, sqnr=10, sigma=2, kappa="UQ3.-1")
    models = GoldenModel(Config(length=16)), FixedModel(result.best.config)
    golden, fixed = (model.detect(LOUD).detected for model in models)
    agreeing = (golden == fixed).all(axis=1)[(golden | fixed).any(axis=1)].mean()
    assert result.inputs[0].agreement_with_detection == agreeing < 1
    assert result.inputs[0].support_agreement == pytest.approx(0.9 + agreeing / 10)


REBUILT = {"core": "reconstructor", "sigma": 12, "kappa": 10, "rounding": "half-even"}
WIDE = dict.fromkeys(("sample", "basis", "coefficient", "amplitude", "signal"), 16) | {"solver": 28}


def test_failed_frames_are_named_and_no_format_is_blamed():
    frames = whole(40, 3)
    frames[[7, 31]] = whole(2, 4, orders=(0, 2, 5, 7))
    options = REBUILT | WIDE | {"max_components": 3, "threshold_floor": 0.01}
    result = explore([frames[:20], frames[20:]], sqnr=40, **options)
    assert result.limited_by == "failed-frames"
    assert "2 of 40 frames (too-many in frame 7 of array 1; too-many in frame 11" in result.headline
    excused = explore(frames, sqnr=40, share=0.95, **options)
    assert excused.passed
    assert excused.inputs[0].failed == {"too-many": [7, 31]}
    assert "fails on 2 of 40 frames" in " ".join(excused.warnings)


def test_truth_shows_that_the_methods_own_error_is_the_limit():
    truth = whole(40, 5) + np.random.default_rng(0).normal(0, 0.01, (40, 16))
    frames, keys = gapped(truth, 15), {"noise_rms": 0.01, "highest_order": 15, "max_components": 8}
    result = explore(frames, truth=truth, sqnr=60, **REBUILT, **WIDE, **keys)
    rebuilt = GoldenModel(Config(length=16, **keys)).reconstruct(frames, residual=0).signal
    own = 10 * np.log10(np.sum(truth**2) / np.sum((rebuilt - truth) ** 2))
    assert result.limited_by == "method"
    assert result.inputs[0].golden_sqnr_db == pytest.approx(own)
    assert f"floating point reaches {own:.1f} dB" in result.headline


def test_orders_and_components_are_searched_only_against_a_truth():
    truth = whole(40, 6)
    options = REBUILT | WIDE | {"sqnr": 50, "method": "iterated", "max_components": "1..6"}
    config = explore(gapped(truth, 15), truth=truth, highest_order="3..7", **options).best.config
    assert (config.highest_order, config.max_components) == (4, 2)
    with pytest.raises(InputError, match=r"max_components .* needs `truth`"):
        explore(gapped(truth), **options)


def test_format_that_is_blamed_helps_when_it_is_widened():
    result = explore(LOUD, sqnr=70, sample=8, basis=20, coefficient=20, **THRESHOLD)
    assert result.limited_by == "sample"
    wider = result.best.config.replace(sample="Q2.22")
    assert sqnr(wider, LOUD) > sqnr(result.best.config, LOUD) + 20


GRIDS = {
    "share": {"share": 0.9, "sample": "6..10", "basis": "6..10", "coefficient": "7..11"}
    | {"sigma": 6, "kappa": 6, "rounding": "half-up,floor", "lanes": "1..3"},
    "solver": REBUILT
    | {"share": 0.9, "sample": "7..10", "basis": "7..10", "coefficient": "6,9", "solver": 26}
    | {"amplitude": "7..10", "signal": "7..9", "max_components": 4, "solver_lanes": "1,2"},
    "nodes": {"datapath": Datapath(product={"format": "Q3.8"}), "node": {"product": "11..15"}}
    | {"sample": "7..10", "basis": "7..10", "coefficient": "8..11", "rounding": "half-up"}
    | THRESHOLD,
}


@pytest.mark.parametrize("name", GRIDS)
def test_search_is_within_two_percent_of_the_enumerated_optimum(name):
    inputs, grid = [LOUD[:30], gapped(whole(30, 7)) / 2], GRIDS[name]
    rows = sweep(inputs, **grid).rows()
    for target in (27, 33):
        meeting = [row for row in rows if row["sqnr_db"] >= target and not row["overflows"]]
        result = explore(inputs, sqnr=target, **grid)
        assert result.passed
        assert result.best.cost <= 1.02 * min(row.get("cost") or row["bits"] for row in meeting)


def test_node_table_has_the_ranges_and_unused_bits_of_the_models_codes():
    formats = {"sample": "Q4.8", "basis": 20, "coefficient": "Q3.20", "rounding": "half-even"}
    frames = np.round(LOUD * 64) / 64 + 2.0**-12
    result = explore(frames, sqnr=20, **formats, **THRESHOLD)
    fixed, nodes = FixedModel(result.best.config).detect(frames), {n.name: n for n in result.nodes}
    assert list(nodes)[:5] == ["sample", "basis", "product", "accumulator", "coefficient"]
    for name, values in (("sample", fixed.samples), ("coefficient", fixed.coefficients)):
        assert (nodes[name].smallest, nodes[name].largest) == (values.min(), values.max())
        assert sum(nodes[name].histogram) == values.size
    assert 0.5 < np.abs(fixed.samples).max() < 1
    assert (nodes["sample"].unused_high_bits, nodes["sample"].unused_low_bits) == (3, 2)
    assert nodes["sample"].error_share > 0.95 > 0.05 > nodes["coefficient"].error_share
    assert nodes["product"].error_share is None


def test_sweep_of_golden_keys_equals_a_sweep_of_each_value():
    keys = {"p_nn": [0.9, 0.99], "threshold_floor": [0.01, 0.3], "method": ["single", "iterated"]}
    options = {"core": "reconstructor", "sample": 8, "sigma": 6, "kappa": 6}
    rows = sweep(LOUD, **options, **keys).rows()
    points = (dict(zip(keys, point, strict=True)) for point in product(*keys.values()))
    assert rows == [sweep(LOUD, **options, **point).rows()[0] | point for point in points]
    assert len({row["sqnr_db"] for row in rows}) > 2


def test_sweep_varies_the_frames_keys_and_leaves_out_what_cannot_be():
    signal = {"orders": [1], "amplitudes": [1], "frames": 9}
    with pytest.warns(UserWarning, match="left out 1 point that cannot be, as in: lanes"):
        grid = sweep(length="8,16", lanes="4,8", **signal)
    assert [(c.length, c.lanes) for c in grid.configs] == [(8, 4), (16, 4), (16, 8)]
    assert grid.skipped == 1
    with pytest.raises(InputError, match="lanes: at most 4"):
        sweep(length="8,16", lanes="4,9", **signal)
    with pytest.raises(InputError, match="64 combinations"):
        sweep(length="2..4096", **signal)
    scales = sweep(length=16, grid="uniform", scale="1.4..1.7:0.1", **signal).configs
    assert [config.scale for config in scales] == [1.4, 1.5, 1.6, 1.7]
