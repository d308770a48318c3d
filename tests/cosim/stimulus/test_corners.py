import numpy as np
import pytest
from hermite_cosim.stimulus.corners import Corners
from hermite_cosim.stimulus.exact_sums import integer_combination
from hermite_cosim.stimulus.saturation import loudest_noise, several_overflows
from hypothesis import given
from hypothesis import strategies as st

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
    missing = np.array([frame.missing for frame in frames])
    samples = np.where(missing, 0, [frame.samples for frame in frames])
    sums = samples.astype(object) @ rounded_table(config.length, config.basis).T.astype(object)
    return sums, FixedModel(config).run(Frames(samples, missing, config.sample))


@given(
    st.lists(st.integers(-(2**70), 2**70), min_size=1, max_size=12), st.integers(-(2**80), 2**80)
)
def test_combination_reaches_any_multiple_of_the_common_divisor(weights, times):
    amount = times * np.gcd.reduce(np.array(weights, object))
    assert np.array(weights, object) @ integer_combination(weights, amount) == amount


@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_ties_come_with_both_signs_and_both_parities(config):
    sums, _ = outcome(config, list(Corners(config, np.random.default_rng(0)).ties()))
    lsb = 2 ** (config.sample.fraction + config.basis.fraction - config.coefficient.fraction)
    ties = sums[sums % lsb == lsb // 2]
    assert len({(tie < 0, tie // lsb % 2) for tie in ties}) == 4


@pytest.mark.parametrize("kind", ["threshold", "floor"])
@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_coefficients_land_on_the_threshold_and_one_above(config, kind):
    _, result = outcome(config, list(getattr(Corners(config, np.random.default_rng(0)), kind)()))
    c, threshold = result.raw("coefficients"), result.raw("threshold")[:, None]
    assert ((threshold == config.floor_code) == (kind == "floor")).all()
    for sign in (1, -1):
        assert (sign * c == threshold).any()
        assert (sign * c == threshold + 1).any()


@pytest.mark.parametrize("config", CONFIGS[1:], ids=repr)
def test_range_edges_fall_on_both_sides_of_both_ends(config):
    _, result = outcome(config, list(Corners(config, np.random.default_rng(0)).range_edges()))
    assert result.overflow.tolist() == [False, True, True, False, False, True]
    assert result.raw("coefficients")[0].max() == config.coefficient.max_code
    assert result.raw("coefficients")[3].min() == config.coefficient.min_code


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
    _, result = outcome(config, list(loudest_noise(config, np.random.default_rng(0))))
    top = getattr(config, name).max_code
    loudest, inside, past = result.raw(name).tolist()
    assert (loudest, past) == (top, top)
    assert top - 4 <= inside <= top


@pytest.mark.parametrize("seed", range(5))
def test_threshold_saturates_where_only_well_spread_energy_can_do_it(seed):
    config = Config(length=24, coefficient="Q2.16")
    _, result = outcome(config, list(loudest_noise(config, np.random.default_rng(seed))))
    assert result.raw("threshold")[0] == config.threshold.max_code
