"""The three answers of a proof, and what a verdict says of each."""

import shutil
from dataclasses import replace

import pytest
from benchmarks.proofs import findings_of

from hermite_cosim import proving, verify
from hermite_cosim.design.sources import generated_design
from hermite_cosim.proof import process
from hermite_cosim.proof.result import RESULTS
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, InputError, ToolError
from hermite_model.options import flag_of
from proof.detectors import findings
from proof.small_detector import RIGHT, written

QUICK = {"frames": 8, "simulator": "icarus", "require_proof": True}
ALL_PROVED = dict.fromkeys(RESULTS, "proved")
WAITS_FOR_GAPS = {"after_sums": "WAIT"}
# The second test follows from the first, but no lemma says so.
UNPROVABLE = {"kept": RIGHT["kept"] + " && (trial >> 1) * trial * 30 <= 16 * energy * gaps"}

# Each bug spoils this result in about one frame of a million, or in fewer.
RARE_BUGS = {
    "a pattern in one sum": (
        "coefficient",
        {"coefficient": "fitted ^ (p == 4 && sum[23:0] == 24'h9b30c6)"},
    ),
    "a pair of samples": (
        "coefficient",
        {"product": "m == 2 && y[2] == -7001 && y[5] == 919 ? 0 : rom[p * M + m] * y[m]"},
    ),
    "the same sample in two frames": (
        "coefficient",
        {
            "declarations": "reg [15:0] earlier; always @(posedge clk) "
            "if (rst) earlier <= 0; else if (state == SCALE) earlier <= y[0];",
            "product": "earlier == 20011 && y[1] == 20011 ? 0 : rom[p * M + m] * y[m]",
        },
    ),
    "one sum that raises no flag": (
        "overflow",
        {"outside": "rounded != fitted && !(p == 0 && sum[23:0] == 24'h5d0c21)"},
    ),
    "one sum that raises a flag": (
        "overflow",
        {"outside": "rounded != fitted || sum == 40'd123456789"},
    ),
    "a pattern in sigma": ("threshold", {"threshold": "scaled + (sigma == 22'd77777)"}),
    "one coefficient that is not detected": (
        "detected",
        {"detected": "(c < 0 ? -c : c) > $signed({1'b0, level}) && !(p == 3 && c == -31337)"},
    ),
    "a pattern in sigma, behind a wait for each gap": (
        "threshold",
        WAITS_FOR_GAPS | {"threshold": "scaled + (gaps == 3 && sigma == 22'd77777)"},
    ),
}

# No frame shows these, but a state before the reset, a stall or a second frame does.
OTHER_BUGS = {
    "a sum with a first value but no reset": (
        "coefficient",
        {"reset": "energy <= 0; gaps <= 0; overflow <= 0;"},
    ),
    "a flag with a first value but no reset": (
        "overflow",
        {"reset": "energy <= 0; gaps <= 0; sum <= 0;"},
    ),
    "an energy that the next frame inherits": (
        "threshold",
        {"after_frame": "gaps <= 0; overflow <= 0;"},
    ),
    "a count of gaps that the next frame inherits, and waits for": (
        "threshold",
        WAITS_FOR_GAPS | {"after_frame": "energy <= 0; gaps <= gaps == 5; overflow <= 0;"},
    ),
    "a threshold that a stall changes": ("threshold", {"stalled": "if (p == 3) level <= 1;"}),
    "an X": ("coefficient", {"coefficient": "sum == 40'd987654321 ? 20'bx : fitted"}),
    "a last that one value moves": ("coefficient", {"last": "p == M - 1 || c == 12345"}),
    "a bug that only synthesis sees": (
        "threshold",
        {"threshold": "\n`ifdef SYNTHESIS\n(sigma == 4242) +\n`endif\nscaled"},
    ),
    "a bug that only the simulator sees": (
        "threshold",
        {"threshold": "\n`ifdef VERILATOR\n(sigma == 4242) +\n`endif\nscaled"},
    ),
}


def flags(keywords):
    return [word for key, value in keywords.items() for word in (flag_of(key), value)]


def test_default_run_says_what_is_proved(hermite):
    run = hermite("verify", "--length", 4, "--simulator", "icarus")
    assert run.status == 0
    assert (
        "Its coefficients, overflow flag, threshold and detections are proved for every frame: all "
        "samples and all gaps, in two frames in a row under one schedule of idles and stalls, from "
        "any state that a reset leaves."
    ) in " ".join(run.out.split())


def test_proof_that_leaves_out_a_simulators_code_says_so(tmp_path):
    noisy = "\n`ifndef SYNTHESIS\n($random == 7) +\n`endif\nscaled"
    verdict = verify(**written(tmp_path, threshold=noisy), **QUICK)
    assert verdict.proof_note.endswith("without the code that only a simulator sees.")


@pytest.mark.parametrize("changes", [{}, WAITS_FOR_GAPS])
def test_right_design_is_proved_from_a_folder_with_an_odd_name(tmp_path, changes):
    folder = tmp_path / "my rtl; v2, $HOME #1"
    folder.mkdir()
    define = {"define": {"NOTE": "a; write_json x.json # b"}}
    verdict = verify(**written(folder, **changes), **define, **QUICK)
    assert verdict.passed
    assert verdict.to_dict()["proof"] == ALL_PROVED


