import csv
import hashlib
import signal
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from distributed import LocalCluster

from hermite_explore import sweep
from hermite_explore.confirmation import Confirmation
from hermite_hdl import estimate
from hermite_hdl.fpga.families import price
from hermite_model import Config, Datapath, FixedModel, GoldenModel
from hermite_model.signals import SparseSignal, with_gaps

SIGNAL = "--length 16 --orders 1,6 --amplitudes 1,-0.6 --available 13 --frames 90"
LONG_SWEEP = f"sweep {SIGNAL} --frames 3000 --sample 4..13 --basis 4..13 --coefficient 8..10"


def explore(hermite, flags):
    return hermite("explore", *SIGNAL.split(), "-o", "out", "--jobs", 1, *flags.split())


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def wait_for_points(store, count):
    deadline = time.monotonic() + 120
    while not (Path(store).exists() and Path(store).read_text().count("\n") >= count):
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_winner_is_a_file_that_commands_take_and_is_confirmed(hermite):
    result = explore(
        hermite, "--sqnr 35 --agreement 0.8 --sample 12 --family xilinx --confirm --json"
    ).json
    best = result["best"]
    assert result["passed"]
    assert best["sqnr_db"] >= 35
    assert best["support_agreement"] >= 0.8
    assert best["cost"] < result["default_cost"]
    assert Config.from_toml("out/best.toml").to_dict() == best["config"]
    assert Config(**best["config"]).sample.width == 12
    assert best in result["front"]
    assert result["confirmation"]["verified"]
    assert result["confirmation"]["measured"]["multipliers"] == best["resources"]["multipliers"]
    assert hermite("generate", "--config", "out/best.toml", "-o", "out/rtl", "--check").status == 0
    assert Path("out/report.html").read_text().count("data:image/svg") == 4
    assert "another run" not in str(result["warnings"])
    another = explore(hermite, "--sqnr 15 --sample 8 --basis 8 --sigma 8 --kappa 8")
    assert "out/rtl is from another run" in another.out


def test_codes_are_read_at_the_width_given_and_pin_it(hermite):
    frames = np.random.default_rng(0).integers(-900, 900, (30, 16))
    np.save("codes.npy", frames + 2048)
    np.save("reals.npy", frames / 2048)
    flags = ["sweep", "--jobs", 1, "--basis", 8, "-o", "s.csv", "--json", "--input"]
    coded = [*flags, "codes.npy", "--codes", "offset-binary", "--sample"]
    expected = hermite(*flags, "reals.npy", "--sample", "Q1.11").json["points"]
    assert hermite(*coded, 12).json["points"] == expected
    assert "one format or one width" in hermite(*coded, "12,16").json["error"]
    assert "outside the codes of 11 bits" in hermite(*coded, 11).json["error"]


@pytest.mark.usefixtures("blank_charts")
def test_pinned_format_that_can_overflow_fails_no_overflow(hermite):
    assert explore(hermite, "--sqnr 20 --agreement 0 --no-overflow").status == 0
    run = explore(
        hermite, "--sqnr 20 --agreement 0 --no-overflow --sample Q3.9 --coefficient Q2.10"
    )
    assert run.status == 1
    assert "coefficient is pinned to Q2.10" in run.out


@pytest.mark.usefixtures("blank_charts")
def test_detections_are_kept_unless_the_agreement_is_turned_off(hermite):
    flags = "--sqnr 30 --sample 10 --basis 10 --rounding floor --json"
    kept, ignored = (explore(hermite, f"{flags} {more}").json for more in ("", "--agreement 0"))
    assert kept["best"]["support_agreement"] >= 0.95 > ignored["best"]["support_agreement"]
    assert "PASS: for 30 dB, the" in explore(hermite, "--sqnr 30 --core transform").out


