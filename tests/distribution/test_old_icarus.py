"""The Icarus of a Linux distribution gives the same verdicts as ours, or is refused."""

import os
from pathlib import Path

import pytest

from hermite_cosim import verify
from hermite_cosim.simulators import SIMULATORS
from hermite_hdl.toolchain.tools import YOSYS
from misbehaviours import assert_verdict, rows
from support import verdict_of_vector_set

ICARUS = Path(os.environ.get("OLD_ICARUS", "/usr/bin/iverilog"))
NETLIST = "verify --length 4 --sample Q2.5 --basis 8 --simulator icarus --frames 12 --netlist"


@pytest.fixture(autouse=True)
def version(tmp_path_factory, monkeypatch):
    """A machine that has the distribution's Icarus and no other."""
    cache = tmp_path_factory.mktemp("cache")
    (cache / "yosys").symlink_to(YOSYS.find().path)
    monkeypatch.delenv("HERMITE_IGNORE_PATH")
    monkeypatch.setenv("HERMITE_CACHE", str(cache))
    monkeypatch.setenv("PATH", f"{cache}:{ICARUS.parent}:{os.environ['PATH']}")
    found = SIMULATORS["icarus"].tool.find()
    assert found.path == ICARUS
    return found.version


@pytest.mark.parametrize(
    "keys", [{"runtime_threshold": True}, {"core": "reconstructor", "max_components": 2}]
)
def test_our_cores_pass(keys):
    verify(length=5, simulator="icarus", frames=40, **keys).raise_if_failed()


@pytest.mark.parametrize(("simulator", "row"), rows("icarus"))
def test_misbehaviour_gets_its_verdict(hermite, simulator, row):
    assert_verdict(hermite, simulator, row)


def test_vector_set_passes(hermite):
    written = hermite("vectors", "-o", "set", "--length", 5, "--frames", 20, "--json")
    assert verdict_of_vector_set(written.json["commands"]["icarus"]).startswith("PASS")


def test_ice40_netlist_passes(hermite):
    assert hermite(*NETLIST.split(), "ice40").status == 0


def test_ecp5_netlist_is_refused_with_the_version_that_it_needs(hermite, version):
    run = hermite(*NETLIST.split(), "ecp5")
    if float(version) >= 12:
        assert run.status == 0
    else:
        assert run.status == 2
        assert f"is version {version}; Icarus 12.0 or later is needed" in run.err
