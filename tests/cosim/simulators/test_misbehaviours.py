import pytest

from misbehaviours import assert_verdict, rows


@pytest.mark.parametrize(("simulator", "row"), [*rows("verilator"), *rows("icarus")])
def test_simulators_agree(hermite, simulator, row):
    assert_verdict(hermite, simulator, row)
