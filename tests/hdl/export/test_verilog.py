import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from amaranth import Module
from amaranth.lib import wiring
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out
from pyslang.driver import Driver

import reference
from hermite_hdl.cores.hardware import Hardware
from hermite_hdl.export.folder import export
from hermite_hdl.export.verilog import verilog_files
from hermite_hdl.export.writer.modules import verilog_modules
from hermite_hdl.toolchain.tools import YOSYS, run
from hermite_model import Config, InputError
from support import ROOT, hermite_process, run_tool
from unusual_modules import UNUSUAL_MODULES

SMALL = Config(length=8)
TASKS_OF_1364 = {
    *("signed", "readmemh", "display", "stop", "finish"),
    *("fopen", "fscanf", "feof", "fclose"),
}


@pytest.fixture(scope="module", params=UNUSUAL_MODULES, ids=lambda hardware: repr(hardware.config))
def exported(request, tmp_path_factory):
    return request.param, export(request.param, tmp_path_factory.mktemp("rtl"))[0]


def top_of(text):
    return re.search(r"(?ms)^module .*?^endmodule", text)[0]


def test_verilog_is_clean_for_verilator_and_has_no_known_hazard(exported):
    _, source = exported
    lint = run_tool("verilator", "--lint-only", "-Wall", source.name, cwd=source.parent)
    assert (lint.returncode, lint.stderr) == (0, "")
    text = source.read_text()
    for hazard in (r"always @\*", r"\[-1:0\]", r"\bsrc\b", "lint_off WIDTH"):
        assert not re.search(hazard, text)
    assert text.isascii()
    assert str(ROOT) not in text


def slang_complaints(source, capfd):
    driver = Driver()
    driver.addStandardArgs()
    assert driver.parseCommandLine(f'slang -Wextra -Wpedantic -Werror "{source}"')
    assert driver.processOptions()
    assert driver.parseAllSources()
    return not driver.runFullCompilation(quiet=True) and capfd.readouterr().err


def test_verilog_is_clean_for_slang(exported, capfd):
    assert not slang_complaints(exported[1], capfd)


def test_slang_would_complain_of_a_lost_bit(tmp_path, capfd):
    (tmp_path / "a.v").write_text("module a(input [1:0] x, output y); assign y = x; endmodule")
    assert "width-trunc" in slang_complaints(tmp_path / "a.v", capfd)


def test_every_name_is_a_plain_word(exported):
    code = re.sub(r'//.*|".*?"|`ifdef __ICARUS__', "", exported[1].read_text())
    assert not re.findall(r"\\\S*|\w\$\w*|\$(?!signed|readmemh|f|display|stop)\w+|\b_\w*", code)


def test_verilog_needs_no_newer_language_than_2005(exported):
    _, source = exported
    icarus = run_tool("icarus", "-g2005", "-t", "null", source.name, cwd=source.parent)
    assert (icarus.returncode, icarus.stderr) == (0, "")
    # Icarus takes the system tasks of SystemVerilog in any language.
    for_others = re.sub(r"(?s)`ifdef __ICARUS__.*?`else", "", source.read_text())
    assert set(re.findall(r"\$(\w+)", for_others)) <= TASKS_OF_1364


def test_no_loop_is_too_long_for_gowin_and_every_word_still_starts_at_zero(tmp_path):
    class Deep(wiring.Component):
        address: In(13)
        data: Out(2)

        def elaborate(self, platform):
            m = Module()
            m.submodules.words = words = Memory(shape=2, depth=4100, init=[])
            port = words.read_port()
            m.d.comb += [port.addr.eq(self.address), self.data.eq(port.data)]
            return m

    text = verilog_modules(Deep(), "deep")
    loops = re.findall(r"for \(\w+ = (\d+); \w+ < (\d+);", text)
    assert len(loops) == text.count("for (")
    assert max(int(end) - int(start) for start, end in loops) < 2000
    (tmp_path / "deep.v").write_text(text)
    script = "read_verilog deep.v; proc; memory_collect; write_json deep.json"
    run([YOSYS.install().path, "-p", script], "Yosys", cwd=tmp_path)
    cells = json.loads((tmp_path / "deep.json").read_text())["modules"]["deep"]["cells"]
    assert cells["words"]["parameters"]["INIT"] == "00" * 4100


def test_top_is_short_and_has_the_ports_of_its_template_in_order(exported):
    hardware, source = exported
    top = top_of(source.read_text())
    assert len(top.splitlines()) < 150
    ports = re.findall(r"(?m)^  (?:in|out)put +wire +(?:\[\d+:0\] +)?(\w+)", top)
    assert ports == re.findall(r"(?m)^  \.([a-z]\w+)", source.with_suffix(".veo").read_text())
    for fields in hardware.streams.values():
        for signal in fields.keys() - {"last", "valid", "ready"}:
            assert signal.startswith("zero") or re.search(rf"//   t\w+\[[\d:]+\] +{signal} ", top)


def test_top_tells_vivado_the_interface_of_every_port():
    files = verilog_files(Hardware(SMALL.replace(runtime_threshold=True)))
    top = top_of(files["hermite_detector.v"])
    found = re.findall(r'X_INTERFACE_INFO = "xilinx.com:(.*?)" \*\)[^;]*?put .* (\w+),?\n', top)
    told = {port: info for info, port in found}
    assert len(told) == 2 + 5 + 5 + 17
    assert told["aclk"] == "signal:clock:1.0 aclk CLK"
    assert told["aresetn"] == "signal:reset:1.0 aresetn RST"
    assert told["m_axis_tuser"] == "interface:axis:1.0 m_axis TUSER"
    assert told["s_axil_awaddr"] == "interface:aximm:1.0 s_axil AWADDR"
    assert '"ASSOCIATED_BUSIF s_axis:m_axis:s_axil, ASSOCIATED_RESET aresetn"' in top
    assert '"POLARITY ACTIVE_LOW"' in top


