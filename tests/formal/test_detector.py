import pytest

from formal.prover import Proof, assert_breaks, assert_passes
from planted_bugs import ALWAYS_READY, Patch, wrong_valid

# Each bug's patch, and the assertion that must catch it.
BUGS = {
    "valid is high in reset": (wrong_valid("| ~aresetn"), "quiet_in_reset"),
    "valid waits for ready": (wrong_valid("& aresetn & m_axis_tready"), "answers_in_time"),
    "payload moves in a stall": (ALWAYS_READY, "holds_in_a_stall"),
    "skid buffer loses a word": (
        Patch(
            "lib/streams.py", right="self.input.ready.eq(~parked)", wrong="self.input.ready.eq(1)"
        ),
        "in_order",
    ),
    "skid buffer repeats a word": (
        Patch(
            "lib/streams.py",
            right="register.input.valid & ~register.input.ready",
            wrong="register.input.valid & register.output.valid",
        ),
        "in_order",
    ),
    "a frame buffer is overwritten": (
        Patch("detection/fold.py", right="Cat(loading, index)", wrong="Cat(0, index)"),
        "right_",
    ),
}


def unbounded(proof):
    """Prove the assertions by induction, with every input free."""
    return proof.check("prove", 12, "LEMMAS")


def scheduled(proof, *defines):
    """Check the assertions for a bounded time, under the harness's schedule of stalls."""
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
    patch, label = BUGS[bug]
    defines = ["DATA"] if label == "right_" else []
    assert_breaks(scheduled(Proof(tmp_path, "detector", bug=patch), *defines), label)


def test_unbounded_proof_gives_a_counterexample(tmp_path):
    patch, label = BUGS["valid is high in reset"]
    assert_breaks(unbounded(Proof(tmp_path, "detector", bug=patch)), label)


def test_induction_fails_on_a_bug_beyond_its_depth(tmp_path):
    patch, _ = BUGS["skid buffer loses a word"]
    verdict = unbounded(Proof(tmp_path, "detector", bug=patch))
    assert verdict.status == "UNKNOWN", verdict.log
    assert "returned FAIL for induction" in verdict.log
