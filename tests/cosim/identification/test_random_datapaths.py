import pytest

from hermite_cosim import identify, verify
from hermite_cosim.design.options import DesignOptions
from hermite_cosim.runs import Bench
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Datapath, FixedModel
from random_datapaths import FAULTS, Design


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 150))
def test_identified_datapath_passes_the_design_and_fails_its_faults(tmp_path, seed):
    design, file = Design.random(seed), tmp_path / "datapath.toml"
    rtl = design.write(tmp_path)
    found = identify(design.config, output=file, **rtl)
    assert found.passed, found.problems
    verify(design.config, datapath=file, seed=seed, **rtl).raise_if_failed()

    hardware, model = Hardware(design.config), FixedModel(design.config, file)
    wrong_rom = design.table()
    wrong_rom[seed % design.config.length, 2] += 2
    plants = {name: {"fault": number} for name, number in FAULTS.items()}
    with (
        DesignOptions(**rtl).design(hardware, "verilator") as dut,
        Bench.of(hardware, dut) as bench,
    ):
        true = FixedModel(design.config, Datapath(**design.nodes))
        assert bench.verify(500, model=true).passed
        for name, plant in (plants | {"a ROM word is 2 LSBs off": {"table": wrong_rom}}).items():
            design.write(tmp_path, **plant)
            assert bench.verify(model=model, fail_fast=True).mismatches, name
