import pytest

from hermite_cosim import identify, verify
from hermite_cosim.design.options import DesignOptions
from hermite_cosim.runs import Bench, RunSettings
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Datapath, FixedModel
from hermite_model.datapath import CAST_NODES
from hermite_model.fixed.nodes.overflows import needed_formats
from random_datapaths import FAULTS, Design


def allowing_overflow(nodes):
    return nodes | {
        name: nodes[name] | {"may_overflow": True} for name in nodes.keys() & CAST_NODES
    }


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 150))
def test_identified_datapath_passes_the_design_and_fails_its_faults(tmp_path, seed):
    design, file = Design.random(seed), tmp_path / "datapath.toml"
    rtl = design.write(tmp_path)
    found = identify(design.config, output=file, **rtl)
    true_nodes = design.nodes
    if found.has_overflow_bug:
        # It must be one of the design's own narrow nodes, and is then allowed.
        assert needed_formats(design.config, Datapath(**design.nodes))
        assert not verify(design.config, datapath=file, **rtl).passed
        file.write_text(Datapath(**allowing_overflow(found.datapath.to_dict())).to_toml())
        true_nodes = allowing_overflow(design.nodes)
    else:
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
        true = FixedModel(design.config, Datapath(**true_nodes))
        assert bench.run(RunSettings(frames=500, model=true)).report.passed
        for name, plant in (plants | {"a ROM word is 2 LSBs off": {"table": wrong_rom}}).items():
            design.write(tmp_path, **plant)
            assert bench.run(RunSettings(model=model, fail_fast=True)).report.mismatches, name
