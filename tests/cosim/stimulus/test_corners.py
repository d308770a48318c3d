import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hermite_cosim.stimulus.values.crosses import each_order
from hermite_cosim.stimulus.values.edges import Edges
from hermite_cosim.stimulus.values.exact_sums import integer_combination
from hermite_cosim.stimulus.values.frames import batch_of, of_any_level
from hermite_cosim.stimulus.values.saturation import largest_noise, several_overflows
from hermite_cosim.stimulus.values.ties import ties, ties_of_orders
from hermite_model import Config, FixedModel
from hermite_model.basis.tables import rounded_table
from hermite_model.frames import Frames

CONFIGS = [
    Config(),
    Config(length=23, coefficient="Q3.9"),
    Config(length=64, sample="Q3.29", basis=40, coefficient="Q4.42"),
    Config(length=32, sample="Q2.6", basis=16, coefficient="Q2.6"),
]


def outcome(config, frames):
    batch = batch_of(config, frames) if isinstance(frames, list) else frames
    missing, samples = batch.missing, np.where(batch.missing, 0, batch.samples)
    sums = samples.astype(object) @ rounded_table(config.length, config.basis).T.astype(object)
    return sums, FixedModel(config).run(Frames(samples, missing, config.sample))


@given(
    st.lists(st.integers(-(2**70), 2**70), min_size=1, max_size=12), st.integers(-(2**80), 2**80)
)
def test_combination_reaches_any_multiple_of_the_common_divisor(weights, times):
    amount = times * np.gcd.reduce(np.array(weights, object))
    assert np.array(weights, object) @ integer_combination(weights, amount) == amount


@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_each_tie_comes_alone_and_with_each_single_dropped_bit(config):
    sums, _ = outcome(config, ties(FixedModel(config), np.random.default_rng(0)))
    dropped = config.sample.fraction + config.basis.fraction - config.coefficient.fraction
    met = {(total < 0, total % (2 << dropped)) for total in sums.ravel()}
    extras = [0, *(1 << bit for bit in range(dropped - 1))]
    halves = (1 << dropped - 1, 3 << dropped - 1)
    wanted = {(sign, half + extra) for sign in (0, 1) for half in halves for extra in extras}
    assert wanted <= met


@pytest.mark.parametrize("kind", ["threshold", "floor"])
@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_coefficients_land_on_the_threshold_and_one_above(config, kind):
    rng = np.random.default_rng(0)
    search = Edges(FixedModel(config), rng)
    edges = list(getattr(search, kind)())
    assert [edge.sign for edge in edges] == [1, -1]
    for edge in edges:
        _, result = outcome(config, search.straddling(edge))
        threshold = result.raw("threshold")
        assert ((threshold == config.floor_code) == (kind == "floor")).all()
        assert list(edge.sign * result.raw("coefficients")[:, edge.order] - threshold) == [0, 1]


@pytest.mark.parametrize("config", CONFIGS[1:], ids=repr)
def test_range_edges_fall_on_both_sides_of_both_ends(config):
    rng, fmt = np.random.default_rng(0), config.coefficient
    edges = Edges(FixedModel(config), rng).range_ends(widest=True)
    for edge, end in zip(edges, (fmt.max_code, fmt.min_code), strict=True):
        _, result = outcome(config, edge.moved(config, np.array([0, 1]), rng))
        assert result.overflow.tolist() == [False, True]
        assert result.raw("coefficients")[0, edge.order] == end


def test_each_order_meets_a_tie_of_its_own_and_the_sums_beside_it():
    config = Config(length=23, coefficient="Q5.9")
    sums, _ = outcome(
        config, ties_of_orders(FixedModel(config), np.arange(23), np.random.default_rng(0))
    )
    lsb = 2 ** (config.sample.fraction + config.basis.fraction - config.coefficient.fraction)
    for order in range(23):
        assert {lsb // 2 - 1, lsb // 2, lsb // 2 + 1} <= set(sums[:, order] % lsb)


def test_each_order_overflows_alone_each_way():
    config = Config(length=23, coefficient="Q3.9")
    cells = np.array([(order, sign) for order in range(23) for sign in (1, -1)])
    sums, _ = outcome(config, each_order(config, cells, np.random.default_rng(0)))
    outside = np.trunc((sums * config.sample.lsb * config.basis.lsb / 4).astype(float))
    alone = outside[np.count_nonzero(outside, axis=1) == 1]
    assert {(np.flatnonzero(row)[0], np.sign(row.sum())) for row in alone} == set(map(tuple, cells))


def test_frames_come_at_every_level_from_one_lsb_to_full_scale():
    peaks = np.abs(of_any_level(Config(length=8), 1000, np.random.default_rng(0)).samples).max(
        axis=1
    )
    assert {int(peak).bit_length() for peak in peaks} >= set(range(1, 16))


@pytest.mark.parametrize("config", CONFIGS[1:], ids=repr)
def test_two_orders_overflow_each_way_and_both(config):
    sums, _ = outcome(config, list(several_overflows(config, np.random.default_rng(0))))
    word = config.coefficient
    outside = sums * config.sample.lsb * config.basis.lsb / ((word.max_code + 1) * word.lsb)
    assert [(sum(row > 1), sum(row < -1)) for row in outside] == [(2, 0), (0, 2), (1, 1)]


@pytest.mark.parametrize(
    ("name", "settings"), [("threshold", {"coefficient": "Q2.10"}), ("sigma", {"sigma": "UQ0.12"})]
)
def test_sigma_and_the_threshold_come_up_to_their_ends(name, settings):
    config = Config(length=24, **settings)
    _, result = outcome(config, list(largest_noise(FixedModel(config), np.random.default_rng(0))))
    top = getattr(config, name).max_code
    loudest, inside, past = result.raw(name).tolist()
    assert (loudest, past) == (top, top)
    assert top - 4 <= inside <= top


@pytest.mark.parametrize("seed", range(5))
def test_threshold_saturates_where_only_well_spread_energy_can_do_it(seed):
    config = Config(length=24, coefficient="Q2.16")
    _, result = outcome(
        config, list(largest_noise(FixedModel(config), np.random.default_rng(seed)))
    )
    assert result.raw("threshold")[0] == config.threshold.max_code
