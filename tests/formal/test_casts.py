import pytest

from formal.prover import Proof, assert_breaks, assert_passes
from hermite_model import Config, Overflow, Rounding

DEFAULT = str(Config().coefficient)
# The default holds every sum that is rounded down, so only a narrower one overflows both ways.
NARROW = "Q4.14"

# The modes, the right text, the wrong text, and the assertion that must catch it.
BUGS = {
    "ties round up": ("half-even", "wrap", "half & (rest | kept[0])", "half", "right_"),
    "saturation short of the bottom": (
        "floor",
        "saturate",
        "target.min_code,",
        "-target.max_code,",
        "right_limit",
    ),
    "flag misses one side": (
        "toward-zero",
        "wrap",
        "top.any() & ~top.all()",
        "top.any() & ~top[-1]",
        "right_flag",
    ),
}


@pytest.mark.parametrize("overflow", [mode.value for mode in Overflow])
@pytest.mark.parametrize("rounding", [mode.value for mode in Rounding])
@pytest.mark.parametrize("target", [DEFAULT, NARROW])
def test_cast_is_right_for_every_input(tmp_path, target, rounding, overflow):
    proof = Proof(tmp_path, "cast", target, rounding, overflow)
    assert_passes(proof.check("prove", 3))
    assert_passes(proof.check("cover", 3, "NARROW" if target == NARROW else "DEFAULT"))


@pytest.mark.parametrize("bug", BUGS)
def test_planted_bug_gives_a_counterexample(tmp_path, bug):
    rounding, overflow, right, wrong, label = BUGS[bug]
    proof = Proof(tmp_path, "cast", NARROW, rounding, overflow, bug=("lib/casts.py", right, wrong))
    assert_breaks(proof.check("prove", 3), label)
