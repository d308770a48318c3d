import numpy as np
import pytest

import reference
from hermite_model import Format
from hermite_model.basis import hermite_basis
from hermite_model.basis.tables import finest_format, rounded_table


def spots(length, count):
    rng = np.random.default_rng(length)
    corners = [(0, 0), (length - 1, 0), (length - 1, length - 1), (0, length // 2)]
    return corners + rng.integers(length, size=(count, 2)).tolist()


@pytest.mark.parametrize("length", [2, 3, 23, 200, 767, 4096])
def test_basis_matches_mpmath_and_inverts(length):
    basis = hermite_basis(length)
    for order, m in spots(length, 4):
        assert abs(basis.forward[order, m] - reference.forward(length, order, m)) <= basis.error
        assert basis.nodes[m] == pytest.approx(float(reference.node(length, m)), rel=2**-50)
    rows = np.unique([0, 1, length // 2, length - 1])
    # Each of the M products is off by the entries' error times the other's size, which is under 1.
    error = basis.forward[rows] @ basis.inverse - np.eye(length)[rows]
    assert np.abs(error).max() <= 2 * np.sqrt(length) * basis.error


def test_published_sizes_at_200():
    basis = hermite_basis(200)
    assert (round(basis.peak, 5), round(basis.gain, 3)) == (0.24586, 6.206)
    assert round(np.abs(basis.inverse).max(), 3) == 0.749


@pytest.mark.parametrize("length", [2, 3, 8, 23])
@pytest.mark.parametrize("width", [2, 18, 40, 52, 64])
def test_every_table_entry_is_the_true_value_rounded(length, width):
    word = finest_format(length, width)
    expected = reference.table(length, word.fraction)
    assert rounded_table(length, word).tolist() == expected
    assert np.abs(np.array(expected, object)).max() <= word.max_code
    assert (
        np.abs(np.array(reference.table(length, word.fraction + 1), object)).max() > word.max_code
    )


def test_entries_that_float64_rounds_wrongly_are_right():
    word = Format(True, 46, 47)
    table = rounded_table(200, word)
    disputed = np.argwhere(table != np.rint(hermite_basis(200).forward / word.lsb))
    assert len(disputed) > 20
    for order, m in disputed[:: len(disputed) // 20].tolist():
        assert table[order, m] == reference.entry(200, order, m, word.fraction)


@pytest.mark.parametrize("length", [5, 64, 151, 600])
def test_float_error_stays_far_inside_its_bound(length):
    basis, word = hermite_basis(length), finest_format(length, 62)
    assert np.abs(word.real(rounded_table(length, word)) - basis.forward).max() < basis.error / 8
