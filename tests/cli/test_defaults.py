"""Defaults that do not suit an input are refused, with what would."""

import re
from pathlib import Path

import numpy as np
import pytest

from hermite_model.basis import hermite_basis

PULSE = np.r_[np.nan, hermite_basis(16).inverse[1:, 2]]
COMMANDS = [
    "detect y.npy",
    "reconstruct y.npy --engine fixed -o out.csv",
    "verify --input y.npy",
    "vectors --input y.npy -o out",
    "sweep --input y.npy --basis 8,9 -o out.csv",
]


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(("gain", "cause"), [(300, "would clip"), (1e-3, "too coarse")])
def test_input_that_the_default_sample_format_spoils_is_refused(hermite, command, gain, cause):
    np.save("y.npy", gain * PULSE)
    run = hermite(*command.split())
    assert (run.status, cause in run.err, "--sample Q" in run.err) == (2, True, True)
    assert [path.name for path in Path().iterdir()] == ["y.npy"]


@pytest.mark.parametrize("gain", [300, 1e-3, 1e-9, 1e9])
def test_format_that_a_refusal_offers_rebuilds_the_frame(hermite, gain):
    np.save("y.npy", gain * PULSE)
    flags = ["reconstruct", "y.npy", "--engine", "fixed", "-o", "out.npy"]
    offer = re.search(r"--sample \S+", hermite(*flags).err)[0]
    assert hermite(*flags, *offer.split()).status == 0
    assert np.load("out.npy")[0, 1:] == pytest.approx(gain * PULSE[1:], abs=gain * 1e-3)


@pytest.mark.parametrize(("peak", "offer"), [(2047, "Q12.0"), (-2048, "Q12.0"), (2046, "Q12.4")])
def test_codes_at_a_converters_rail_are_offered_its_format(hermite, peak, offer):
    np.save("y.npy", [3.0, peak, 70, 0])
    assert f"--sample {offer} holds" in hermite("detect", "y.npy").err


@pytest.mark.parametrize("flags", ["--sample Q3.13", "--engine golden", "--codes signed"])
def test_faint_input_is_taken_if_it_is_not_quantized_or_its_format_is_known(hermite, flags):
    np.save("y.npy", np.rint(9 * PULSE) if "codes" in flags else 1e-3 * PULSE)
    assert hermite("detect", "y.npy", *flags.split()).status == 0


@pytest.mark.parametrize(
    ("name", "axis", "status"),
    [
        ("time", np.arange(32) / 360, 2),
        ("time", np.delete(np.arange(33), 9) * 4.0, 2),
        ("sample", np.arange(32), 0),
    ],
)
def test_evenly_spaced_times_need_a_grid(hermite, name, axis, status):
    table = np.c_[axis, np.sin(np.arange(32))]
    np.savetxt("log.csv", table, "%.4f", ",", header=f"{name},adc", comments="")
    flags = ["detect", "log.csv", "--column", "adc", "--length", "32"]
    run = hermite(*flags)
    assert (run.status, "--grid uniform" in run.err) == (status, bool(status))
    assert [hermite(*flags, "--grid", grid).status for grid in ("uniform", "nodes")] == [0, 0]
