import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from pywellen import Waveform

from switched_bugs import FLAGS, SwitchedExample

PS_A_CYCLE = 10_000


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return SwitchedExample(tmp_path_factory.mktemp("replays") / "design")


@pytest.fixture
def verify(hermite, example, monkeypatch):
    monkeypatch.chdir(example.folder)

    def run(bug, *more):
        example(bug)
        return hermite("verify", *FLAGS, *more)

    return run


def signals_of(path):
    return {each.full_name: each.signal for each in Waveform(path).all_vars()}


def last_cycle(signals):
    return max(list(signal)[-1][0] for signal in signals.values()) // PS_A_CYCLE


@pytest.mark.parametrize("simulator", ["verilator", "icarus"])
def test_wrong_value_shrinks_to_one_frame_whose_waves_carry_the_expected_word(
    verify, hermite, simulator
):
    failed = verify(9, "--frames", 30, "--simulator", simulator, "--json").json
    assert len(failed["shrunk"]["frames"]) == 1

    command = shlex.split(failed["replay"])
    again = hermite(*command[command.index("verify") :], "--json").json
    mismatch = again["first_mismatch"]
    assert (again["passed"], again["frames"], again["replay"]) == (False, 1, None)
    assert mismatch["expected"] == failed["first_mismatch"]["expected"]
    assert f"at cycle {mismatch['cycle']}" in failed["shrunk"]["problem"]

    signals = signals_of(again["waves"])
    before_the_edge = mismatch["cycle"] * PS_A_CYCLE + 4_000
    expected = signals["hermite_bench.expected_threshold"].value_at(before_the_edge)
    actual = signals["hermite_bench.dut.out_level"].value_at(before_the_edge)
    assert (expected, actual) == (mismatch["expected"], mismatch["actual"])
    assert last_cycle(signals) < 4 * mismatch["cycle"]


def test_wrong_threshold_gives_the_count_of_gaps(verify):
    frame = np.linspace(-1, 1, 24)
    frame[[2, 3, 17]] = np.nan
    np.save("frame.npy", frame)
    assert "(from the input, with 3 gaps), threshold" in verify(9, "--input", "frame.npy").out


def test_reset_in_one_cycle_shrinks_to_that_reset_and_passes_once_it_is_mended(verify):
    shrunk = verify(18, "--json").json["shrunk"]
    cut, after = shrunk["frames"]
    # Order 13 is stored after 14 rows of 24 products and 13 stores.
    assert cut.endswith(f"then a reset {14 * 24 + 13 + 1} cycles after its last sample")
    assert after.startswith("after a reset")

    assert verify(18, "--replay", shrunk["file"]).status == 1
    mended = verify(0, "--replay", shrunk["file"], "--min-sqnr", 500)
    assert (mended.status, "only a replay" in mended.out) == (0, True)


def test_breach_of_the_protocol_shrinks_to_one_stall(verify):
    (frame,) = verify(6, "--frames", 100, "--json").json["shrunk"]["frames"]
    assert (frame.count("stall of"), "idle" in frame) == (1, False)


def test_failure_that_needs_a_long_history_has_waves_of_its_last_cycles(verify):
    np.save("zeros.npy", np.zeros((5000, 24)))
    verdict = verify(14, "--input", "zeros.npy", "--sample", "Q3.13", "--waves", "--json").json
    assert (verdict["shrunk"], verdict["replay"]) == (None, None)
    assert "of frame 4096 (from the input)" in verdict["failures"][0]
    counts = [value for _, value in signals_of(verdict["waves"])["hermite_bench.dut.since_reset"]]
    assert 4000 < counts[0] < counts[-1] == 4096


def test_waves_of_a_run_that_passes_are_of_its_start(verify):
    verdict = verify(0, "--frames", 600, "--waves", "--json").json
    assert verdict["passed"]
    assert 10_000 < last_cycle(signals_of(verdict["waves"])) < 60_000


def test_file_is_read_however_it_was_saved_and_refused_if_it_was_changed(verify, hermite):
    content = json.loads(
        Path(verify(9, "--frames", 6, "--json").json["shrunk"]["file"]).read_text()
    )
    saved = json.dumps(content, indent=2, sort_keys=True)
    Path("saved.json").write_text(saved, encoding="utf-16", newline="\r\n")
    assert verify(9, "--replay", "saved.json").status == 1

    other = hermite("verify", "--length", 5, "--replay", "saved.json", "--simulator", "icarus")
    assert (other.status, "made for the length 24, not 5" in other.err) == (2, True)
    for text, cause in (
        (json.dumps(content | {"latency": 1}), "was changed after it was written"),
        (json.dumps(content | {"version": 2}), "this release reads only 1"),
        (saved[:-20], "is not the file of a failure"),
        ("[1, 2]", "is not the file of a failure"),
    ):
        Path("bad.json").write_text(text)
        run = verify(9, "--replay", "bad.json")
        assert (run.status, cause in run.err) == (2, True)
