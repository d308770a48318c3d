"""`--datapath` and `--model` in each command that takes them."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

from hermite_model import Config, GoldenModel, write_frames
from random_datapaths import Design
from support import ROOT

SQUARES = (
    "verify --rtl squares_detector.v --top squares_detector --ports ports.toml "
    "--config config.toml --simulator icarus"
)
OWN_STEP = "from hermite_model import FixedModel\nclass Mine(FixedModel):\n    def {}\n"


@pytest.fixture
def run(hermite):
    Path("coarse.toml").write_text('product = { format = "Q6.8" }\n')
    write_frames("frames.csv", np.random.default_rng(0).uniform(-1, 1, (60, 8)))
    return lambda command: hermite(*command.split())


@pytest.fixture
def squares(run):
    shutil.copytree(ROOT / "examples/squares", ".", dirs_exist_ok=True)
    return lambda flags="": run(f"{SQUARES} {flags}")


def test_detector_that_compares_squares_passes_with_its_model_and_not_without(squares):
    assert squares("--model model.py:CompareSquares --frames 150").status == 0
    assert squares().status == 1


def test_design_and_model_that_share_a_bug_fail_against_the_golden_model(squares):
    for file, old in (("squares_detector.v", "16 * 15"), ("model.py", "length * (length - 1)")):
        Path(file).write_text(Path(file).read_text().replace(old, "220"))
    verdict = squares("--model model.py:CompareSquares --frames 150 --json").json
    assert (verdict["passed"], verdict["mismatches"]) == (False, 0)
    assert "golden" in verdict["failures"][0]


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ("threshold(self, sigma): return 1 / 0", "Mine.threshold raised ZeroDivisionError at"),
        ("threshold(self, sigma): return sigma + 0.5", "Mine.threshold must return integer codes"),
        ("detected(self, c, t): return t > 0", "Mine.detected must return the shape (60, 8)"),
        ("broken(:", "raised SyntaxError"),
    ],
)
def test_error_in_a_users_step_is_one_message(run, step, message):
    Path("mine.py").write_text(OWN_STEP.format(step))
    result = run("detect frames.csv --model mine.py:Mine")
    assert result.status == 2
    assert message in result.err


def test_detect_rounds_each_product(run):
    frames = run("detect frames.csv --datapath coarse.toml --raw --json").json["frames"]
    codes = np.array([frame["coefficients"] for frame in frames])
    golden = GoldenModel(Config(length=8)).detect(np.loadtxt("frames.csv", delimiter=","))
    assert not (codes % 2**10).any()
    # Each of the eight products loses half an LSB on average.
    assert np.mean(codes / 2**18 - golden.coefficients) * 2**8 == pytest.approx(-4, abs=0.2)


def test_vector_set_and_check_follow_the_datapath(run):
    Design(Config(length=8), {"product": {"format": "Q6.8"}}).write(Path())
    own = "--ports ports.toml --input frames.csv"
    written = run(f"vectors -o set --top dut {own} --datapath coarse.toml --json").json
    assert "product" in json.loads(Path("set/manifest.json").read_text())["datapath"]
    subprocess.run(["bash", "-ec", "\n".join(written["commands"]["icarus"])], check=True)
    assert run(f"check set/hermite_dump.csv {own} --datapath coarse.toml").status == 0
    assert run(f"check set/hermite_dump.csv {own}").status == 1


def test_sweep_scores_the_datapath_and_stores_it_apart(run):
    def sweep(flags):
        assert run(f"sweep --input frames.csv --basis 16 -o s.csv --jobs 1 {flags}").status == 0
        (row,) = csv.DictReader(Path("s.csv").read_text().splitlines())
        return row

    exact, coarse = sweep(""), sweep("--datapath coarse.toml")
    assert float(coarse["sqnr_db"]) < 35 < 70 < float(exact["sqnr_db"])
    assert (coarse["bits"], "cost" in coarse) == (str(16 + 16 + 24 + 26 + 18 + 14), False)


def test_explore_blames_a_datapath_that_no_format_makes_up_for(run):
    result = run("explore --input frames.csv --sqnr 60 --datapath coarse.toml -o out --jobs 1")
    assert result.status == 1
    assert "the datapath limits it" in result.out


@pytest.mark.parametrize(
    "command",
    ["generate -o rtl", "verify", "sweep -o s.csv --synth", "explore -o out --sqnr 9 --confirm"],
)
def test_our_own_cores_refuse_a_datapath_and_say_why(run, command):
    result = run(f"{command} --datapath coarse.toml")
    assert result.status == 2
    assert "our own cores round each exact value once" in result.err
