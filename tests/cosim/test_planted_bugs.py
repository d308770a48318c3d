"""One line of the hardware is changed at a time, and `hermite verify` must fail on each."""

import json
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

import hermite_hdl
from planted_bugs import BUGS
from support import ROOT, hermite_process

FLAGS = ["--length", "13", "--lanes", "3", "--coefficient", "Q4.14", "--simulator", "icarus"]

# The flags that a bug needs, by the first word of its name.
MORE_FLAGS = {
    "conditioning": [
        "--core",
        "reconstructor",
        "--length",
        "40",
        "--p-nn",
        "0.01",
        "--max-components",
        "8",
        "--simulator",
        "verilator",
    ],
    "rounding": ["--core", "reconstructor", "--max-components", "4", "--simulator", "verilator"],
    "prior": [
        *("--core", "reconstructor", "--prior", ROOT / "tests/released/prior.toml"),
        *("--simulator", "verilator"),
    ],
    "doubt": [
        *("--core", "reconstructor", "--length", "11", "--max-components", "4"),
        *("--method", "iterated", "--noise-rms", "0.0002", "--simulator", "verilator"),
    ],
    "long gaps": ["--core", "reconstructor", "--length", "40", "--simulator", "verilator"],
    "stream": ["--trigger", "0.2", "--sparse", "--frames", "6000", "--simulator", "verilator"],
    "no baseline": ["--trigger", "0.2", "--baseline-samples", "0", "--simulator", "verilator"],
    "control": ["--runtime-threshold"],
    "solver": ["--core", "reconstructor", "--max-components", "2", "--frames", "12"],
}


def plant(folder, bug):
    file, right, wrong, _ = BUGS[bug]
    package = shutil.copytree(Path(hermite_hdl.__file__).parent, folder / "hermite_hdl")
    source = (package / file).read_text()
    assert source.count(right) == 1
    (package / file).write_text(source.replace(right, wrong))
    return {"PYTHONPATH": str(folder)}


@pytest.mark.parametrize("bug", BUGS)
def test_patch_still_applies(bug):
    file, right, wrong, _ = BUGS[bug]
    source = (Path(hermite_hdl.__file__).parent / file).read_text()
    assert source.count(right) == 1
    compile(source.replace(right, wrong), file, "exec")


# One of each kind runs with the suite, and the others with `make mutants`.
QUICK = (
    "ties round up",
    "gap count survives a reset",
    "detects at the threshold",
    "valid waits for ready",
    "a buffer that fills as the other is freed",
    "control: any strobe will do",
    "stream: a frame is queued with no room",
    "solver: pairs lose their order",
    "prior: a load overwrites the prior in use",
)


@pytest.mark.parametrize(
    "bug", [pytest.param(bug, marks=() if bug in QUICK else pytest.mark.long) for bug in BUGS]
)
def test_planted_bug_fails(tmp_path, bug):
    more = MORE_FLAGS.get(bug.split(":")[0], [])
    done = hermite_process("verify", *FLAGS, *more, "--json", env=plant(tmp_path, bug))
    report = json.loads(done.stdout)
    assert (done.returncode, report["passed"]) == (1, False)
    signal = (report["first_mismatch"] or {}).get("signal")
    if expected := BUGS[bug][3]:
        assert expected in json.dumps([signal, report["failures"]])


@pytest.mark.parametrize(
    "kind", ["", *(pytest.param(k, marks=pytest.mark.long) for k in MORE_FLAGS)]
)
def test_the_same_flags_pass_without_a_bug(kind):
    assert hermite_process("verify", *FLAGS, *MORE_FLAGS.get(kind, [])).returncode == 0


def test_mismatch_is_named_and_its_replay_command_writes_waves(tmp_path, monkeypatch):
    monkeypatch.setenv(*plant(tmp_path, "ties round up").popitem())
    first = hermite_process("verify", *FLAGS[:-2], "--seed", 5).stdout
    lines = dict(line.strip().split(": ", 1) for line in first.splitlines() if ": " in line)
    assert "FAIL" in lines
    assert "coefficient, index" in lines["First mismatch"]
    assert "(0x" in lines["First mismatch"]

    command = shlex.split(lines["Replay it with waves"])
    again = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert again.returncode == 1
    assert f"First mismatch: {lines['In their waves']}" in again.stdout
    # An FST file opens with a header block of 329 bytes.
    assert (tmp_path / "hermite_detector.fst").read_bytes()[:9] == (329).to_bytes(9, "big")
