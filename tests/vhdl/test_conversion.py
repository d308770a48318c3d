"""A converted design takes the place of the VHDL in a run, and GHDL works in a folder of ours."""

import shutil
import subprocess
from pathlib import Path

import pytest

from hermite_cosim.design.sources import Sources
from hermite_cosim.design.user_design import user_design
from hermite_cosim.runs import RunSettings, verify_design
from hermite_cosim.vhdl.conversion import converted_design
from hermite_hdl.cores.hardware import CoreJob
from hermite_model import ToolError
from support import ROOT
from vhdl.test_projects import TYPES, TYPES_MAP

BACK_ENDS = ["mcode", "llvm"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def transform(right="", wrong=""):
    """The example with a table in a file, with one piece of its text replaced."""
    shutil.copytree(ROOT / "examples/vhdl", ".", dirs_exist_ok=True)
    source = Path("my_transform.vhd")
    assert right in source.read_text()
    source.write_text(source.read_text().replace(right, wrong))
    hardware = CoreJob.of(config=ROOT / "examples/verilog/config.toml").hardware()
    sources = Sources((source,), "my_transform")
    return hardware, user_design(hardware, sources, Path("ports.toml"), "ghdl")


def project():
    """The example in VHDL-93, with a library, records, start and done."""
    shutil.copytree(ROOT / "examples/projects/vhdl", ".", dirs_exist_ok=True)
    libraries = dict.fromkeys(Path("lib/dsp").glob("*.vhd"), "dsp")
    sources = Sources((*libraries, *Path("src").glob("*.vhd")), "transform", libraries=libraries)
    hardware = CoreJob.of(config=Path("config.toml")).hardware()
    return hardware, user_design(hardware, sources, Path("ports.toml"), "ghdl")


def every_type():
    """Ports and generics of every type, with a tie, defaults and a sideband."""
    sideband = 'm_tkeep : out std_logic_vector(2 downto 0) := "111"; ov :'
    Path("t.vhd").write_text(TYPES.replace("ov :", sideband))
    Path("ports.toml").write_text(TYPES_MAP)
    generics = {"WANTED": "run", "width": "8", "SCALE": "1.5", "MASK": "-3", "DELAY": "2ns"}
    sources = Sources((Path("t.vhd"),), "T", parameters=generics | {"NAME": "a b"})
    hardware = CoreJob.of(length=4, rounding="floor").hardware()
    return hardware, user_design(hardware, sources, Path("ports.toml"), "ghdl")


def passes_converted(hardware, design):
    with converted_design(hardware, design) as converted:
        assert converted.sources.converted
        assert converted.ports == design.ports
        return verify_design(hardware, converted, RunSettings(frames=500)).passed


@pytest.mark.parametrize("example", [transform, project, every_type])
def test_right_design_passes_converted(example):
    assert passes_converted(*example())


def test_wrong_design_fails_converted():
    assert not passes_converted(*transform(" - 1 + value(DROP);", ";"))


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        ("process begin wait for 1 ms; end process;", r"my_transform\.vhd:100: .*wait"),
        ("c <= (others => 'Z');", r"my_transform\.vhd:\d+: multiple assignments"),
    ],
)
def test_design_that_cannot_be_synthesized_is_refused_in_one_line(code, reason):
    hardware, design = transform("end architecture;", f"{code} end architecture;")
    with pytest.raises(ToolError, match=rf"\A{reason}.*\Z"), converted_design(hardware, design):
        pass


def test_design_that_the_rewriting_breaks_is_converted_as_it_stands():
    own = "type small_t is range 0 to 2 ** integer'(3); signal busy "
    hardware, design = transform("signal busy ", own)
    with converted_design(hardware, design) as converted:
        assert converted.sources.converted


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.mark.parametrize("back_end", BACK_ENDS)
@pytest.mark.parametrize("example", [transform, project])
def test_files_of_a_users_own_build_are_neither_read_nor_changed(example, back_end, monkeypatch):
    monkeypatch.setenv("GHDL_BACKEND", back_end)
    Path("dsp/v93").mkdir(parents=True)
    Path("old.vhd").write_text("package dsp_types is end; entity my_transform is end;")
    for flags in ("--std=08", "--work=dsp", "--work=dsp --workdir=dsp/v93", "--work=ieee --std=08"):
        subprocess.run(["ghdl", "-i", *flags.split(), "old.vhd"], check=True)
    Path("old.vhd").unlink()
    for top in ("my_transform", "transform", "hermite_bench", "hermite_converted"):
        for name in (top, f"{top}.o", f"e~{top}.o", f"e~{top}.lst"):
            Path(name).write_text("the user's own")
    before = contents()

    hardware, design = example()
    before = contents() | before
    assert verify_design(hardware, design, RunSettings(frames=3), "ghdl").passed
    with converted_design(hardware, design):
        assert contents() == before