def test_header_makes_the_whole_folder_again(exported, hermite):
    _, source = exported
    text = source.read_text()
    header = text[: text.index("\n\n")]
    Path("config.toml").write_text("\n".join(re.findall(r"(?m)^//   (.*)", header)))
    for prior in source.parent.glob("*.toml"):
        shutil.copy(prior, ".")
    assert hermite(*re.search(r"// hermite (.*)", header)[1].split()).status == 0
    for path in source.parent.glob("[!.]*"):
        assert Path("rtl", path.name).read_bytes() == path.read_bytes()
    assert "// SPDX-License-Identifier: MIT" in header


def test_block_diagram_shows_every_block_of_the_core(exported):
    hardware, source = exported
    core = re.search(rf"(?s)module {hardware.module}__core .*?endmodule", source.read_text())[0]
    drawn = re.findall(r"\bu_\w+", source.with_suffix(".md").read_text())
    assert set(drawn) == set(re.findall(r"\bu_\w+", core))


def test_same_configuration_gives_the_same_bytes_anywhere(tmp_path):
    hermite_process("generate", "-o", "a b", "--length", 8, cwd=tmp_path, env={"PYTHONHASHSEED": 7})
    written = {path.name: path.read_text() for path in (tmp_path / "a b").glob("[!.]*")}
    assert verilog_files(Hardware(SMALL)).items() <= written.items()


def test_tables_are_plain_twos_complement_hex():
    files = verilog_files(Hardware(SMALL))
    rows = reference.table(8, SMALL.basis.fraction)
    expected = [f"{entry % 2**18:05x}" for order in (1, 5) for entry in rows[order][:4]]
    assert files["hermite_detector_lane1.mem"].splitlines() == expected


def test_two_cores_share_a_design_and_find_their_tables_by_parameter(tmp_path):
    export(Hardware(SMALL, name="first"), tmp_path / "tables")
    export(Hardware(Config(length=5), name="second"), tmp_path / "tables")
    (tmp_path / "top.v").write_text(
        'module top #(parameter DIR = "tables");\n'
        "  first #(.TABLE_DIR(DIR)) a ();\n  second #(.TABLE_DIR(DIR)) b ();\nendmodule\n"
    )

    def simulate(*options):
        sources = "top.v", "tables/first.v", "tables/second.v"
        assert not run_tool(
            "icarus", "-g2005", "-o", "top", *options, *sources, cwd=tmp_path
        ).returncode
        return subprocess.run(["./top"], cwd=tmp_path, capture_output=True, text=True)

    found, lost = simulate(), simulate('-Ptop.DIR="elsewhere"')
    assert (found.returncode, found.stdout) == (0, "")
    assert lost.returncode != 0
    assert "set TABLE_DIR" in lost.stdout

    table = tmp_path / "tables/first_lane0.mem"
    words = table.read_text().splitlines()
    table.write_text("\r\n".join(words))
    assert simulate().returncode == 0
    table.write_text("\n".join(["// a licence", *words]))
    assert simulate().returncode == 0
    table.write_text("\n".join(words[:-1]))
    short = simulate()
    assert short.returncode != 0
    assert "first_lane0.mem:8: the table ends here, but must have 8 words" in short.stdout


@pytest.mark.parametrize("inline", [False, True])
@pytest.mark.parametrize(("length", "block_rams"), [(16, 0), (26, 3)])
def test_only_a_large_table_maps_to_block_ram(tmp_path, inline, length, block_rams):
    export(Hardware(Config(length=length, lanes=3), inline_tables=inline), tmp_path)
    script = (
        "read_verilog hermite_detector.v; synth_ecp5 -top hermite_detector -run :map_ffram; "
        "select -count t:DP16KD t:PDPW16KD %u n:*table* %i"
    )
    log = run([YOSYS.install().path, "-p", script], "Yosys", cwd=tmp_path)
    assert f"\n{block_rams} objects." in log


def test_lanes_share_one_rom_module():
    def modules(lanes):
        text = verilog_files(Hardware(Config(length=12, lanes=lanes)))["hermite_detector.v"]
        return re.findall(r"(?m)^module (\w+)", text)

    assert modules(6) == modules(1)


def test_export_removes_only_its_own_stale_tables(tmp_path):
    export(Hardware(SMALL), tmp_path)
    (tmp_path / "mine.mem").write_text("0\n")
    export(Hardware(SMALL.replace(lanes=1)), tmp_path)
    assert {path.name for path in tmp_path.glob("*.mem")} == {
        "hermite_detector_lane0.mem",
        "mine.mem",
    }


@pytest.mark.parametrize(
    "name",
    [
        "",
        "9lives",
        "a b",
        "x; endmodule",
        "../x",
        "a__b",
        "module",
        "Signal",
        "aclk",
        "é",
        "x" * 65,
    ],
)
def test_names_that_no_tool_would_take_are_refused(name):
    with pytest.raises(InputError, match="name:"):
        Hardware(SMALL, name=name)
