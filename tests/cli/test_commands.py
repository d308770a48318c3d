import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import reference
from hermite_cli.main import COMMANDS
from hermite_model import Config, read_frames
from hermite_model.signals import EXAMPLE_5, with_gaps
from strategies import frames_for
from support import ROOT, hermite_process

SMALL = Config(length=4)


@pytest.fixture
def frames(hermite):
    values = frames_for(SMALL, 0, count=9)
    np.savetxt("frames.csv", values, delimiter=",", header="s0,s1,s2,s3")
    return values


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(hermite, command):
    run = hermite(command, "--help")
    assert run.status == 0
    assert f"hermite {command}" in run.out.split("Example:")[1]
    assert "--json" in run.out


def test_setup_says_what_it_will_use(hermite):
    assert Path(hermite("setup", "--json").json["tools"]["verilator"]["path"]).exists()


def test_verify_json_has_the_documented_keys(hermite, frames):
    run = hermite("verify", "--input", "frames.csv", "--json")
    expected = {"version": 1, "passed": True, "frames": 9, "mismatches": 0, "overflows": 0}
    expected |= {"first_mismatch": None, "skipped": [], "support_agreement": 1}
    report = run.json
    assert (run.status, run.err) == (0, "")
    assert expected.items() <= report.items()

    true = [[float(reference.forward(4, p, m)) for p in range(4)] for m in range(4)]
    golden = np.nan_to_num(frames) @ true
    error = np.array([reference.detect(SMALL, frame)[0] for frame in frames]) * 2.0**-18 - golden
    signal, noise = np.sum(golden**2, axis=1), np.sum(error**2, axis=1)
    worst = np.min(signal[signal > 0] / noise[signal > 0])
    assert report["max_error"] == pytest.approx(np.abs(error).max())
    assert report["sqnr_db"] == pytest.approx(10 * np.log10(signal.sum() / noise.sum()))
    assert report["worst_sqnr_db"] == pytest.approx(10 * np.log10(worst))
    assert report["max_error"] < report["error_bound"] < report["threshold_error_bound"]
    assert 0 < report["cycles_per_frame"] < report["latency"]


def test_clipped_frames_fail_unless_they_are_allowed_and_count_in_the_sqnr(hermite):
    frames = np.array([[9, 0, 0, 1], [-9, 9, 1, 1], [1, 2, 3, 1]])
    np.savetxt("loud.csv", frames, delimiter=",")
    verify = "verify", "--input", "loud.csv", "--sample", "Q3.13"
    run = hermite(*verify, "--json")
    assert (run.status, run.json["overflows"], run.json["mismatches"]) == (1, 2, 0)
    assert "The RTL is right, but the formats do not hold 2 of these 3" in run.json["failures"][0]
    assert run.err.count("3 samples were clipped") == 1
    # By Parseval, with the weights of Gauss-Hermite quadrature.
    nodes, weights = np.polynomial.hermite.hermgauss(4)
    signal, noise = (
        np.sum(weights * np.exp(nodes**2) * y**2) for y in (frames, frames - frames.clip(-4, 4))
    )
    assert run.json["sqnr_db"] == pytest.approx(10 * np.log10(signal / noise), abs=0.01)
    assert hermite(*verify, "--max-overflows", 2).status == 0


@pytest.mark.parametrize("engine", ["fixed", "rtl"])
def test_detect_gives_the_documented_integers(hermite, frames, engine):
    result = hermite("detect", "frames.csv", "--engine", engine, "--raw", "--json").json
    assert result["kappa"] == round(reference.kappa(4, 0.99) * 2**15)
    assert result["config"]["length"] == 4
    for frame, actual in zip(frames, result["frames"], strict=True):
        c, sigma, threshold, detected, overflow = reference.detect(SMALL, frame)
        assert actual == {
            "available": np.isfinite(frame).sum(),
            "coefficients": c,
            "sigma": sigma if engine == "fixed" else None,
            "threshold": threshold,
            "support": np.flatnonzero(detected).tolist(),
            "overflow": overflow,
        }


def test_example_5_goes_from_a_file_to_its_signal(hermite):
    signal = EXAMPLE_5.samples()
    np.save("example.npy", with_gaps(signal, 170, np.random.default_rng(0)))
    golden, fixed = (
        hermite("detect", "example.npy", "--engine", engine, "--json").json["frames"][0]
        for engine in ("golden", "fixed")
    )
    assert golden["support"] == fixed["support"] == sorted(EXAMPLE_5.orders)
    assert fixed["coefficients"] == pytest.approx(golden["coefficients"], abs=1.15e-3)
    assert "Q3.13 (16 bits, -4 to" in hermite("detect", "example.npy").out

    (frame,) = hermite("reconstruct", "example.npy", "-o", "out/rebuilt.csv", "--json").json[
        "frames"
    ]
    assert frame["status"] == "ok"
    expected = dict(zip(EXAMPLE_5.orders, EXAMPLE_5.amplitudes, strict=True))
    assert dict(zip(frame["support"], frame["amplitudes"], strict=True)) == pytest.approx(expected)
    assert read_frames("out/rebuilt.csv")[0] == pytest.approx(signal, abs=1e-12)


