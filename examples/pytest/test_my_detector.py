"""Verify a design from pytest: `pytest examples/pytest`."""

from pathlib import Path

from hermite_cosim import verify

DESIGN = Path(__file__).parents[1] / "verilog"


def test_my_detector_equals_the_model():
    rtl, ports = DESIGN / "my_detector.v", DESIGN / "ports.toml"
    verify(DESIGN / "config.toml", rtl=rtl, top="my_detector", ports=ports).raise_if_failed()