@pytest.mark.usefixtures("blank_charts")
def test_default_formats_are_priced_with_the_lanes_that_the_rate_needs(hermite):
    flags = "--sqnr 30 --sample 10 --basis 10 --rounding floor --rate 1e6 --clock 1e8 --json"
    one_lane = estimate(length=16, lanes=1)
    assert explore(hermite, flags).json["default_cost"] == pytest.approx(price(one_lane, "ecp5"))


@pytest.mark.usefixtures("blank_charts")
def test_winner_that_is_slower_than_the_clock_fails(hermite, monkeypatch):
    measured = Confirmation(True, 1, [], fmax_mhz=149.0)
    monkeypatch.setattr("hermite_explore.confirmation.confirm", lambda *arguments: measured)
    flags = "--sqnr 20 --sample 8 --basis 8 --sigma 8 --kappa 8 --rate 1e6 --confirm --clock"
    assert explore(hermite, f"{flags} 149e6").status == 0
    run = explore(hermite, f"{flags} 150e6")
    assert (run.status, "--clock asks for 150" in run.out) == (1, True)


@pytest.mark.usefixtures("blank_charts")
def test_winner_that_does_not_fit_the_part_says_so(hermite):
    run = explore(hermite, "--sqnr 60 --agreement 0 --lanes 8 --family ice40")
    assert "does not fit the up5k (multipliers" in run.out


def test_target_out_of_reach_is_status_1_with_the_limit(hermite):
    run = explore(hermite, "--sqnr 70 --basis 6 --agreement 0.999")
    assert run.status == 1
    assert "basis (Q0.6) limits it" in run.out
    assert "too few frames to support the agreement" in run.out


def test_rebuilt_signal_as_the_target_holds_on_new_frames(hermite):
    flags = "--core reconstructor --sqnr 35 --amplitudes 1,-0.45 --frames 300 --json"
    result = explore(hermite, flags).json
    assert result["passed"]
    assert result["best"]["cost"] < result["default_cost"]
    config = Config.from_toml("out/best.toml")
    signal = SparseSignal((1, 6), (1, -0.45)).samples(config)
    frames = with_gaps(np.tile(signal, (3000, 1)), 13, np.random.default_rng(9))
    golden, fixed = (
        model(config).reconstruct(frames).signal for model in (GoldenModel, FixedModel)
    )
    # A handful of crossings make the error, so it is only good to a factor of two.
    assert 10 * np.log10(np.sum(golden**2) / np.sum((fixed - golden) ** 2)) > 35 - 3


@pytest.mark.usefixtures("blank_charts")
def test_rate_and_clock_pick_the_fewest_lanes(hermite):
    # 48 cycles a frame: 6 groups of 8 cycles with 3 lanes, but 8 groups with 2.
    flags = "--sqnr 30 --sample 10 --basis 10 --rounding floor --json"
    result = explore(hermite, f"{flags} --rate 50e6 --clock 150e6").json
    assert (result["passed"], result["best"]["config"]["lanes"]) == (True, 3)
    assert explore(hermite, f"{flags} --rate 1 --clock 1").json["best"]["config"]["lanes"] == 8
    too_few = explore(hermite, f"{flags} --rate 1 --clock 1 --lanes 1..7")
    assert too_few.json["limited_by"] == "rate"


@pytest.mark.usefixtures("blank_charts")
def test_pricing_the_lanes_takes_a_kappa_near_the_end_of_its_range(hermite):
    run = explore(
        hermite, "--sqnr 30 --agreement 0 --p-nn 0.9999999999995 --rate 1e6 --clock 1e8 --json"
    )
    assert run.status == 0
    assert run.json["best"]["config"]["lanes"] == 1  # It takes 128 of the 1,600 cycles.


