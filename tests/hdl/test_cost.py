from itertools import pairwise, product

import pytest

from hermite_hdl import Resources, estimate, synthesize
from hermite_hdl.detection.lanes import sum_width
from hermite_hdl.fpga.families import FAMILIES, price
from hermite_hdl.fpga.mapping import product as sliced
from hermite_hdl.lib.streams import StreamBlock
from hermite_model import Config, InputError, Overflow, Rounding
from hermite_model.fixed.transform import transform_of


def sized(sample=16, basis=18, coefficient=24, **keys):
    """The keywords of a core whose words have these widths."""
    formats = {"sample": f"Q3.{sample - 3}", "coefficient": f"Q6.{coefficient - 6}"}
    return {"basis": basis, **formats, **keys}


@pytest.mark.parametrize(
    ("family", "keys"),
    [
        ("ecp5", sized(9, 13, 20, length=18, lanes=2, noise_rms=0.1)),
        ("xilinx", sized(20, 27, 15, core="transform", length=25, lanes=3)),
    ],
)
def test_estimate_is_near_yosys_where_it_was_not_fitted(family, keys):
    real = synthesize(None, family, route=False, **keys).resources
    guess = estimate(None, family, **keys)
    assert guess.multipliers == real.multipliers
    assert abs(guess.block_rams - real.block_rams) <= keys["lanes"]
    assert guess.luts == pytest.approx(real.luts, rel=0.2)


@pytest.mark.parametrize("family", FAMILIES)
def test_tiny_tables_take_no_block_ram(family):
    keys = {"length": 32, "sample": "Q1.11", "basis": 10, "coefficient": "Q3.11"}
    # On an iCE40, which has no LUT RAM, the buffers and the FIFOs take some.
    most = 8 if family == "ice40" else 2
    assert estimate(None, family, lanes=16, **keys).block_rams <= most


def test_default_detector_costs_what_synthesis_gave():
    guess = estimate(None, "ecp5", **sized())
    assert (guess.multipliers, guess.block_rams) == (11, 27)
    assert guess.luts == pytest.approx(2216, rel=0.2)


@pytest.mark.parametrize(
    ("family", "a", "b", "blocks"),
    [
        ("ecp5", 2, 2, 1),
        ("ecp5", 19, 18, 1),
        ("ecp5", 20, 18, 2),
        ("ecp5", 24, 24, 4),
        ("ice40", 5, 5, 0),
        ("ice40", 6, 5, 1),
        ("ice40", 17, 18, 2),
        ("ice40", 24, 24, 4),
        ("xilinx", 4, 4, 0),
        ("xilinx", 18, 25, 1),
        ("xilinx", 19, 25, 2),
    ],
)
def test_narrow_slices_of_a_product_take_no_block(family, a, b, blocks):
    assert sliced(FAMILIES[family].multiplier, a, b, a + b).blocks == blocks


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("word", ["sample", "basis", "coefficient"])
def test_price_falls_as_a_word_grows_only_where_a_multiplier_is_saved(family, word):
    designs = (sized(length=40, **{word: width}) for width in range(2, 65))
    prices = [price(estimate(None, family, **design), family) for design in designs]
    falls = [width for width, (narrow, wide) in enumerate(pairwise(prices), 3) if wide < narrow]
    # c² gains a limb at these widths, and its 17-bit limbs take fewer SB_MAC16 than one of 18.
    assert falls == ([19, 36, 53] if (family, word) == ("ice40", "coefficient") else [])


@pytest.mark.filterwarnings("ignore::hermite_model.UnusedKeyWarning")
@pytest.mark.parametrize("family", FAMILIES)
def test_every_mode_has_an_estimate_at_the_extremes(family):
    for core, width, length, rounding, overflow, runtime in product(
        ("detector", "transform"), (2, 64), (2, 9), Rounding, Overflow, (False, True)
    ):
        keys = {"rounding": rounding, "overflow": overflow, "runtime_threshold": runtime}
        guess = estimate(
            None, family, core=core, length=length, **sized(width, width, width), **keys
        )
        assert all(type(count) is int and count >= 0 for count in vars(guess).values())
        assert guess.luts > 0


@pytest.mark.parametrize(
    "keys",
    [{"rounding": "floor"}, {"overflow": "wrap"}, {"core": "transform"}, {"kappa": "UQ3.5"}],
)
def test_simpler_hardware_is_cheaper(keys):
    assert estimate(None, "ecp5", **sized(**keys)).luts < estimate(None, "ecp5", **sized()).luts


def test_kept_sum_width_is_the_models():
    for sample, basis in product((2, 16, 64), (2, 18, 64)):
        config = Config(**sized(sample=sample, basis=basis, length=33))
        assert sum_width(config) == transform_of(config).sum.width


def test_estimate_builds_no_component(monkeypatch):
    monkeypatch.setattr(StreamBlock, "__init__", None)
    assert estimate(None, "ecp5", **sized(runtime_threshold=True)).multipliers > 0


@pytest.mark.parametrize("family", ["ecp5", pytest.param("xilinx", marks=pytest.mark.long)])
def test_reconstructors_estimate_is_near_yosys(family):
    config = Config(length=10, lanes=2, basis=12, coefficient="Q4.10", max_components=3)
    real = synthesize(config, family, core="reconstructor", route=False).resources
    guess = estimate(config, family, core="reconstructor")
    assert guess.multipliers == real.multipliers
    assert abs(guess.block_rams - real.block_rams) <= 2
    assert guess.luts == pytest.approx(real.luts, rel=0.2)


def test_block_is_priced_at_the_default_parts_ratio():
    assert price(Resources(100, 999, 8, 15), "ice40") == 100 + 5280 + 5280 / 2


def test_unknown_family_is_refused():
    with pytest.raises(InputError, match="did you mean xilinx"):
        estimate(None, "xilynx")
