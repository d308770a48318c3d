"""The essential frames against faults that are planted in arithmetic on Python's integers."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

import reference
from hermite_cosim.cores import checks_of
from hermite_cosim.design.ports import standard_ports
from hermite_cosim.stimulus.batch import Batch
from hermite_cosim.stimulus.values.bit_patterns import BitPatterns
from hermite_cosim.stimulus.values.crosses import ValueCrosses
from hermite_cosim.stimulus.values.patterns import patterns
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, Datapath, FixedModel
from hermite_model.basis.tables import rounded_table
from hermite_model.datapath import EXACT

DEFAULT_FORMATS = Config(length=32)
NARROW = Config(length=23, coefficient="Q2.14", rounding="floor", overflow="wrap")
LOW_ORDERS = Config(length=40, highest_order=9, rounding="half-up", noise_rms=1e-5)
CONFIGS = [DEFAULT_FORMATS, NARROW, LOW_ORDERS]


def essential_crosses(config):
    hardware = Hardware(config)
    checks = checks_of(hardware)
    source = checks.source(hardware, standard_ports(hardware), 1, EXACT)
    return [cross for cross in checks.value_crosses(ValueCrosses(source)) if cross.essential]


class Values:
    """Every value of a detector for some frames, with a row for each."""

    def __init__(self, config, batch):
        self.config = config
        self.table = rounded_table(config.length, config.basis)[: config.order_count]
        self.samples = np.where(batch.missing, 0, batch.samples)
        self.dropped = config.sample.fraction + config.basis.fraction - config.coefficient.fraction
        self.kappa = round(reference.kappa(config.order_count, config.p_nn) / config.kappa.lsb)
        self.gaps = batch.missing.sum(axis=1).tolist()
        self.sums = self.samples @ self.table.T
        rounded = self.rounded(self.sums)
        end = 1 << config.coefficient.width - 1
        self.overflows = ((rounded < -end) | (rounded >= end)).sum(axis=1)
        self.coefficients = (rounded + end) % (2 * end) - end

        self.terms = self.coefficients**2
        energy_lsb = Fraction(config.coefficient.lsb) ** 2
        if config.is_truncated:
            weights = reference._weights(config)
            weight_lsb = Fraction(1, max(weight.denominator for weight in weights))
            self.terms = self.samples**2 * [int(weight / weight_lsb) for weight in weights]
            energy_lsb = weight_lsb * Fraction(config.sample.lsb) ** 2
        self.energies = self.terms.sum(axis=1).tolist()
        self._gain = energy_lsb / Fraction(config.sigma.lsb) ** 2
        self._noise = reference.noise_code(config) ** 2
        self.radicands = list(map(self.radicand, self.energies, self.gaps))
        self.sigmas = list(map(math.isqrt, self.radicands))
        self.thresholds = np.array([self.threshold(sigma * self.kappa) for sigma in self.sigmas])

    def rounded(self, sums):
        half = 1 << self.dropped - 1
        even = half - 1 + (sums >> self.dropped & 1)
        bias = {"floor": 0, "half-up": half, "half-even": even}[self.config.rounding]
        return sums + bias >> self.dropped

    def radicand(self, energy, gaps):
        length, gain = self.config.length, self._gain
        noise = self._noise * (length - 1) * (length - gaps) * gain.denominator
        total = gaps * energy * gain.numerator + noise
        return max(total // (gain.denominator * length * (length - 1)), 0)

    def threshold(self, product):
        config = self.config
        shift = config.sigma.fraction + config.kappa.fraction - config.coefficient.fraction
        return min(max(product >> shift, config.floor_code), config.threshold.max_code)

    def changes_t(self, row, radicand):
        level = self.threshold(math.isqrt(max(radicand, 0)) * self.kappa)
        return level != self.thresholds[row]

    def energy_changes_t(self, row, error):
        return self.changes_t(row, self.radicand(self.energies[row] + error, self.gaps[row]))


@cache
def values_of(config):
    crosses = essential_crosses(config)
    return Values(config, Batch.joined([cross.take(cross.frames, 10_000) for cross in crosses]))


def values_aimed_at(name, model, *, shows_t):
    generator = BitPatterns(model, np.random.default_rng(1), has_threshold=True, shows_t=shows_t)
    names = np.array([value.name for value in generator.values])[generator.cells[:, 0]]
    return Values(model.config, generator.frames(generator.cells[names == name]))


def low_bits(numbers, count):
    return np.array(numbers) & (1 << count) - 1


def are_ones(numbers, count):
    return low_bits(numbers, count) == (1 << count) - 1


def bits_under_the_top(numbers, spare):
    """The places of a cut, up to that many bits from the top of the largest number."""
    return range(1, int(np.abs(numbers).max()).bit_length() - spare)


def test_patterns_are_the_powers_with_their_neighbours_and_the_runs_under_other_bits():
    found = patterns(100, signed=True, lowest_bit=5)
    powers = {pattern.near(0) for pattern in found if pattern.is_power}
    assert powers == {sign * size for sign in (1, -1) for size in (31, 32, 33, 63, 64, 65)}
    assert {pattern.near(170) for pattern in found if not pattern.is_power} == {
        159,
        160,
        -160,
        -161,
    }


@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_these_values_agree_with_the_reference(config):
    values = values_of(config)
    row = next(row for row, level in enumerate(values.thresholds) if level > 1000)
    frame = values.samples[row] * config.sample.lsb
    frame[np.flatnonzero(frame == 0)[: values.gaps[row]]] = np.nan
    coefficients, sigma, threshold, *_ = reference.detect(config, frame)
    assert coefficients == values.coefficients[row].tolist()
    assert (sigma, threshold) == (values.sigmas[row], values.thresholds[row])


@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_coefficients_take_each_power_of_two_of_either_sign_and_its_neighbours(config):
    coefficients = values_of(config).coefficients
    powers = [sign << bit for bit in bits_under_the_top(coefficients, 1) for sign in (1, -1)]
    assert np.isin(np.add.outer(powers, [-1, 0, 1]), coefficients).all()


@pytest.mark.parametrize("folded", [False, True])
@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_accumulator_that_loses_a_carry_out_of_all_ones_shows(config, folded):
    values = values_of(config)
    products = values.samples[:, None, :] * values.table
    if folded:
        half = config.length // 2
        products[..., :half] += products[..., ::-1][..., :half].copy()
        products = products[..., : config.half_length]
    before = products.cumsum(axis=2) - products
    frames, orders, terms = np.nonzero(are_ones(before, 6))
    before, products = before[frames, orders, terms], products[frames, orders, terms]
    sums = values.sums[frames, orders]
    top = config.coefficient.width + values.dropped
    for cut in range(6, min(bits_under_the_top(values.sums, 2).stop, top)):
        is_lost = are_ones(before, cut) & (low_bits(products, cut) > 0)
        assert (values.rounded(sums - (is_lost << cut)) != values.rounded(sums)).any(), cut


@pytest.mark.parametrize("config", [DEFAULT_FORMATS, LOW_ORDERS], ids=repr)
def test_rounding_carries_through_each_bit_with_either_sign(config):
    values = values_of(config)
    kept = values.sums >> values.dropped
    carried = kept[values.rounded(values.sums) > kept]
    for cut in bits_under_the_top(values.coefficients, 1):
        just_that_far = are_ones(carried, cut) & ~are_ones(carried, cut + 1)
        assert set(np.sign(carried[just_that_far])) == {1, -1}, cut


@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_negator_that_loses_its_carry_changes_a_detection(config):
    values = values_of(config)
    sizes, levels = -values.coefficients, values.thresholds[:, None]
    for cut in bits_under_the_top(levels, 1):
        is_lost = (low_bits(sizes, cut + 1) == 1 << cut) & (sizes > 0)
        assert (is_lost & (sizes > levels) & (sizes - (1 << cut) <= levels)).any(), cut


@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_comparator_meets_a_difference_of_one_across_each_bit(config):
    values = values_of(config)
    levels = np.broadcast_to(values.thresholds[:, None], values.coefficients.shape)
    for sign in (1, -1):
        just_detected = levels[sign * values.coefficients == levels + 1]
        just_not = levels[sign * values.coefficients == levels]
        for cut in bits_under_the_top(levels, 2):
            assert (low_bits(just_detected + 1, cut + 1) == 1 << cut).any(), cut
            assert (low_bits(just_not, cut + 1) == 1 << cut).any(), cut


@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_energy_adder_that_drops_the_carry_into_any_bit_changes_t(config):
    values = values_of(config)
    for cut in bits_under_the_top(values.energies, 1):
        lost = low_bits(values.terms, cut).sum(axis=1) >> cut << cut
        rows = np.flatnonzero(lost)
        assert any(values.energy_changes_t(row, -int(lost[row])) for row in rows), cut


@pytest.mark.parametrize("config", [DEFAULT_FORMATS, NARROW], ids=repr)
def test_energy_adder_that_loses_a_carry_out_of_all_ones_changes_t(config):
    values = values_of(config)
    before = values.terms.cumsum(axis=1) - values.terms
    for cut in bits_under_the_top(values.energies, 4):
        is_lost = are_ones(before, cut) & (low_bits(values.terms, cut) > 0)
        rows = np.flatnonzero(is_lost.any(axis=1))
        assert any(values.energy_changes_t(row, -(1 << cut)) for row in rows), cut


@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_radicand_has_a_carry_and_a_borrow_through_each_bit_that_change_t(config):
    values = values_of(config)
    radicands = values.radicands
    # No number that ends in 01 lies within 2 under a square, so the first cut cannot show.
    for cut in bits_under_the_top(radicands, 3)[1:]:
        for low, error in ((1 << cut, -(1 << cut)), ((1 << cut) - 1, 1 << cut)):
            rows = np.flatnonzero(low_bits(radicands, cut + 1) == low)
            assert any(values.changes_t(row, radicands[row] + error) for row in rows), cut


@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_root_that_is_wrong_only_at_a_square_or_beside_it_changes_t_at_each_size(config):
    values = values_of(config)
    above_the_floor = np.array(values.sigmas)[values.thresholds > config.floor_code]
    sizes = range(int(above_the_floor.min()).bit_length() + 1, max(values.sigmas).bit_length())
    for offset in (-1, 0, 1):
        shown = set()
        for row, radicand in enumerate(values.radicands):
            root = math.isqrt(max(radicand - offset, 0))
            wrong = root**2 if offset < 0 else root**2 - 1
            if root**2 + offset == radicand and values.changes_t(row, wrong):
                shown.add(root.bit_length())
        assert shown >= set(sizes), offset


def test_root_that_compares_strictly_changes_t_at_each_size():
    values = values_of(DEFAULT_FORMATS)
    each_frame = zip(values.gaps, values.energies, values.sigmas, strict=True)
    shown = {
        sigma.bit_length()
        for row, (gaps, energy, sigma) in enumerate(each_frame)
        if 16 * gaps * energy == sigma**2 * 32 * 31 and values.changes_t(row, sigma**2 - 1)
    }
    assert shown >= set(range(7, 21))


def test_rounding_of_sigma_kappa_carries_through_each_bit():
    config, datapath = DEFAULT_FORMATS, Datapath(threshold={"rounding": "half-up"})
    values = values_aimed_at("sigma kappa", FixedModel(config, datapath), shows_t=True)
    with_half = np.array(values.sigmas) * values.kappa >> 16
    carried = with_half[with_half >> 1 > config.floor_code]
    # Each of the highest bits leaves so few codes of σ that none may round up into it.
    for cut in bits_under_the_top(carried, 3):
        assert (low_bits(carried, cut + 1) == (1 << cut) - 1).any(), cut


@pytest.mark.parametrize("config", CONFIGS, ids=repr)
def test_each_count_of_gaps_comes_where_one_fewer_changes_t(config):
    values = values_of(config)
    shown = {
        gaps
        for row, gaps in enumerate(values.gaps)
        if values.changes_t(row, values.radicand(values.energies[row], gaps - 1))
    }
    assert shown >= set(range(1, config.length))
    assert {0, config.length} <= set(values.gaps)


def test_each_count_of_orders_overflows():
    assert set(values_of(NARROW).overflows) >= set(range(17))


@pytest.mark.parametrize("compare", [">", ">="])
def test_without_t_among_the_outputs_a_wrong_root_changes_a_detection(compare):
    config = DEFAULT_FORMATS
    model = FixedModel(config, Datapath(compare=compare))
    values = values_aimed_at("a radicand of k^2, with k", model, shows_t=False)
    last_undetected = values.thresholds - (compare == ">=")
    shown = {
        sigma.bit_length()
        for row, sigma in enumerate(values.sigmas)
        if sigma**2 == values.radicands[row]
        and last_undetected[row] in np.abs(values.coefficients[row])
    }
    assert shown >= set(range(8, 20))


def test_default_configuration_has_at_most_3000_essential_frames():
    assert sum(cross.frames for cross in essential_crosses(Config())) <= 3000


@pytest.mark.parametrize(
    ("settings", "nodes"),
    [
        ({"length": 2}, {}),
        ({"length": 3, "sample": "Q1.1", "basis": 3, "coefficient": "Q1.1"}, {}),
        ({"length": 7, "highest_order": 0, "rounding": "ceiling"}, {}),
        ({"length": 9, "sample": "Q3.61", "basis": 64, "coefficient": "Q2.62"}, {}),
        ({"length": 12, "sample": "Q2.6", "basis": 8, "coefficient": "Q6.20"}, {}),
        ({"length": 12, "threshold_floor": 30, "rounding": "toward-zero"}, {}),
        ({"length": 12, "noise_rms": 50, "grid": "uniform", "scale": 2}, {}),
        ({"length": 11}, {"fold": True, "product": {"format": "Q6.14"}}),
        ({"length": 12}, {"ratio": {"format": "UQ0.4"}, "variance": {"format": "UQ2.20"}}),
    ],
    ids=str,
)
@pytest.mark.parametrize("shows_t", [True, False])
def test_every_cell_has_a_frame_in_range_however_odd_the_configuration(settings, nodes, shows_t):
    config = Config(**settings)
    model = FixedModel(config, Datapath(**nodes))
    generator = BitPatterns(model, np.random.default_rng(1), has_threshold=True, shows_t=shows_t)
    cells = generator.cells[:30]
    samples = generator.frames(cells).samples
    assert len(samples) == len(cells)
    assert config.sample.min_code <= samples.min() <= samples.max() <= config.sample.max_code
