from hermite_cosim import verify
from support import ROOT

EXAMPLE = ROOT / "examples/overlapped"


def test_overlapped_detector_passes_and_starts_a_frame_before_the_last_is_out():
    verdict = verify(
        EXAMPLE / "config.toml",
        rtl=EXAMPLE / "overlapped_detector.v",
        top="overlapped_detector",
        ports=EXAMPLE / "ports.toml",
    )
    verdict.raise_if_failed()
    assert (verdict.cycles_per_frame, verdict.latency) == (25, 44)
