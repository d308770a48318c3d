"""The commands, on a column that is cut as the front end does."""

import re
from pathlib import Path

import numpy as np
import pytest

import reference
from hermite_model import Config
from support import verdict_of_vector_set

KEYS = {"length": 12, "sample": "Q1.7", "trigger": 0.1, "noise_rms": 0.01, "lanes": 1}
CAPTURE = ["log.csv", "--column", "adc", "--codes", "signed", "--config", "rx.toml"]


@pytest.fixture
def codes(hermite):
    rng = np.random.default_rng(0)
    ticks = np.arange(1500)
    stream = -40 + rng.normal(0, 1, len(ticks))
    for time in [*range(60, 1400, 45), 1398]:
        stream += rng.uniform(30, 220) * np.exp(-((ticks - time) ** 2) / 4)
    codes = [None if rng.random() < 0.02 else int(code) for code in stream.round().clip(-128, 127)]
    rows = (f"{tick},{'' if code is None else code}\n" for tick, code in enumerate(codes))
    Path("log.csv").write_text("sample,adc\n" + "".join(rows))
    Path("rx.toml").write_text(Config(**KEYS).to_toml())
    return codes


def stamps(run):
    return [(frame["time"], frame["baseline"] * 128, frame["lost"]) for frame in run.json["frames"]]


def test_every_engine_cuts_the_same_frames(hermite, codes):
    expected = [(*pulse, 0) for pulse in reference.pulses(Config(**KEYS), codes)]
    runs = {
        engine: hermite("detect", *CAPTURE, "--engine", engine, "--json")
        for engine in ("golden", "fixed", "rtl")
    }
    assert all(stamps(run) == expected for run in runs.values())
    golden, fixed, rtl = (
        [frame["coefficients"] for frame in run.json["frames"]] for run in runs.values()
    )
    assert rtl == fixed
    np.testing.assert_allclose(fixed, golden, atol=1e-4)
    assert stamps(hermite("reconstruct", *CAPTURE, "--json")) == expected


def test_vector_set_of_a_stream_passes_and_so_does_its_dump(hermite, codes):
    written = hermite("vectors", "-o", "set", "--input", *CAPTURE, "--json").json
    assert verdict_of_vector_set(written["commands"]["icarus"]).startswith("PASS")
    (dump,) = Path().rglob("*dump*")
    assert hermite("check", dump, "--input", *CAPTURE).status == 0
    other = hermite("check", dump, "--input", *CAPTURE, "--baseline-samples", 2)
    assert other.status == 1


def test_search_keeps_the_converters_format_and_the_pace_of_its_pulses(
    hermite, codes, blank_charts
):
    fixed = ["--sigma", "UQ2.10", "--kappa", "UQ3.5", "--rounding", "half-up", "--jobs", 1]
    rate = ["--rate", "25e6", "--clock", "50e6"]
    run = hermite("explore", "--input", *CAPTURE, "--sqnr", 30, *fixed, *rate, "-o", "best")
    assert run.status == 0, run.out
    best = Config.from_toml("best/best.toml")
    assert (best.trigger, str(best.sample)) == (0.1, "Q1.7")
    # One lane takes 72 cycles a frame: longer than a frame's 24, but the pulses are 90 apart.
    assert re.search(r"cycles a frame +72\n", run.out)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["detect", *CAPTURE, "--trigger", "-0.5"], "no pulse passes --trigger -0.5"),
        (["detect", *CAPTURE, "--hop", 4], "--hop cannot go with --trigger"),
        (["detect", *CAPTURE, "--remove-offset"], "subtracts a baseline"),
        (["detect", *CAPTURE, "--rails", "keep"], "a rail is missing"),
        (["detect", "log.csv", "--trigger", 0.1], "the default sample format"),
        (["generate", "-o", "rtl", "--core", "transform", "--sparse"], "detects none"),
        (["verify", "--config", "rx.toml", "--require-proof"], "not one with a --trigger"),
        (["explore", "--input", "log.csv", "--trigger", 9, "--sqnr", 9, "-o", "x"], "converter's"),
    ],
)
def test_what_cannot_go_with_a_stream_is_refused(hermite, codes, words, cause):
    run = hermite(*words)
    assert run.status == 2
    assert cause in run.err


def test_trigger_in_the_noise_and_a_pulse_at_the_end_draw_warnings(hermite, codes):
    assert "noise is about" in hermite("detect", *CAPTURE, "--trigger", 0.02).err
    with Path("log.csv").open("a") as log:
        log.write("1500,100\n")
    assert "left out a pulse at the stream's end" in hermite("detect", *CAPTURE).err


@pytest.mark.parametrize("scale", [1.75, 3.2])
def test_plan_finds_the_scale_of_any_frames(hermite, scale):
    rng = np.random.default_rng(0)
    t = (np.arange(32) - 15.5) / scale
    shapes = [np.exp(-t * t / 2) * (1 + rng.normal(0, 0.2) * t) for _ in range(20)]
    np.save("frames.npy", shapes + rng.normal(0, 1e-3, (20, 32)))
    words = ["plan", "--input", "frames.npy", "--trials", 20, "--json"]
    # The search takes eight steps to an octave.
    found = hermite(*words, "--grid", "uniform").json["sparsest_scale"]
    assert found == pytest.approx(scale, rel=2 ** (1 / 16) - 1)
    assert hermite(*words).json["sparsest_scale"] is None
