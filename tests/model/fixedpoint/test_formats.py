import pytest
from fxpmath import Fxp
from hypothesis import given
from hypothesis import strategies as st

from hermite_model import Format, InputError


@pytest.mark.parametrize(
    ("text", "signed", "width", "fraction"),
    [
        ("Q7.8", True, 15, 8),
        ("Q-1.19", True, 18, 19),
        ("Q20.-4", True, 16, -4),
        ("UQ3.15", False, 18, 15),
        (" q3.13 ", True, 16, 13),
        ("fxp-s16/13", True, 16, 13),
        ("fxp-u8/-2", False, 8, -2),
    ],
)
def test_formats_are_read_with_the_sign_counted(text, signed, width, fraction):
    assert Format.parse(text) == Format(signed, width, fraction)


def test_q15_is_refused_with_an_offer():
    with pytest.raises(InputError, match=r"conventions differ.*Q1\.15"):
        Format.parse("Q15")


def test_description_gives_width_and_range():
    assert Format.parse("Q7.8").describe() == "Q7.8 (15 bits, -64 to 63.9961)"


@given(st.booleans(), st.integers(2, 50), st.integers(-20, 60))
def test_range_and_name_agree_with_fxpmath(signed, width, fraction):
    theirs = Fxp(None, signed, width, fraction)
    ours = Format.parse(theirs.dtype)
    assert (ours.min_code * ours.lsb, ours.max_code * ours.lsb) == (theirs.lower, theirs.upper)
    assert Format.parse(str(ours)) == ours == Format(signed, width, fraction)


@given(st.text("UQuqfxps-./0123456789٣ e", max_size=12) | st.text())
def test_any_text_is_a_format_or_an_input_error(text):
    try:
        word = Format.parse(text)
    except InputError:
        return
    assert Format.parse(str(word)) == word
