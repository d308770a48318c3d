import pytest

from formal.prover import Proof, assert_breaks, assert_passes
from planted_bugs import ALWAYS_READY, wrong_valid

# The file, the right text, the wrong text, and the assertion that must catch it.
BUGS = {
    "valid is high in reset": (
        *wrong_valid("| ~aresetn"),
        "quiet_in_reset",
    ),
    "valid waits for ready": (
        *wrong_valid("& aresetn & m_axis_tready"),
        "answers_in_time",
    ),
    "payload moves in a stall": (
        *ALWAYS_READY,
        "holds_in_a_stall",
    ),
    "skid buffer loses a word": (
        "lib/streams.py",
        "self.input.ready.eq(~parked)",
        "self.input.ready.eq(1)",
        "in_order",
    ),
    "skid buffer repeats a word": (
        "lib/streams.py",
        "register.input.valid & ~register.input.ready",
        "register.input.valid & register.output.valid",
        "in_order",
    ),
    "a frame buffer is overwritten": (
        "detection/fold.py",
        "Cat(loading, index)",
        "Cat(0, index)",
        "right_",
    ),
}


def unbounded(proof):
    return proof.check("prove", 12, "LEMMAS")


def scheduled(proof, *defines):
    return proof.check("bmc", 240, "SCHEDULE", *defines, engine="abc bmc3")


@pytest.fixture
def detector(tmp_path):
    return Proof(tmp_path, "detector")


def test_streams_keep_their_rules_for_ever(detector):
    assert_passes(unbounded(detector))


def test_any_frame_gives_its_own_result(detector):
    assert_passes(scheduled(detector, "DATA"))


def test_every_cover_is_reached(detector):
    assert_breaks(scheduled(detector, "DATA", "REACH"), "some_cover_is_unreached")


@pytest.mark.parametrize("bug", BUGS)
def test_planted_bug_gives_a_counterexample(tmp_path, bug):
    *change, label = BUGS[bug]
    defines = ["DATA"] if label == "right_" else []
    assert_breaks(scheduled(Proof(tmp_path, "detector", bug=change), *defines), label)


def test_unbounded_proof_gives_a_counterexample(tmp_path):
    *change, label = BUGS["valid is high in reset"]
    assert_breaks(unbounded(Proof(tmp_path, "detector", bug=change)), label)


def test_induction_fails_on_a_bug_beyond_its_depth(tmp_path):
    *change, _ = BUGS["skid buffer loses a word"]
    verdict = unbounded(Proof(tmp_path, "detector", bug=change))
    assert verdict.status == "UNKNOWN", verdict.log
    assert "returned FAIL for induction" in verdict.log
