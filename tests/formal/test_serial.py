import pytest

from formal.prover import Proof, assert_breaks, assert_passes
from planted_bugs import Patch

DEPTH = 13

# Each bug's patch, and the assertion that must catch it.
BUGS = {
    "an exact square does not fit": (
        Patch("lib/serial.py", right="= ~left[-1]", wrong="= ~left[-1] & left.any()"),
        "not_too_small",
    ),
    "the trial ignores the divisor": (
        Patch("lib/serial.py", right="3 * divisor", wrong="3"),
        "not_too_",
    ),
}


# The divisors are M (M − 1) at M = 4 and at the default M = 200.
@pytest.mark.parametrize(("width", "divisor"), [(20, 1), (20, 12), (32, 39800)])
def test_root_is_right_for_every_input(tmp_path, width, divisor):
    proof = Proof(tmp_path, "root", width, divisor)
    assert_passes(proof.check("prove", DEPTH))
    assert_passes(proof.check("cover", DEPTH))


@pytest.mark.parametrize("bug", BUGS)
def test_planted_bug_gives_a_counterexample(tmp_path, bug):
    patch, label = BUGS[bug]
    proof = Proof(tmp_path, "root", 20, 12, bug=patch)
    assert_breaks(proof.check("prove", DEPTH), label)
