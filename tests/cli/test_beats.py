"""`hermite beats` on the part of MIT-BIH record 208 that SleepECG ships."""

import sys
from pathlib import Path

import numpy as np
import pytest

from hermite_model import read_frames

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # wfdb's use of pandas


@pytest.fixture
def peaks(hermite):
    """Writes 30 s as the record ``rec`` and as ecg.csv. The annotations are a detector's."""
    import sleepecg
    import wfdb

    ecg, rate = sleepecg.get_toy_ecg()
    ecg = ecg[: 30 * rate]
    found = sleepecg.detect_heartbeats(ecg, rate)
    found = found[(found > 50) & (found < len(ecg) - 50)]
    stored = {"fmt": ["16"] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2}
    wfdb.wrsamp("rec", rate, ["mV"] * 2, ["MLII", "V1"], np.c_[ecg, -ecg], **stored)
    wfdb.wrann("rec", "atr", np.r_[45, found[:20]], ["+"] + ["N"] * 20)
    np.savetxt("ecg.csv", np.c_[ecg, ecg], "%.3f", ",", header="ecg,copy", comments="")
    return found


@pytest.mark.parametrize(("grid", "length"), [("nodes", 64), ("uniform", 73)])
def test_record_goes_to_a_reconstruction(hermite, peaks, grid, length):
    command = "beats", "rec", "--grid", grid, "--json", "-o"
    report = hermite(*command, "beats.csv", "--drop", 0.25, "--write-config", "ecg.toml").json
    assert (report["source"], report["positions"]) == ("annotations", peaks[:20].tolist())
    assert np.isnan(read_frames("beats.csv")).sum(axis=1).tolist() == [length // 4] * 20

    flags = "--config ecg.toml --residual 0.03 -o rebuilt.csv --json"
    run = hermite("reconstruct", "beats.csv", *flags.split())
    assert (run.err, run.json["config"]) == ("", report["config"] | {"residual": 0.03})
    hermite(*command, "whole.csv")
    whole = read_frames("whole.csv")
    prd = np.linalg.norm(read_frames("rebuilt.csv") - whole, axis=1) / np.linalg.norm(whole, axis=1)
    assert np.median(prd) < 0.1  # this record is noisier than record 100, and full of ectopic beats
    assert hermite("detect", "whole.csv", "--config", "ecg.toml").err == ""


def test_csv_column_gives_the_frames_of_its_record(hermite, peaks):
    report = hermite("beats", "ecg.csv", "--column", "ecg", "--rate", 360, "-o", "a.npy", "--json")
    assert (report.json["source"], report.json["positions"]) == ("detector", peaks.tolist())
    assert "from the annotations" in hermite("beats", "rec.hea", "--lead", "v1", "-o", "b.npy").out
    assert np.load("a.npy")[:20] == pytest.approx(-np.load("b.npy"))
    assert hermite("beats", "rec", "--detect", "-o", "c.npy", "--json").json["frames"] == len(peaks)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nowhere", "no WFDB record"),
        ("ecg.csv --column ecg", "--rate"),
        ("ecg.csv --rate 360", "--column"),
        ("ecg.csv --column ecg --rate nan", "the rate runs"),
        ("rec --rate 360", "its own"),
        ("rec --lead ML2", "MLII, V1"),
        ("rec --annotator qrs", "rec.qrs"),
        ("rec --drop 25", "0.25"),
        ("rec --window 0.2", "ms"),
        ("rec --length 1", "length"),
        ("rec --scale 4", "only the uniform grid"),
        ("rec --grid uniform --scale 40", "it runs from"),
        ("rec --grid uniform --length 64 --window 200", "only one"),
        ("rec --write-config rec.dat", "is an input too"),
        ("rec --write-config out.csv", "a file each"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(hermite, peaks, arguments, message):
    run = hermite("beats", *arguments.split(), "-o", "out.csv")
    assert (run.status, Path("out.csv").exists()) == (2, False)
    assert message in run.err


@pytest.mark.parametrize("name", ["rec.hea", "rec.dat"])
def test_damaged_record_gets_a_message(hermite, peaks, name):
    Path(name).write_bytes(b"?")
    assert "may be damaged" in hermite("beats", "rec", "-o", "out.csv").err


def test_missing_extra_is_named(hermite, peaks, monkeypatch):
    monkeypatch.setitem(sys.modules, "wfdb", None)
    assert "hermite-cs[ecg]" in hermite("beats", "rec", "-o", "out.csv").err
