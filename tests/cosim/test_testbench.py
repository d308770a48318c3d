import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hermite_cosim.design.sources import Design, Sources
from support import ROOT, run_cocotb


@pytest.mark.parametrize(
    ("old", "new", "status", "text"),
    [
        ("115381", "115381", 0, "10 frames, SQNR"),
        ("115381", "115999", 1, "First mismatch"),
        (" && !rst;", " && 0;", 1, "in_ready never rose for sample 0"),
    ],
)
def test_example_cocotb_test_passes_and_can_fail(tmp_path, old, new, status, text):
    examples = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    source = examples / "verilog/my_detector.v"
    source.write_text(source.read_text().replace(old, new))
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST")}
    command = [sys.executable, examples / "cocotb/test_my_detector.py"]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == status
    assert text in done.stdout


def test_example_holds_the_generated_detector_to_the_golden_model():
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST")}
    script = ROOT / "examples/cocotb/test_generated_detector.py"
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert (done.returncode, "TESTS=1 PASS=1" in done.stdout) == (0, True), done.stdout
    assert "Running on Verilator" in done.stdout


def test_ordinary_tests_pass_on_a_correct_design(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    sources = Sources((Path("my_detector.v"),), "my_detector", folder=ROOT / "examples/verilog")
    assert run_cocotb(Design(sources, None, 0), "own_test_client") == (13, 0)


@pytest.mark.long
def test_example_project_passes_behind_cocotbext_axi_under_cocotbs_own_runner():
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PYTEST")}
    script = ROOT / "examples/projects/systemverilog/sim/test_axis.py"
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert (done.returncode, "20 frames, SQNR" in done.stdout) == (0, True), done.stdout


def test_monitor_finds_the_sidebands_beside_the_output(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parent)
    shutil.copytree(ROOT / "examples/verilog", tmp_path, dirs_exist_ok=True)
    source = tmp_path / "my_detector.v"
    source.write_text(
        source.read_text().replace("endmodule", "wire [2:0] out_tkeep = 3; endmodule")
    )
    sources = Sources((source,), "my_detector", folder=tmp_path)
    assert run_cocotb(Design(sources, None, 0), "sideband_client") == (1, 0)
