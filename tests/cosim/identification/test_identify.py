"""`identify`, and the diagnosis of `verify`, on a design that truncates its table and products."""

from pathlib import Path

import pytest

from hermite_model import Config, Datapath
from random_datapaths import FAULTS, PORTS, Design

NODES = {"table": {"rounding": "toward-zero"}, "product": {"format": "Q6.19"}}
DESIGN = Design(Config(length=6, rounding="floor"), NODES)
FLAGS = "--rtl dut.v --top dut --ports ports.toml --length 6 --rounding floor --simulator icarus"
FINDINGS = ["the table is cut toward zero", "each product is rounded down to 19 fraction bits"]


@pytest.fixture
def run(hermite):
    def run(command, **plant):
        DESIGN.write(Path(), **plant)
        name, *flags = command.split()
        return hermite(name, *FLAGS.split(), *flags)

    return run


def moved(order, sample, lsbs):
    """The design's table, with one word moved away from zero."""
    table = DESIGN.table()
    table[order, sample] += lsbs if table[order, sample] > 0 else -lsbs
    return table


def test_it_says_what_it_found_and_what_that_costs(run):
    result = run("identify -o found.toml")
    assert result.status == 0
    assert all(text in result.out for text in [*FINDINGS, "dB of SQNR", "the search did not use"])
    assert run("verify --datapath found.toml --frames 100").status == 0


def test_failed_verify_names_the_datapath_and_the_nodes_on_the_way(run):
    verdict = run("verify --json").json
    assert all(finding in verdict["diagnosis"] for finding in FINDINGS)
    assert len(verdict["nodes"]["product"]["codes"]) == 6
    assert verdict["nodes"]["coefficient"]["codes"] == [verdict["first_mismatch"]["expected"]]


def test_wrong_rom_word_is_named_by_its_address_and_nothing_is_written(run):
    result = run("identify -o found.toml", table=moved(3, 2, 3))
    assert (result.status, Path("found.toml").exists()) == (1, False)
    assert "the word at address 20 (order 3, sample 2)" in result.out


def test_rom_within_one_lsb_is_written_beside_the_datapath(run):
    table = moved(3, 2, 1)
    assert run("identify -o found.toml", table=table).status == 0
    assert (Datapath.from_toml("found.toml").table.table(DESIGN.config) == table).all()


def test_fault_before_the_coefficients_is_not_explained_away(run):
    result = run("identify --json", fault=FAULTS["one term loses its lowest bit"])
    assert (result.status, result.json["datapath"]) == (1, None)


@pytest.mark.long
def test_fault_after_the_coefficients_leaves_their_part_written(run):
    result = run("identify -o found.toml --json", fault=FAULTS["one square is left out"])
    assert (result.status, result.json["explained"]) == (1, ["coefficients"])
    assert Datapath.from_toml("found.toml").nodes().keys() == NODES.keys()


@pytest.mark.long
def test_wrong_kappa_is_a_fault(run):
    result = run("identify", fault=FAULTS["kappa is 3 LSBs too large"])
    assert result.status == 1
    assert f"kappa is wrong: the code {DESIGN.kappa() + 3} is over one LSB" in result.out


def test_wrong_key_of_the_configuration_is_named(run):
    result = run("identify --rounding half-up")
    assert result.status == 1
    assert "it follows --rounding floor, not half-up" in result.out


def test_design_that_hides_its_coefficients_is_refused(run):
    result = run("identify", ports='ignore = ["c"]\n' + PORTS.replace('coefficient = "c"\n', ""))
    assert result.status == 2
    assert "[output] needs them" in result.err


def test_design_that_stops_at_a_highest_order_is_explained(hermite):
    DESIGN.write(Path(), table=moved(3, 2, 1))
    Path("dut.v").write_text(Path("dut.v").read_text().replace("n == 2 * M", "n == M + 4"))
    coefficients_only = PORTS.split('overflow = "overflow"')[0]
    Path("ports.toml").write_text(f'ignore = ["overflow", "hit", "level"]\n{coefficients_only}')
    flags = [*FLAGS.split(), "--highest-order", 3]
    result = hermite("identify", *flags, "-o", "found.toml")
    assert (result.status, FINDINGS[1] in result.out) == (0, True), result
    assert "cut toward zero, but for 1 word" in result.out
    assert hermite("verify", *flags, "--datapath", "found.toml", "--frames", 100).status == 0


def test_threshold_under_a_highest_order_is_explained(hermite):
    keys = "--length 6 --highest-order 2 --lanes 1"
    hermite(*f"generate -o rtl --inline-tables {keys}".split())
    design = "--rtl rtl/hermite_detector.v --top hermite_detector --simulator icarus"
    found = hermite(*f"identify {design} {keys} --frames 60 --json".split()).json
    assert (found["passed"], found["explained"]) == (True, ["coefficients", "threshold"])