def test_flags_win_over_the_file(hermite, frames):
    Path("c.toml").write_text('p_nn = 0.9\nsample = "Q4.8"\n')
    config = hermite("detect", "frames.csv", "--config", "c.toml", "--p-nn", 0.5, "--json").json[
        "config"
    ]
    assert (config["p_nn"], config["sample"]) == (0.5, "Q4.8")


def test_hundred_thousand_frames(hermite):
    np.savetxt("many.csv", frames_for(SMALL, 0, count=100_000), "%.4f", ",")
    assert len(hermite("detect", "many.csv", "--length", 4, "--json").json["frames"]) == 100_000


def test_generate_writes_the_module(hermite):
    result = hermite("generate", "-o", "my rtl", "--length", 4, "--name", "ecg", "--json").json
    assert "module ecg " in Path("my rtl/ecg.v").read_text()
    assert sorted(result["files"]) == sorted(map(str, Path("my rtl").glob("[!.]*")))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("verify --sample Q15", "Q1.15"),
        ("verify --rounding trunc", "toward-zero or floor"),
        ("verify --length 1025", "at most 1024"),
        ("verify --length 99999999999", "from 2 to 4096"),
        ("verify --frames 0", "--frames"),
        ("verify --seed -1", "--seed"),
        ("verify --simulator vcs", "verilator"),
        ("verify --core detecter", "did you mean detector"),
        ("verify --lenght 4", "--length"),
        ("verify --input nowhere.csv", "nowhere.csv"),
        ("verify --config nowhere.toml", "nowhere.toml"),
        ("detect", "Missing argument"),
        ("detect .", "folder"),
        ("detect frames.csv --length 5", "5"),
        ("detect frames.csv --engine golden --raw", "no LSBs"),
        ("detect frames.csv --equation 53", "needs --engine golden"),
        ("reconstruct frames.csv -o frames.csv", "is an input too"),
        ("reconstruct frames.csv -o .", "folder"),
        ("generate -o frames.csv --length 4", "not a folder"),
        ("generate -o frames.csv/rtl --length 4", "cannot write"),
        ("generate -o rtl --name 1x", "cannot name a module"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(hermite, frames, arguments, message):
    before = Path("frames.csv").read_bytes()
    run = hermite(*arguments.split())
    assert (run.status, run.out, run.err.count("\n")) == (2, "", 1)
    assert message in run.err
    assert hermite(*arguments.split(), "--json").json == {"error": run.err[7:-1]}
    assert {path.name: path.read_bytes() for path in Path().iterdir()} == {"frames.csv": before}


def test_failed_generate_leaves_the_old_files(hermite):
    hermite("generate", "-o", "rtl", "--length", 4, "--lanes", 1)
    before = {path: path.read_bytes() for path in Path("rtl").iterdir()}
    Path("rtl/hermite_detector_lane1.mem").mkdir()
    assert hermite("generate", "-o", "rtl", "--length", 6).status == 2
    assert {path: path.read_bytes() for path in Path("rtl").iterdir() if path.is_file()} == before


def test_missing_verilator_is_exit_status_2(tmp_path):
    done = hermite_process("verify", env={"PATH": tmp_path, "HERMITE_CACHE": tmp_path})
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert "hermite setup" in done.stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("-o same.png --plot same.png", "a file each"),
        ("-o /proc/rebuilt.csv --plot same.png", "cannot write /proc/rebuilt.csv"),
        ("--plot-frame 1", "needs --plot"),
    ],
)
def test_no_output_is_written_unless_all_can_be(hermite, flags, message):
    run = hermite("reconstruct", ROOT / "examples/frames.csv", *flags.split())
    assert (run.status, list(Path().iterdir())) == (2, [])
    assert message in run.err


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_full_disk_under_the_output_gets_one_message(flags):
    command = [sys.executable, "-m", "hermite_cli", "detect", ROOT / "examples/frames.csv", *flags]
    with Path("/dev/full").open("w") as full:
        run = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (run.returncode, run.stderr) == (2, "error: [Errno 28] No space left on device\n")
