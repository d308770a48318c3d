"""What `hermite reconstruct` says of each frame, and what it writes."""

import numpy as np
import pytest

from hermite_model import read_frames
from hermite_model.basis import hermite_basis
from support import ROOT

PSI = hermite_basis(64).inverse
ADC = "reconstruct adc.csv --codes signed --sample Q1.11 --method iterated --residual 0.002"


def statuses(run):
    return [frame["status"] for frame in run.json["frames"]]


def write_codes(signals):
    np.savetxt("adc.csv", np.clip(np.rint(signals * 2048), -2048, 2047), "%d", ",")


@pytest.mark.parametrize("engine", ["golden", "fixed"])
def test_example_frames_come_out_right(hermite, engine):
    run = hermite("reconstruct", ROOT / "examples/frames.csv", "-o", "out.csv", "--engine", engine)
    assert (run.status, "4 frames: 4 ok." in run.out) == (0, True)
    true = np.nanmean(read_frames(ROOT / "examples/frames.csv"), axis=0)
    known = np.isfinite(true)
    assert np.abs(read_frames("out.csv") - true)[:, known].max() < 1e-3


def test_frames_that_are_not_ok_are_named_and_a_failed_one_keeps_its_samples(hermite):
    noise = np.random.default_rng(0).uniform(-1, 1, 64)
    frames = np.array([PSI[:, 3], PSI[:, 3] + 0.25 * PSI[:, 9], noise, 0 * noise])
    frames[:2, ::4] = frames[2, 5] = np.nan
    np.save("y.npy", frames)
    flags = ["reconstruct", "y.npy", "--engine", "fixed", "--max-components", "2", "-o", "out.npy"]
    run = hermite(*flags, "--json")
    assert (run.status, statuses(run)) == (1, ["ok", "doubtful", "too-many", "empty"])
    assert not any(run.json["frames"][2]["signal"])
    np.testing.assert_array_equal(np.load("out.npy")[2], frames[2])
    doubtful, failed = run.json["failures"]
    assert doubtful.startswith("frame 1 is doubtful, for a poor fit")
    assert failed.startswith("frame 2 is too-many")
    assert f"FAIL: {doubtful}" in hermite(*flags).out
    assert "--method iterated" in doubtful
    assert statuses(hermite(*flags, "--method", "iterated", "--json"))[1] == "ok"


def test_clipped_pulses_are_rebuilt_by_default_and_doubtful_if_their_rails_are_kept(hermite):
    pulses = np.random.default_rng(0).uniform([1, -0.2], [1, 0.2], (20, 2)) @ PSI[:, [0, 2]].T
    pulses *= 1.4 / pulses.max(axis=1, keepdims=True)
    write_codes(pulses)

    def run(*more):
        result = hermite(*ADC.split(), "--max-components", 4, "-o", "out.csv", "--json", *more)
        error = np.linalg.norm(read_frames("out.csv") - pulses) / np.linalg.norm(pulses)
        return set(statuses(result)), error

    (mended, small), (kept, large) = run(), run("--rails", "keep")
    assert (mended, kept) == ({"ok"}, {"doubtful"})
    assert large > 0.1 > 0.01 > small
    assert run("--rails", "keep", "--remove-offset")[0] == {"doubtful"}
    assert "--rails missing" in hermite("detect", *ADC.split()[1:6]).err


@pytest.mark.parametrize("sign", [1, -1])
def test_frame_that_is_rebuilt_inside_its_rail_is_doubtful(hermite, sign):
    frame = 0.5 * PSI[:, 4]
    frame[20] = 2 * sign
    write_codes(frame[None])
    (result,) = hermite(*ADC.split(), "--json").json["frames"]
    assert (result["status"], "inside its rail" in result["doubt"]) == ("doubtful", True)


def test_loud_real_values_have_no_rails_in_floating_point(hermite):
    np.save("y.npy", np.r_[np.nan, 50 * PSI[1:, 0]])
    run = hermite("reconstruct", "y.npy", "-o", "out.npy")
    assert (run.status, "missing" in run.out) == (0, False)
    assert np.load("out.npy")[0] == pytest.approx(50 * PSI[:, 0], abs=1e-9)


@pytest.mark.parametrize("engine", ["golden", "fixed"])
def test_offset_is_put_back(hermite, engine):
    true = np.array([[0.3], [-7]]) + PSI[:, 2]
    np.save("y.npy", np.where(np.arange(64) == 5, np.nan, true))
    run = hermite("reconstruct", "y.npy", "--remove-offset", "--engine", engine, "-o", "out.npy")
    assert run.status == 0
    assert np.load("out.npy") == pytest.approx(true, abs=0.01)
