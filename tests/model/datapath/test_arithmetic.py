import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from fxpmath import Fxp
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import reference
from hermite_model import Config, Datapath, FixedModel, GoldenModel, InputError, Rounding
from hermite_model.basis.tables import rounded_table
from hermite_model.fixed.error_bounds import error_bounds
from strategies import configs, datapaths, frames_for

pytestmark = pytest.mark.filterwarnings("ignore::hermite_model.ClippingWarning")


def model_of(config, nodes):
    try:
        return FixedModel(config, Datapath(**nodes))
    except InputError as error:
        if "does not fit" not in str(error):
            raise
        reject()


@settings(max_examples=200)
@given(configs(), st.data(), st.integers(0, 1000))
def test_every_node_equals_exact_fractions(config, data, seed):
    nodes, config = data.draw(datapaths(config)), config.replace(noise_rms=config.noise_rms % 1)
    model, frames = model_of(config, nodes), frames_for(config, seed, count=4)
    result = model.detect(frames)
    codes = model.nodes(result.raw("samples"), np.isnan(frames))
    for row, samples in enumerate(result.raw("samples")):
        gaps = int(np.isnan(frames[row]).sum())
        expected, overflowed = reference.through_datapath(config, nodes, samples, gaps)
        for name, values in expected.items():
            lsb = Fraction(2) ** -codes[name].format.fraction if codes[name].format else 1
            assert [code * lsb for code in np.ravel(codes[name].codes[row]).tolist()] == values, (
                name
            )
        assert result.overflow[row] == ("coefficient" in overflowed)
        assert result.inner_overflow[row] == bool(overflowed - {"coefficient"})


@settings(max_examples=300)
@given(configs(), st.data(), st.integers(0, 1000))
def test_datapath_stays_within_the_bounds_that_its_nodes_give(config, data, seed):
    model, frames = model_of(config, data.draw(datapaths(config))), frames_for(config, seed, 32)
    fixed, bounds = model.detect(frames), error_bounds(config, datapath=model.datapath)
    floor = config.floor_code * config.threshold.lsb
    golden = GoldenModel(config.replace(threshold_floor=floor)).detect(frames)
    rows = ~(fixed.overflow | fixed.inner_overflow | fixed.sigma_saturated | (fixed.clipped > 0))
    threshold = np.minimum(golden.threshold, config.threshold.highest)
    assert (np.abs(fixed.coefficients - golden.coefficients)[rows] <= bounds.coefficient).all()
    assert (np.abs(fixed.threshold - threshold)[rows] <= bounds.threshold).all()


def test_bound_grows_by_what_each_product_can_lose():
    config, floored = Config(length=16), {"format": "Q6.12"}
    bounds = (
        error_bounds(config, datapath=Datapath(product=product, fold=fold)).coefficient
        for product, fold in ((None, False), (floored, False), (floored, True))
    )
    exact, whole, folded = bounds
    assert (whole - exact, folded - exact) == pytest.approx((16 * 2**-12, 8 * 2**-12))


@pytest.mark.parametrize(
    ("ours", "theirs"), [("floor", "floor"), ("half-even", "around"), ("half-away", "nearest_away")]
)
@pytest.mark.parametrize("overflow", ["wrap", "saturate"])
def test_rounded_products_in_a_narrow_accumulator_equal_fxpmath(ours, theirs, overflow):
    config = Config(length=8, sample="Q3.5", basis="Q1.7", coefficient="Q6.6")
    datapath = Datapath(
        product={"format": "Q4.9", "rounding": ours},
        accumulator={"format": "Q3.6", "rounding": ours, "overflow": overflow},
    )
    result = FixedModel(config, datapath).detect(frames_for(config, 1, count=12))
    assert result.inner_overflow.any()
    table = Fxp(np.array(reference.table(8, 7)) / 128, True, 8, 7)
    for y, expected in zip(result.fxp("samples"), result.coefficients, strict=True):
        total = Fxp(np.zeros(8), True, 9, 6, rounding=theirs, overflow=overflow)
        for m in range(8):
            total(total + Fxp((table[:, m] * y[m])(), True, 13, 9, rounding=theirs))
        assert (total() == expected).all()


@pytest.mark.parametrize("rounding", Rounding)
@pytest.mark.parametrize("grid", [{}, {"grid": "uniform", "scale": 1.3}])
def test_faint_entries_and_true_zeros_round_as_the_mode_says(rounding, grid):
    config = Config(length=41, **grid)
    table = rounded_table(41, config.basis, config.scale, rounding=rounding)
    assert table.tolist() == reference.datapath_table(config, rounding)


def test_nodes_of_one_frame_have_no_frame_axis():
    model = FixedModel(Config(length=4), Datapath(fold=True, product={"format": "Q6.18"}))
    nodes = model.nodes([8192, 0, -4096, 2048], [False, True, False, False])
    assert nodes["fold"].codes.tolist() == [[10240, -4096], [6144, 4096]] * 2
    assert nodes["product"].codes[0].tolist() == [31265 * 10240 >> 12, -90937]
    assert (str(nodes["product"].format), nodes["ratio"].codes) == ("Q6.18", Fraction(1, 12))


def test_memory_does_not_grow_with_the_products():
    config = Config(length=256)
    model = FixedModel(
        config, Datapath(product={"format": "Q6.18"}, accumulator={"format": "Q6.18"})
    )
    frames = frames_for(config, 0, count=400)
    tracemalloc.start()
    model.detect(frames)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < frames.nbytes * config.length / 8
