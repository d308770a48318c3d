import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from hermite_cosim.simulators import SIMULATORS
from support import ROOT, quick_verilator_build


def test_embedded_detector_finds_the_orders_of_its_signal(capsys):
    runpy.run_path(str(ROOT / "examples/embed.py"), run_name="__main__")
    assert capsys.readouterr().out == "Detected orders: [3, 10]\n"


def test_exploring_from_arrays_finds_formats(capsys):
    runpy.run_path(str(ROOT / "examples/explore_arrays.py"), run_name="__main__")
    assert capsys.readouterr().out.startswith("PASS: for 45 dB")


@pytest.fixture(scope="module")
def scoreboard(tmp_path_factory):
    """Runs the commands of the example's README, after one edit to a file."""
    folder = tmp_path_factory.mktemp("example") / "scoreboard"
    shutil.copytree(ROOT / "examples/scoreboard", folder, ignore=shutil.ignore_patterns("rtl"))
    generate, build = re.search(
        r"(?s)```sh\n(.*?\n)(.*?)```", (folder / "README.md").read_text()
    ).groups()
    env = SIMULATORS["verilator"].tool.find().environment()
    env["PATH"] = f"{Path(sys.executable).parent}:{env['PATH']}"
    env |= quick_verilator_build()
    subprocess.run(["bash", "-ec", generate], cwd=folder, env=env, check=True)

    def run(file="hermite_detector.v", pattern="", replacement=""):
        path = folder / "rtl" / file
        original = path.read_text()
        if pattern:
            path.write_text(re.sub(pattern, replacement, original, count=1))
        done = subprocess.run(
            ["bash", "-ec", build], cwd=folder, env=env, capture_output=True, text=True
        )
        if pattern:
            path.write_text(original)
        return done.returncode, done.stdout + done.stderr

    return run


def test_scoreboard_passes_the_generated_detector(scoreboard):
    status, output = scoreboard()
    assert status == 0, output
    assert "PASS: 200 frames match the C model" in output


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("hermite_detector_lane3.mem", r"\A\w+", "00100"), "FAIL: frame"),
        (("hermite_detector_model.c", "> level", "> level / 2"), "FAIL: frame"),
        (
            ("hermite_detector.v", r"assign m_axis_tvalid = .*;", "assign m_axis_tvalid = 1'b0;"),
            "FAIL: only 0 of 6400 words came",
        ),
    ],
    ids=["wrong table", "wrong model", "silent core"],
)
def test_scoreboard_fails(scoreboard, edit, message):
    status, output = scoreboard(*edit)
    assert message in output
    assert status != 0
    assert "PASS" not in output
