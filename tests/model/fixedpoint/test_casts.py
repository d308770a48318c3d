from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import reference
from hermite_model import Format, Overflow, Rounding
from hermite_model.fixedpoint.casts import cast
from hermite_model.fixedpoint.integers import integers
from strategies import formats


@pytest.mark.parametrize(
    ("rounding", "expected"),
    [
        ("floor", [-3, -2, 1, 2]),
        ("toward-zero", [-2, -1, 1, 2]),
        ("half-up", [-2, -1, 2, 3]),
        ("half-even", [-2, -2, 2, 2]),
        ("ceiling", [-2, -1, 2, 3]),
        ("half-away", [-3, -2, 2, 3]),
    ],
)
def test_ties_round_as_each_mode_says(rounding, expected):
    halves, source, target = np.array([-5, -3, 3, 5]), Format(True, 8, 1), Format(True, 8, 0)
    codes, outside = cast(halves, source, target, Rounding(rounding), Overflow.SATURATE)
    assert codes.tolist() == expected
    assert not outside.any()


@pytest.mark.parametrize(("overflow", "expected"), [("saturate", 127), ("wrap", -128)])
def test_rounding_up_past_the_largest_code_is_flagged(overflow, expected):
    source, target = Format(True, 12, 2), Format(True, 8, 0)
    codes, outside = cast(np.array([511]), source, target, Rounding.HALF_EVEN, Overflow(overflow))
    assert (codes.item(), outside.item()) == (expected, True)


def test_symmetric_range_leaves_out_the_most_negative_code():
    fmt, codes = Format(True, 8, 0), np.array([-128, -127, 127])
    codes, outside = cast(codes, fmt, fmt, Rounding.FLOOR, Overflow.SYMMETRIC)
    assert (codes.tolist(), outside.tolist()) == ([-127, -127, 127], [True, False, False])


@given(
    st.data(),
    st.builds(Format, st.just(True), st.integers(2, 140), st.integers(-10, 140)),
    formats(),
    st.sampled_from(Rounding),
    st.sampled_from(Overflow),
)
def test_cast_equals_exact_fractions(data, source, target, rounding, overflow):
    code = data.draw(st.integers(source.min_code, source.max_code))
    dropped = max(source.fraction - target.fraction, 1)
    tie = min((code >> dropped << dropped) + (1 << dropped - 1), source.max_code)
    codes = [code, max(tie, source.min_code), source.min_code, source.max_code]
    scale = Fraction(2) ** (target.fraction - source.fraction)
    rounded = [reference.ROUND[rounding](value * scale) for value in codes]
    expected = [reference.fit(value, target.width, overflow) for value in rounded]

    actual, outside = cast(integers(codes, source.width), source, target, rounding, overflow)
    assert actual.tolist() == expected
    assert outside.tolist() == [a != b for a, b in zip(expected, rounded, strict=True)]
