"""Each function gives what its command prints, and prints nothing itself."""

from pathlib import Path

import numpy as np
import pytest

from hermite_cosim import check, verify
from hermite_explore import explore, sweep
from hermite_hdl import estimate, generate, synthesize
from hermite_model import Config, FixedModel, InputError, write_frames
from hermite_model.signals import SparseSignal, with_gaps
from support import ROOT

EXAMPLE = ROOT / "examples/verilog"
MINE = {"rtl": EXAMPLE / "my_detector.v", "top": "my_detector", "ports": EXAMPLE / "ports.toml"}
CONFIG = Config(length=16)
SIGNAL = SparseSignal([1, 6], [1, -0.6]).samples(CONFIG)
FRAMES = with_gaps(np.tile(SIGNAL, (60, 1)), 13, np.random.default_rng(0))


def flags(**keywords):
    return [
        word for key, value in keywords.items() for word in (f"--{key.replace('_', '-')}", value)
    ]


@pytest.fixture
def frames(hermite):
    write_frames("frames.npy", FRAMES)
    return "frames.npy"


def test_verify_on_an_array_is_the_command_on_its_file(hermite, frames):
    steps = []
    verdict = verify(CONFIG, input=FRAMES, seed=3, progress=lambda *step: steps.append(step))
    assert (verdict.passed, verdict.frames, steps[-1]) == (True, 60, (60, 60))
    verdict.raise_if_failed()
    assert verdict.to_dict() == hermite("verify", "--input", frames, "--seed", 3, "--json").json


def test_failed_verdict_raises_with_its_cause_in_pythons_words(hermite):
    keys = {"frames": 20, "rounding": "floor", "min_sqnr": 200, **MINE}
    verdict = verify(EXAMPLE / "config.toml", **keys)
    with pytest.raises(
        AssertionError, match=r"(?s)FAIL: my_d.*`rounding='half-even'`.*`min_sqnr=200`"
    ):
        verdict.raise_if_failed()
    printed = hermite("verify", *flags(config=EXAMPLE / "config.toml", **keys), "--json").json
    assert verdict.to_dict() == printed | {"replay": None}


def test_check_is_its_command(hermite, frames):
    model = FixedModel(CONFIG)
    rows = (f"{code & 0xFFFFFFFF:08x}\n" for code in model.detect(FRAMES).raw("coefficients").flat)
    Path("dump.csv").write_text("# hermite dump 1\nm_axis_tdata[31:0]\n" + "".join(rows))
    verdict = check(CONFIG, "dump.csv", input=FRAMES)
    assert (verdict.passed, verdict.frames) == (True, 60)
    assert verdict.to_dict() == hermite("check", "dump.csv", "--input", frames, "--json").json


def test_generate_is_its_command(hermite):
    command = "generate", "-o", "rtl", "--length", 16, "--core", "transform", "--json"
    assert not generate(CONFIG, "rtl", core="transform", check=True).passed
    assert generate(CONFIG, "rtl", core="transform").to_dict() == hermite(*command).json
    checked = generate(None, "rtl", core="transform", length=16, check=True)
    assert checked.to_dict() == hermite(*command, "--check").json


def test_synthesize_and_estimate_are_the_command(hermite):
    printed = hermite("synth", "--length", 4, "--lanes", 1, "--no-route", "--json").json
    assert synthesize(Config(length=4, lanes=1), route=False).to_dict() == printed
    assert estimate(length=4, lanes=1).to_dict() == printed["estimate"]


def test_explore_is_its_command_and_writes_nothing_unasked(hermite, frames, tmp_path):
    study = explore(FRAMES, sqnr=30, sample=range(8, 11))
    assert [path.name for path in tmp_path.iterdir()] == [frames]
    assert study.best.config.sample.width in (8, 9, 10)
    options = flags(input=frames, sqnr=30, sample="8..10", output="out", jobs=1)
    printed = hermite("explore", *options, "--json").json
    printed["inputs"][0] |= {"name": "array 1", "sha256": study.inputs[0].sha256}
    assert study.to_dict() == printed | {"config_file": None, "report": None}


def test_sweep_is_its_command(hermite, frames):
    grid = sweep(FRAMES, basis=np.arange(8, 11), rounding=["floor", "half-up"])
    options = flags(input=frames, basis="8..10", rounding="floor,half-up", output="s.csv", jobs=1)
    assert grid.to_dict() == hermite("sweep", *options, "--json").json
    assert len(grid.rows()) == 6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: verify(CONFIG, frames=0), "`frames` must be a whole number"),
        (lambda: verify(CONFIG, seed=-1), "`seed`"),
        (lambda: verify(CONFIG, top="mine"), "`top` describes your own RTL, and needs `rtl`"),
        (lambda: verify(CONFIG, lenght=3), "did you mean length"),
        (lambda: verify(CONFIG, min_sqr=3), "did you mean min_sqnr"),
        (lambda: verify({"length": 4}), "must be a Config"),
        (lambda: verify(CONFIG, input=np.zeros((2, 5))), r"shape \(n, 16\)"),
        (lambda: verify(CONFIG, input=FRAMES[:0]), "no frames"),
        (lambda: verify(CONFIG, input=FRAMES, hop=3), "`hop` is for a file"),
        (lambda: verify(CONFIG, tolerance={"coefficient": 0.5}), "tolerance"),
        (lambda: verify(CONFIG, **MINE, define=["A"]), "dictionary"),
        (lambda: explore(FRAMES, sqnr="high"), "`sqnr` must be"),
        (lambda: explore([FRAMES, FRAMES[:, :8]], sqnr=30), r"shape \(n, 16\)"),
        (lambda: sweep(FRAMES, basis=[]), "must list from 1"),
        (lambda: estimate(CONFIG, core="detecter"), "did you mean detector"),
    ],
)
def test_bad_argument_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
