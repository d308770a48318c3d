"""What a command never replaces, and what never outlives it."""

import os
import signal
import subprocess
import sys
from pathlib import Path
from select import select

import pytest

from hermite_model.files.atomic import write_files

FRAMES = "0.5,,0.25,1.5\n1.5,0.5,,0.75\n"
EXPLORE = "explore --length 4 --orders 1 --amplitudes 1 --frames 20 --sqnr 20 --jobs 1"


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
        ("generate --length 4", "hermite_detector_lane0.mem"),
        ("vectors --core reconstructor --length 2 --frames 2", "stimulus.hex"),
    ],
)
def test_folder_takes_a_second_run_but_keeps_a_users_file(hermite, command, name):
    for _ in range(2):
        assert hermite(*command.split(), "-o", "out").status == 0
    Path("out", name).write_text("my notes")
    assert f"{name} was not written by hermite" in hermite(*command.split(), "-o", "out").err
    assert Path("out", name).read_text() == "my notes"


def test_signal_between_two_files_waits_for_the_last(monkeypatch):
    replace = Path.replace
    monkeypatch.setattr(
        Path, "replace", lambda *paths: (replace(*paths), signal.raise_signal(signal.SIGINT))
    )
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        write_files(Path("out"), {"a": "1", "b": "2", "c": "3"})
    signal.signal(signal.SIGINT, before)
    assert sorted(path.name for path in Path("out").iterdir()) == ["a", "b", "c"]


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
    Path("log.csv").write_text("time,v\n0,0.5\n1,0.25\n2,1.5\n3,1\n")
    said = "Read 2 frames of 2 samples from column 2 (v) of log.csv.\n"
    assert hermite("detect", "log.csv", "--column", "v", "--length", 2).out.startswith(said)
