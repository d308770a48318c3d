"""`hermite check` on the reconstructor's pairs."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from hermite_model import Config, FixedModel
from hermite_model.basis import hermite_basis

M, FLAGS = 12, ("--core", "reconstructor", "--max-components", 3, "--input", "in.npy", "--json")
RNG = np.random.default_rng(0)
FRAMES = (RNG.uniform(0.5, 1, (9, M)) * (RNG.random((9, M)) < 0.15)) @ hermite_basis(M).inverse.T
PORTS = """output = {valid = "v", signal = "y"}
pairs = {valid = "pv", order = "p", amplitude = "a"}
"""


@pytest.fixture
def check(hermite):
    np.save("in.npy", FRAMES)
    return lambda *arguments: hermite("check", *arguments, *FLAGS, "--max-failed", 9).json


def rows():
    """Each frame's pairs come beside its first samples."""
    config = Config(length=M, max_components=3)
    result = FixedModel(config).reconstruct(FRAMES)
    for signal, amplitudes, support in zip(
        result.raw("signal"), result.raw("amplitudes"), result.support, strict=True
    ):
        pairs = [(1, order, amplitudes[order]) for order in np.flatnonzero(support)] or [(1, 0, 0)]
        for sample, pair in zip(signal, pairs + [(0, 0, 0)] * M, strict=False):
            yield [1, sample, *pair]


def ila(table):
    header = "Sample in Buffer,Sample in Window,v,y[31:0],pv,p[7:0],a[31:0]"
    lines = [header, "Radix - UNSIGNED,UNSIGNED" + ",SIGNED" * 5]
    lines += [",".join(map(str, [n, n, *row])) for n, row in enumerate(table)]
    Path("ila.csv").write_text("\n".join(lines))
    Path("ports.toml").write_text(PORTS)
    return "ila.csv", "--ports", "ports.toml"


def test_window_of_both_streams_passes_and_a_wrong_or_silent_one_fails(check):
    table = list(rows())[M + 1 : -2]
    assert check(*ila(table))["passed"]
    assert (
        "pairs gave 0 words" in check(*ila([[*row[:2], 0, 0, 0] for row in table]))["failures"][0]
    )
    table[3 * M - 1][4] += 1
    wrong = check(*ila(table))["first_mismatch"]
    assert (wrong["frame"], wrong["signal"], wrong["index"]) == (4, "pairs.amplitude", 0)


def test_testbench_dumps_the_pairs_and_check_needs_them_all(hermite, check):
    commands = hermite("vectors", "-o", "set", *FLAGS).json["commands"]["icarus"]
    subprocess.run(["bash", "-ec", "\n".join(commands)], check=True)
    verdict = check("set/hermite_dump.csv")
    assert (verdict["passed"], verdict["skipped"]) == (True, [])
    pairs = Path("set/hermite_dump.csv.pairs")
    pairs.write_text("".join(pairs.read_text().splitlines(keepends=True)[:-1]))
    assert not check("set/hermite_dump.csv")["passed"]
    pairs.unlink()
    assert "there is no set/hermite_dump.csv.pairs" in check("set/hermite_dump.csv")["error"]
