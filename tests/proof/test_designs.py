"""What is proved of right designs: our cores, the examples, and detectors of many kinds."""

from pathlib import Path

import pytest
from benchmarks.proofs import unproved_reason

from hermite_cosim import verify
from hermite_cosim.proof.result import RESULTS
from hermite_hdl.cores.hardware import CoreJob
from proof.detectors import NAMES, findings, prepared

EXAMPLES = Path(__file__).parents[2] / "examples"
UNPROVED = {
    "serial_gap_skipping": "addresses that follow from the gaps",
    "carry_save_bit_serial": "only as far as the samples",
}
PROVED = [name for name in NAMES if name not in UNPROVED]

CORES = {
    "run-time threshold and noise": {"length": 9, "runtime_threshold": True, "noise_rms": 0.01},
    "low orders of a uniform grid": {"length": 12, "highest_order": 6, "grid": "uniform"},
    "sigma saturates": {"length": 6, "coefficient": "Q2.12", "sigma": "UQ0.14", "pack": True},
    "transform that wraps": {
        "core": "transform",
        "length": 7,
        "coefficient": "Q3.9",
        "overflow": "wrap",
        "rounding": "toward-zero",
        "tlast": False,
    },
}


@pytest.mark.parametrize("name", CORES)
def test_our_cores_are_proved(name):
    assert unproved_reason(CoreJob.of(**CORES[name]).hardware()) is None


@pytest.mark.parametrize("name", PROVED)
def test_each_kind_of_detector_is_proved(name, tmp_path):
    found = findings(**prepared(name, tmp_path))
    assert (found.proved, found.reason) == (set(RESULTS), None)


@pytest.mark.long
@pytest.mark.parametrize("name", UNPROVED)
def test_detector_that_is_not_proved_says_why(name, tmp_path):
    found = findings(**prepared(name, tmp_path))
    assert not found.proved
    assert UNPROVED[name] in found.reason


@pytest.mark.long
@pytest.mark.parametrize("name", NAMES)
def test_each_kind_of_detector_passes_in_simulation(name, tmp_path):
    verify(**prepared(name, tmp_path), frames=3000).raise_if_failed()


def test_design_with_interfaces_and_a_file_list_is_proved():
    folder = EXAMPLES / "projects/systemverilog"
    found = findings(
        file_list=folder / "files.f",
        top="transform",
        ports=folder / "ports.toml",
        config=folder / "config.toml",
    )
    assert (found.proved, found.reason) == ({"coefficient"}, None)