@pytest.mark.usefixtures("blank_charts")
def test_hop_shortens_the_time_that_a_frame_has(hermite):
    np.savetxt("long.csv", np.sin(np.arange(400) / 3), header="adc", comments="")
    flags = "explore --input long.csv --column adc --length 16 --sqnr 10 --jobs 1 -o out --json"
    flags += " --agreement 0 --sample 8 --basis 8 --rate 1e6 --clock 8e6 --hop"
    lanes = [hermite(*flags.split(), hop).json["best"]["config"]["lanes"] for hop in (16, 8, 4)]
    assert lanes == [1, 2, 4]  # 16 orders of 8 cycles each, in 128, 64 and 32 cycles
    assert (
        "with --hop 1 the clock must be at least 16 times"
        in hermite(*flags.split(), 1).json["error"]
    )


@pytest.mark.usefixtures("blank_charts")
def test_winner_fits_the_part_or_the_short_resource_is_named(hermite):
    result = explore(hermite, "--sqnr 60 --agreement 0 --part u4k --json").json
    assert (result["passed"], result["family"], result["part"]) == (True, "ice40", "u4k")
    assert result["best"]["resources"]["multipliers"] <= 4
    run = explore(hermite, "--sqnr 60 --agreement 0 --part u4k --lanes 8")
    assert (run.status, "nothing fits the u4k (multipliers" in run.out) == (1, True)


def test_every_input_counts_and_the_report_files_them_as_text(hermite):
    names = "a.npy", "<b>$x^$.npy"
    for name, size in zip(names, (1, 0.1), strict=True):
        np.save(name, size * np.random.default_rng(0).normal(size=(30, 16)))
    flags = "--sqnr 30 --drop 0.25 --burst 4 --seed 77 --jobs 1 -o out --json"
    result = hermite("explore", "--input", names[0], "--input", names[1], *flags.split()).json
    assert [each["name"] for each in result["inputs"]] == list(names)
    page = Path("out/report.html").read_text()
    for text in ("hermite explore --input a.npy", "<td>77</td>", "&lt;b&gt;$x^$.npy"):
        assert text in page
    assert hashlib.sha256(Path("a.npy").read_bytes()).hexdigest() in page
    assert "<b>" not in page


def test_command_with_one_input_warns_of_the_one_that_it_drops(hermite):
    np.save("b.npy", np.eye(8))
    run = hermite("plan", "--input", "a.npy", "--input=b.npy", "--trials", 10)
    assert (run.status, "b.npy replaces a.npy" in run.err) == (0, True)


def test_nodes_width_is_searched_and_written_as_a_datapath(hermite):
    Path("mine.toml").write_text('product = { format = "Q3.20" }')
    result = explore(hermite, "--sqnr 30 --datapath mine.toml --node product=6..20 --json").json
    found = Datapath.from_toml(result["datapath_file"])
    assert found.to_dict() == result["best"]["datapath"]
    assert 8 < found.product.format.width == found.product.format.fraction + 3 < 16


@pytest.mark.long
def test_search_on_a_cluster_gives_the_same(hermite):
    flags = "--core reconstructor --sqnr 30 --share 0.9 --part 25k --max-components 4 --json"
    flags += " --sample 10 --basis 8..11 --sigma 8 --kappa 8 --solver 26 --rounding half-up"
    local = explore(hermite, flags).json
    Path("out/points.jsonl").unlink()
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **loopback) as cluster:
        assert explore(hermite, f"{flags} --scheduler {cluster.scheduler_address}").json == local


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--sqnr nan", "--sqnr"),
        ("--sqnr 40 --agreement 95", "share"),
        ("--sqnr 40 --share 0", "--share must be above 0"),
        ("--sqnr 40 --drop 0.1", "either --drop or --available"),
        ("--sqnr 40 --truth x.csv", "whole frames of an --input"),
        ("--sqnr 40 --part big", "up5k"),
        ("--sqnr 40 --part up5k --family ecp5", "unknown ECP5 part"),
        ("--sqnr 40 --p-nn 0.9,0.99", "a sweep takes a list"),
        ("--sqnr 40 --p-nn 0.9..0.99", "needs a step"),
        ("--sqnr 40 --amplitude 8..12", "only for a rebuilt signal"),
        ("--sqnr 40 --node product=8", "needs a format in the --datapath"),
        ("--sqnr 40 --lanes 9,10", "lanes: at most 8"),
        ("--sqnr 40 --rate 1e6", "go together"),
        ("--sqnr 40 --rate 2 --clock 1", "no core keeps up"),
        ("--sqnr 40 --family altera", "ecp5"),
        ("--sqnr 40 --basis 1..9", "from 2 to 64"),
        ("--sqnr 40 --frames 999999999", "at most"),
        ("--sqnr 40 --orders 1,16", "from 0 to 15"),
        ("--sqnr 40 --available 17", "at most the length"),
        ("--sqnr 40 --input x.csv", "not both"),
        ("--sqnr 40 --column adc", "--column concerns a file"),
    ],
)
def test_bad_input_writes_nothing(hermite, flags, message):
    run = explore(hermite, flags)
    assert run.status == 2
    assert message in run.err
    assert not list(Path().iterdir())


