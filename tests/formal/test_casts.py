from typing import NamedTuple

import pytest

from formal.prover import Proof, assert_breaks, assert_passes
from hermite_model import Config, Overflow, Rounding
from planted_bugs import Patch

DEFAULT = str(Config().coefficient)
# The default holds every sum that is rounded down, so only a narrower one overflows both ways.
NARROW = "Q4.14"


class CastBug(NamedTuple):
    """A patch of the cast, the modes in which it shows, and the assertion that must catch it."""

    right: str
    wrong: str
    rounding: str
    overflow: str
    label: str


BUGS = {
    "ties round up": CastBug(
        right="half & (rest | kept[0])",
        wrong="half",
        rounding="half-even",
        overflow="wrap",
        label="right_",
    ),
    "saturation short of the bottom": CastBug(
        right="target.min_code,",
        wrong="-target.max_code,",
        rounding="floor",
        overflow="saturate",
        label="right_limit",
    ),
    "flag misses one side": CastBug(
        right="top.any() & ~top.all()",
        wrong="top.any() & ~top[-1]",
        rounding="toward-zero",
        overflow="wrap",
        label="right_flag",
    ),
}


@pytest.mark.parametrize("overflow", [mode.value for mode in Overflow])
@pytest.mark.parametrize("rounding", [mode.value for mode in Rounding])
@pytest.mark.parametrize("target", [DEFAULT, NARROW])
def test_cast_is_right_for_every_input(tmp_path, target, rounding, overflow):
    proof = Proof(tmp_path, "cast", target, rounding, overflow)
    assert_passes(proof.check("prove", 3))
    assert_passes(proof.check("cover", 3, "NARROW" if target == NARROW else "DEFAULT"))


@pytest.mark.parametrize("name", BUGS)
def test_planted_bug_gives_a_counterexample(tmp_path, name):
    bug = BUGS[name]
    patch = Patch("lib/casts.py", bug.right, bug.wrong)
    proof = Proof(tmp_path, "cast", NARROW, bug.rounding, bug.overflow, bug=patch)
    assert_breaks(proof.check("prove", 3), bug.label)
