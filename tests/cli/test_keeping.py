"""What a command never replaces, and what never outlives it."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from select import select

import pytest

from hermite_model.files.folders import RECORD_FILE, write_folder

FRAMES = "0.5,,0.25,1.5\n1.5,0.5,,0.75\n"
# With most formats pinned, there is little to search.
SEARCH = "--sqnr 20 --jobs 1 --sample 10 --basis 10 --sigma 10 --kappa 8 --rounding half-up"
EXPLORE = f"explore --length 4 --orders 1 --amplitudes 1 --frames 20 {SEARCH}"


@pytest.fixture(autouse=True)
def _in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("output", ["new/../in.csv", "link.csv", "hard.csv"])
def test_input_is_kept_however_its_path_is_spelt(hermite, output):
    Path("in.csv").write_text(FRAMES)
    Path("link.csv").symlink_to("in.csv")
    Path("hard.csv").hardlink_to("in.csv")
    run = hermite("reconstruct", "in.csv", "-o", output)
    assert (run.status, Path("in.csv").read_text()) == (2, FRAMES)
    assert "is an input too" in run.err


def test_configuration_in_the_place_of_a_table_is_kept(hermite):
    Path("basis.mem").write_text("length = 4\n")
    assert "is an input too" in hermite("tables", "--config", "basis.mem", "-o", ".").err


def test_read_only_file_is_kept_and_so_are_its_neighbours(hermite):
    assert hermite("tables", "--length", 4, "-o", "t").status == 0
    before = {path: path.read_bytes() for path in Path("t").iterdir()}
    Path("t/weights.mem").chmod(0o444)
    assert "t/weights.mem: it is read-only" in hermite("tables", "--length", 6, "-o", "t").err
    assert {path: path.read_bytes() for path in Path("t").iterdir()} == before


@pytest.mark.parametrize(
    ("command", "name"),
    [
        (EXPLORE, "best.toml"),
        (EXPLORE, "points.jsonl"),
        ("tables --length 4", "weights.csv"),
        ("generate --length 4", "hermite_detector.v"),
        ("generate --length 4", "hermite_detector_lane0.mem"),
        ("vectors --core reconstructor --length 2 --frames 2", "stimulus.hex"),
    ],
)
@pytest.mark.usefixtures("blank_charts")
def test_folder_takes_a_second_run_but_keeps_a_users_file(hermite, command, name):
    for _ in range(2):
        assert hermite(*command.split(), "-o", "out").status == 0
    Path("out", name).write_text("my notes")
    assert f"{name} was not written by hermite" in hermite(*command.split(), "-o", "out").err
    assert Path("out", name).read_text() == "my notes"


def contents(folder="."):
    return {path: path.is_file() and path.read_bytes() for path in Path(folder).rglob("*")}


@pytest.mark.parametrize(
    ("command", "names"),
    [
        ("tables --length 4", ["weights.csv"]),
        ("tables --length 4", ["basis.csv", "nodes.csv", "weights.csv"]),
        ("generate --length 4", ["hermite_detector_lane0.mem"]),
    ],
)
def test_users_file_that_looks_like_ours_is_kept(hermite, command, names):
    Path("out").mkdir()
    for name in names:
        words = {"basis.csv": "0.1,0.2\n0.3,0.4\n"}.get(name, "10\n20\n")
        Path("out", name).write_text(words)
    before = contents()
    assert "was not written by hermite" in hermite(*command.split(), "-o", "out").err
    assert contents() == before


def test_only_our_own_left_over_tables_are_removed(hermite):
    assert hermite("generate", "--length", 8, "--lanes", 4, "-o", "out").status == 0
    Path("out/hermite_detector_lane7.mem").write_text("beef\n")
    assert hermite("generate", "--length", 8, "--lanes", 1, "-o", "out").status == 0
    assert sorted(path.stem[-5:] for path in Path("out").glob("*.mem")) == ["lane0", "lane7"]


@pytest.mark.parametrize(
    ("command", "change"),
    [
        ("tables --length 4", "--basis 9"),
        ("tables --length 4 --form csv", "--basis 9"),
        ("generate --length 8 --lanes 2 --c-model", "--lanes 1 --basis 9"),
        ("vectors --length 2 --frames 2", "--core transform --basis 9"),
        (EXPLORE, "--sqnr 25"),
    ],
)
@pytest.mark.usefixtures("blank_charts")
def test_folder_of_an_earlier_release_is_taken_in(hermite, command, change):
    for folder in ("recorded", "earlier"):
        assert hermite(*command.split(), "-o", folder).status == 0
    Path("earlier", RECORD_FILE).unlink()
    for folder in ("recorded", "earlier"):
        assert hermite(*command.split(), *change.split(), "-o", folder).status == 0
    recorded, earlier = ({path.name for path in contents(f)} for f in ("recorded", "earlier"))
    assert earlier == recorded


def test_folder_survives_a_change_of_line_ends_but_not_a_damaged_record(hermite):
    assert hermite("tables", "--length", 4, "-o", "out").status == 0
    for path, content in contents("out").items():
        path.write_bytes(content.replace(b"\n", b"\r\n"))
    assert hermite("tables", "--length", 6, "-o", "out").status == 0
    Path("out", RECORD_FILE).write_text('{"version": 1, "files": {"../basis.mem": ""}}')
    assert f"{RECORD_FILE} is damaged" in hermite("tables", "-o", "out").err


@pytest.mark.parametrize("name", ["basis.mem", "more/defines.vh", "more/lane3.dat"])
def test_report_cannot_replace_what_a_design_loads(hermite, name):
    shutil.copytree(Path(__file__).parents[2] / "examples/verilog", "rtl")
    Path("rtl/more").mkdir()
    Path("rtl/more/defines.vh").write_text('`define TABLE $sformatf("more/lane%0d.dat", 3)\n')
    Path("rtl/more/lane3.dat").write_text("0\n")
    Path("rtl/basis.mem").touch()
    Path("rtl/top.v").write_text('`include "more/defines.vh"\n`include "my_detector.v"\n')
    before = contents()
    run = hermite("verify", "--rtl", "rtl/top.v", "--top", "my_detector", "--junit", f"rtl/{name}")
    assert (run.status, contents()) == (2, before)
    assert f"{name} is an input too" in run.err


def test_error_after_one_output_leaves_all_as_they_were(hermite):
    Path("in.csv").write_text(FRAMES)
    before = contents()
    run = hermite("reconstruct", "in.csv", "--plot", "new/plot.png", "-o", "/dev/full")
    assert (run.status, contents()) == (2, before)


@pytest.mark.parametrize(
    ("redirection", "status"),
    [(">&-", 0), ("2>&- <&-", 0), (">/dev/full", 2), (">&{pipe}", 128 + signal.SIGPIPE)],
)
def test_output_that_is_closed_or_full_causes_no_traceback(redirection, status):
    outlet, inlet = os.pipe()
    os.close(outlet)
    command = f'"$0" -m hermite_cli tables --length 4 -o out {redirection.format(pipe=inlet)}'
    run = subprocess.run(
        ["bash", "-c", command, sys.executable], pass_fds=[inlet], capture_output=True
    )
    os.close(inlet)
    assert (run.returncode, Path("out").exists()) == (status, status != 2)
    assert b"Traceback" not in run.stderr


def test_file_name_need_not_be_utf_8(hermite):
    Path(name := os.fsdecode(b"caf\xe9.csv")).write_text(FRAMES)
    assert hermite("explore", "--input", name, *SEARCH.split(), "-o", "out").status == 0
    assert "caf" in Path("out/report.html").read_text()


def test_signal_between_two_files_waits_for_the_last(monkeypatch):
    replace = Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT))
    )
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        write_folder(Path("out"), {"a": "1", "b": "2", "c": "3"})
    signal.signal(signal.SIGINT, before)
    assert sorted(path.name for path in Path("out").iterdir()) == [RECORD_FILE, "a", "b", "c"]


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGTERM, signal.SIGKILL])
def test_a_tools_children_end_with_the_command(number, tools_from_path):
    """The tool's child holds a pipe open, so the pipe's end shows that it is gone."""
    os.mkfifo("alive")
    Path("scratch").mkdir()
    Path("verilator").write_text(
        '#!/bin/sh\n[ "$1" = --version ] && exec echo 9.0\n'
        f"(echo started; sleep 600) > {Path('alive').absolute()} &\nwait\n"
    )
    Path("verilator").chmod(0o755)
    variables = {"PATH": f"{Path.cwd()}:{os.environ['PATH']}", "TMPDIR": f"{Path.cwd()}/scratch"}
    command = [sys.executable, "-m", "hermite_cli", "verify", "--length", "2"]
    # Under nohup the command would inherit a SIGHUP that is ignored.
    heed = {"preexec_fn": lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)}
    with (
        subprocess.Popen(command, env=os.environ | variables, **heed) as run,
        Path("alive").open() as pipe,
    ):
        assert pipe.readline() == "started\n"
        run.send_signal(number)
        assert select([pipe], [], [], 60)[0]
        assert not pipe.read()
    assert number == signal.SIGKILL or not list(Path("scratch").iterdir())


def test_command_says_what_it_read(hermite):
    Path("log.csv").write_text("sample,v\n0,0.5\n1,0.25\n2,1.5\n3,1\n")
    said = "Read 2 frames of 2 samples from column 2 (v) of log.csv.\n"
    assert hermite("detect", "log.csv", "--column", "v", "--length", 2).out.startswith(said)