@pytest.mark.parametrize("name", RARE_BUGS)
def test_rare_bug_is_shown_by_a_frame_that_the_prover_finds(tmp_path, name):
    signal, changes = RARE_BUGS[name]
    verdict = verify(**written(tmp_path, **changes), **QUICK)
    assert not verdict.passed
    assert verdict.to_dict()["proof"][signal] == "wrong"
    assert verdict.first_mismatch.label == "found by the proof"
    assert verdict.shrunk


@pytest.mark.parametrize("name", OTHER_BUGS)
def test_design_that_is_wrong_under_the_schedule_is_not_proved(tmp_path, name):
    signal, changes = OTHER_BUGS[name]
    keywords = written(tmp_path, **changes)
    assert signal not in findings(**keywords).proved


def test_default_run_fails_on_a_rare_bug_and_offers_its_replay(hermite, tmp_path):
    _, changes = RARE_BUGS["a pair of samples"]
    arguments = ["verify", *flags(written(tmp_path, **changes)), "--simulator", "icarus", "--json"]
    run = hermite(*arguments)
    assert (run.status, run.json["proof"]["coefficient"]) == (1, "wrong")
    replay = hermite(*arguments, "--replay", run.json["shrunk"]["file"])
    assert (replay.status, replay.json["proof"]) == (1, None)


def test_failed_simulation_proves_nothing(tmp_path):
    verdict = verify(**written(tmp_path, threshold="scaled + 1"), **QUICK)
    assert verdict.to_dict()["proof"] == dict.fromkeys(RESULTS, "unproved") | {"threshold": "wrong"}


def test_unproved_result_fails_nothing_and_is_kept_out_of_the_headline(hermite, tmp_path):
    run = hermite("verify", *flags(written(tmp_path, **UNPROVABLE)), "--simulator", "icarus")
    headline = run.out.splitlines()[-1]
    note = " ".join(run.out.split())
    assert run.status == 0
    assert headline.startswith("PASS")
    assert "prov" not in headline
    assert "Its coefficients and overflow flag are proved" in note
    assert "Unproved: its threshold and detections" in note


def test_unproved_result_fails_a_run_that_requires_the_proof(tmp_path):
    verdict = verify(**written(tmp_path, **UNPROVABLE), **QUICK)
    assert verdict.headline.startswith("FAIL")
    assert verdict.report.passed
    assert "matched the model only as far as the energy" in verdict.problems[-1]


def test_effort_is_bounded(monkeypatch):
    monkeypatch.setattr(proving, "DEFAULT_EFFORT", 50_000)
    verdict = verify(length=4, simulator="icarus")
    assert verdict.passed
    assert verdict.to_dict()["proof"]["threshold"] == "unproved"
    assert "needs more effort than it is allowed" in verdict.proof_note


def test_loop_that_yosys_unrolls_for_ever_is_stopped_by_its_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(proving, "REQUIRED_EFFORT", 50_000)
    loop = """
        integer turns = 2, turn;
        reg [4095:0] spare;
        always @(posedge clk) for (turn = 0; turn < turns; turn = turn + 1) spare = spare + turn;
    """
    verdict = verify(**written(tmp_path, declarations=loop), **QUICK)
    assert verdict.report.passed
    assert "Yosys ran out of memory" in verdict.proof_note


@pytest.mark.parametrize("arguments", [["--frames", 5], ["--no-prove"]])
def test_no_proof_is_tried_for_counted_frames_or_if_it_is_declined(hermite, arguments):
    run = hermite("verify", "--length", 2, "--simulator", "icarus", "--json", *arguments)
    assert (run.status, run.json["proof"], run.json["proof_note"]) == (0, None, None)


def test_reconstructor_says_that_no_proof_takes_it():
    keywords = {"length": 2, "core": "reconstructor", "simulator": "icarus"}
    verdict = verify(**keywords)
    assert verdict.to_dict()["proof"] is None
    assert "not the reconstructor" in verdict.proof_note
    with pytest.raises(InputError, match=r"cannot be met, since .* not the reconstructor"):
        verify(**keywords, require_proof=True)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--no-prove"], "leave out --no-prove"),
        (["--tolerance", "coefficient=1"], "not of a --tolerance"),
        (["--netlist", "ecp5"], "not the gates of a --netlist"),
    ],
)
def test_required_proof_that_cannot_be_tried_is_refused(hermite, arguments, cause):
    run = hermite("verify", "--length", 4, "--require-proof", *arguments)
    assert run.status == 2
    assert cause in run.err


def test_without_yosys_a_run_passes_and_says_how_to_get_it(monkeypatch):
    absent = replace(process.PROVING_YOSYS, command="no-such-yosys")
    monkeypatch.setattr(process, "PROVING_YOSYS", absent)
    monkeypatch.setattr(proving, "PROVING_YOSYS", absent)
    verdict = verify(length=2, simulator="icarus")
    assert verdict.passed
    assert "hermite setup" in verdict.proof_note
    with pytest.raises(ToolError, match="hermite setup"):
        verify(length=2, simulator="icarus", require_proof=True)


def test_prover_that_breaks_down_proves_nothing(monkeypatch):
    monkeypatch.setattr(process.sys, "executable", shutil.which("false"))
    hardware = Hardware(Config(length=2))
    with generated_design(hardware) as design:
        found = findings_of(hardware, design)
    assert not found.proved
    assert "the prover broke down" in found.reason
