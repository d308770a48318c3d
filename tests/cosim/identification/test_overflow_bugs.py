"""No command lets a datapath make an overflow right."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from hermite_model import Config, Datapath
from random_datapaths import Design

CONFIG = Config(length=6, rounding="floor")
KEYS = "--length 6 --rounding floor"
RTL = f"--rtl dut.v --top dut --ports ports.toml {KEYS}"
PINNED = "--sample Q3.13 --basis 18 --sigma 12 --kappa 8"
# Six samples of 4 give sums of up to 9.7, and an energy of up to 91.
NARROW = {
    "accumulator": ("Q3.30", "accumulator overflows its 33 bits (Q3.30), and needs 35 bits"),
    "energy": ("UQ6.36", "energy overflows its 42 bits (UQ6.36), and needs 43 bits"),
}
each_node = pytest.mark.parametrize("node", NARROW)


@pytest.fixture
def run(hermite):
    def run(node, command, config=CONFIG, **allowance):
        Design(config, {node: {"format": NARROW[node][0]}}).write(Path())
        datapath = Datapath(**{node: {"format": NARROW[node][0], **allowance}})
        Path("datapath.toml").write_text(datapath.to_toml())
        frames = np.random.default_rng(0).choice([-3.99, 3.99], (40, 6))
        frames[:, 2] = np.nan
        np.save("loud.npy", frames)
        return hermite(*command.split())

    return run


@each_node
def test_verify_fails_it_unless_the_node_may_overflow(run, node):
    command = f"verify {RTL} --simulator icarus --datapath datapath.toml --frames 14"
    failed = run(node, command)
    assert (failed.status, NARROW[node][1] in failed.out) == (1, True), failed
    assert run(node, command, may_overflow=True).status == 0


def test_wrap_that_spoils_no_frame_in_range_passes(run):
    narrow = CONFIG.replace(coefficient="Q3.18")
    command = f"verify {RTL} --coefficient Q3.18 --simulator icarus --datapath datapath.toml --json"
    verdict = run("accumulator", f"{command} --no-prove", narrow).json
    assert verdict["passed"]
    assert {b["name"]: b["hits"] for b in verdict["coverage"]}["accumulator above its range"]


@each_node
def test_identify_and_the_diagnosis_call_it_a_bug(run, node):
    found = run(node, f"identify {RTL} --simulator icarus -o found.toml")
    assert (found.status, NARROW[node][1] in found.out) == (1, True), found
    assert "may_overflow" not in Path("found.toml").read_text()
    diagnosis = run(node, f"verify {RTL} --simulator icarus --json").json["diagnosis"]
    assert ("bug" in diagnosis, NARROW[node][1] in diagnosis) == (True, True)
    assert "identify" not in diagnosis


@pytest.mark.parametrize(
    ("command", "status"),
    [
        (f"vectors -o set {RTL}", 2),
        (f"detect loud.npy {KEYS}", 1),
        (f"explore --input loud.npy --sqnr 20 --jobs 1 -o out {KEYS} {PINNED}", 1),
        (f"sweep --input loud.npy --jobs 1 -o s.csv --json {KEYS} --sample Q3.13", 0),
    ],
)
@each_node
@pytest.mark.usefixtures("blank_charts")
def test_every_other_command_names_it(run, node, command, status):
    done = run(node, f"{command} --datapath datapath.toml")
    assert (done.status, f"{node} overflows its" in done.out + done.err) == (status, True), done


def test_check_fails_a_dump_that_equals_the_datapath(run):
    given = "--input loud.npy --datapath datapath.toml"
    made = run("energy", f"vectors -o set {RTL} {given} --json", may_overflow=True)
    subprocess.run(["bash", "-ec", "\n".join(made.json["commands"]["icarus"])], check=True)
    done = run("energy", f"check set/hermite_dump.csv --ports ports.toml {KEYS} {given}")
    assert (done.status, NARROW["energy"][1] in done.out) == (1, True), done