def test_sweep_gains_six_decibels_a_bit_and_verifies_each_point(hermite):
    flags = f"sweep {SIGNAL} --jobs 1 -o s.csv".split()
    assert hermite(*flags, "--coefficient", "6..12").status == 0
    assert [row["coefficient"] for row in rows("s.csv")][::6] == ["Q2.4", "Q2.10"]
    assert np.diff([float(row["sqnr_db"]) for row in rows("s.csv")]) == pytest.approx(
        [6] * 6, abs=1
    )
    assert hermite(*flags, "--verify", "--lanes", 2).status == 0
    assert [(row["verified"], row["cycles_per_frame"]) for row in rows("s.csv")] == [("True", "64")]


def test_stored_verdict_is_reused_only_for_the_same_verilog(monkeypatch, tmp_path):
    simulated = []

    def simulate(hardware, design, settings):
        simulated.append(hardware)
        return SimpleNamespace(passed=len(simulated) > 1, cycles_per_frame=9, problems=[])

    def verdict():
        frames = np.random.default_rng(0).uniform(-1, 1, (9, 4))
        result = sweep(frames, basis=8, verify=True, jobs=1, output=tmp_path / "s.csv")
        return result.passed, result.reused

    monkeypatch.setattr("hermite_cosim.runs.verify_design", simulate)
    assert [verdict(), verdict(), len(simulated)] == [(False, 0), (False, 1), 1]
    monkeypatch.setattr("hermite_hdl.export.verilog.header", lambda hardware: "// Another core")
    assert [verdict(), len(simulated)] == [(True, 1), 2]


def test_killed_sweep_resumes_and_a_cluster_that_loses_a_worker_gives_the_same(hermite):
    def start(*flags):
        return subprocess.Popen([sys.executable, "-m", "hermite_cli", *LONG_SWEEP.split(), *flags])

    killed = start("-o", "local.csv")
    wait_for_points("local.csv.points.jsonl", 20)
    killed.send_signal(signal.SIGKILL)
    killed.wait()
    with Path("local.csv.points.jsonl").open("a") as store:
        store.write('\n{"version": 1, "key": "cut sh')
    assert 19 <= hermite(*LONG_SWEEP.split(), "-o", "local.csv", "--json").json["reused"] < 300
    assert (
        hermite(*LONG_SWEEP.split(), "-o", "local.csv", "--seed", 1, "--basis", 8, "--json").json[
            "reused"
        ]
        == 0
    )
    assert hermite(*LONG_SWEEP.split(), "-o", "local.csv", "--json").json["reused"] == 300

    loopback = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **loopback) as cluster:
        remote = start("-o", "dask.csv", "--scheduler", cluster.scheduler_address)
        wait_for_points("dask.csv.points.jsonl", 20)
        cluster.workers[0].process.process.kill()
        assert remote.poll() is None
        assert remote.wait(120) == 0
    assert rows("dask.csv") == rows("local.csv")
