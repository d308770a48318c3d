import numpy as np
import pytest

import reference
from hermite_model import Config, FixedModel, Format, InputError
from hermite_model.config.kappa_formats import default_working
from hermite_model.fixed.kappa_program import ERROR_LSBS, evaluate

KAPPA = Format.parse("UQ3.15")
LOWEST, HIGHEST = 2**31, round(0.999999 * 2**32)
# Where the normalization changes its count of shifts.
STEPS = [2**32 - 2**n + nudge for n in range(13, 31) for nudge in (-1, 0, 1)]


def sweep(count, seed):
    """Even in the logarithm of 1 − P_NN, with both ends."""
    spread = np.random.default_rng(seed).uniform(np.log(2**32 - HIGHEST), np.log(2**31), count)
    return [LOWEST, HIGHEST, *(2**32 - np.exp(spread).round().astype(int)).tolist()]


def worst_error(length, codes, working, kappa=KAPPA):
    """In LSBs of kappa, against mpmath."""
    return max(
        abs(
            evaluate(length, code, working, kappa).kappa
            - reference.kappa(length, code / 2**32) / kappa.lsb
        )
        for code in codes
    )


@pytest.mark.long
def test_kappa_is_within_one_lsb_at_every_length():
    working = default_working(KAPPA)
    assert max(worst_error(length, sweep(4, length), working) for length in range(1, 4097)) < 0.75


@pytest.mark.parametrize("length", [2, 3, 23, 200, 1024, 4096])
def test_kappa_is_within_one_lsb_at_every_p_nn(length):
    assert worst_error(length, STEPS + sweep(2000, 0), default_working(KAPPA)) < 0.75


@pytest.mark.parametrize("runtime_threshold", [False, True])
@pytest.mark.parametrize("orders", range(1, 17))
def test_model_follows_equation_56_at_every_small_count_of_orders(orders, runtime_threshold):
    for p_nn in (0.5, 0.500001, 0.75, 0.99, 0.999998, 0.999999):
        config = Config(
            length=16, highest_order=orders - 1, p_nn=p_nn, runtime_threshold=runtime_threshold
        )
        in_force = round(p_nn * 2**32) / 2**32 if runtime_threshold else p_nn
        true = reference.kappa(orders, in_force) / config.kappa.lsb
        assert abs(FixedModel(config).kappa_code - true) < 0.75
    assert worst_error(orders, STEPS + sweep(50, orders), default_working(KAPPA)) < 0.75


@pytest.mark.parametrize("text", ["UQ4.-1", "UQ3.0", "UQ3.5", "UQ3.29", "UQ3.61"])
@pytest.mark.parametrize("length", [1, 2, 200, 4096])
def test_default_working_format_follows_kappa(length, text):
    kappa = Format.parse(text)
    assert worst_error(length, STEPS + sweep(50, 0), default_working(kappa), kappa) < 0.75


@pytest.mark.parametrize("fraction", [8, 9, 12, 16, 23, 33, 50])
@pytest.mark.parametrize("length", [1, 2, 5, 1024, 4096])
def test_any_working_format_keeps_its_error_bound(length, fraction):
    working, kappa = Format(False, 6 + fraction, fraction), Format(False, 3 + fraction, fraction)
    assert worst_error(length, STEPS + sweep(100, 0), working, kappa) <= ERROR_LSBS


def test_model_takes_kappa_from_the_evaluation_only_at_run_time():
    coarse = Config(kappa_working="UQ6.10")
    assert FixedModel(coarse).kappa_code == round(4.047218275 * 2**15)
    assert FixedModel(coarse.replace(runtime_threshold=True)).kappa_code % 2**5 == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"p_nn": 0.4}, "0.5 to 0.999999"),
        ({"p_nn": 0.9999991}, "0.5 to 0.999999"),
        ({"length": 8, "kappa": "UQ2.16"}, "does not fit.*P_NN = 0.999999"),
        ({"kappa_working": "UQ5.20"}, "6 integer bits"),
        ({"kappa_working": "UQ6.7"}, "8 fraction"),
        ({"kappa_working": "UQ6.60"}, "from 2 to 64"),
        ({"runtime_threshold": "yes"}, "true or false"),
    ],
)
def test_what_the_register_or_the_engine_cannot_hold_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Config(**{"runtime_threshold": True} | settings)
