import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from hermite_cosim.design.ports import standard_ports
from hermite_cosim.stimulus.batch import Batch
from hermite_cosim.stimulus.lengths import Length
from hermite_cosim.stimulus.plan import StimulusPlan
from hermite_cosim.stimulus.source import Timing
from hermite_hdl.cores.hardware import Hardware
from hermite_model import Config, FixedModel
from support import ROOT, quick_verilator_build, verdict_of_vector_set

SMALL = ("--length", 5, "--frames", 20)
EXAMPLE = ("--top", "my_detector", "--ports", "mine/ports.toml", "--config", "mine/config.toml")

# Ranges that run upward and do not end at 0, shared ports, active-low flags, and no TLAST.
ODD_MODULE = """
module odd #(parameter TABLE = "none") (
    input wire clk, input wire rst_n, input wire spare,
    input wire [4:27] inward, output wire full,
    output wire [2:41] outward, input wire hold
);
  wire ready, valid, hit;
  wire [17:0] data;
  my_detector #(.TABLE(TABLE)) inner (
      .clk(clk), .rst(!rst_n || spare), .in_valid(inward[4]), .in_ready(ready),
      .in_data(inward[6:21]), .in_gap(!inward[5]), .in_last(1'b0), .out_valid(valid),
      .out_ready(!hold), .out_data(data), .out_hit(hit));
  assign full = !ready;
  assign outward = {{6{data[17]}}, data, 14'b0, !hit, valid};
endmodule
"""
ODD_PORTS = """
ignore = ["outward[26:39]"]
clock = "clk"
reset = "!rst_n"
input = {valid = "inward[4]", missing = "!inward[5]", sample = "inward[6:21]", ready = "!full"}
[output]
valid = "outward[41]"
ready = "!hold"
coefficient = "outward[2:25]"
detected = "!outward[40]"
"""


@pytest.fixture
def quick_build(monkeypatch):
    for name, value in quick_verilator_build().items():
        monkeypatch.setenv(name, value)


@pytest.fixture
def mine(tmp_path):
    return Path(shutil.copytree(ROOT / "examples/verilog", tmp_path / "mine"))


def write(hermite, *arguments, folder="set"):
    run = hermite("vectors", "-o", folder, "--json", *arguments)
    assert run.status == 0, run.err
    return run.json["commands"]


def plant(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def fields(folder, name):
    """The columns of a hex file, read by the manifest alone."""
    layout = json.loads((folder / "manifest.json").read_text())["layouts"][name]
    lines = [int(line, 16) for line in (folder / name).read_text().split()]
    assert len(lines) == layout["lines"]
    columns = {}
    for key, field in layout["fields"].items():
        size = 1 << field["width"]
        values = [(line >> field["offset"]) % size for line in lines]
        columns[key] = np.array([v - size * (field["signed"] and 2 * v >= size) for v in values])
    return columns


@pytest.mark.parametrize(
    "arguments",
    [
        ("--length", 3, "--runtime-threshold", "--frames", 90),
        ("--length", 2, "--core", "transform", "--no-tlast", "--inline-tables", "--name", "mine"),
        ("--length", 4, "--pack", "--sample", "Q3.61", "--basis", 40, "--coefficient", "Q6.58"),
        ("--length", 6, "--core", "reconstructor", "--frames", 24),
    ],
    ids=["control", "transform", "wide", "two outputs"],
)
def test_our_cores_pass_under_icarus(hermite, arguments):
    assert verdict_of_vector_set(write(hermite, *arguments)["icarus"]).startswith("PASS")


@pytest.mark.usefixtures("quick_build")
def test_our_core_under_verilator_in_a_folder_with_a_space(hermite, tmp_path):
    folder = tmp_path / "my vectors"
    *build, run = write(hermite, "--length", 5, folder=folder)["verilator"]
    objects = tmp_path.parent / "objects"
    build = [line.replace("$(mktemp -d)", str(objects)) for line in build]
    assert verdict_of_vector_set([*build, run]).startswith("PASS")

    again = [*build[:-1], run]
    (folder / "hermite_detector_lane1.mem").write_text("00001\n" * 6)
    assert re.match(
        r"FAIL: frame 0, coefficient, index 1: expected -?\d+, got", verdict_of_vector_set(again)
    )
    (folder / "stimulus.hex").write_text((folder / "stimulus.hex").read_text()[:100])
    assert "stimulus.hex is cut short" in verdict_of_vector_set(again)
    (folder / "expected_output.hex").unlink()
    assert "expected_output.hex is missing" in verdict_of_vector_set(again)


@pytest.mark.usefixtures("quick_build")
def test_example_under_verilator_and_its_hang(hermite, mine):
    plant(mine / "my_detector.v", "SEND && !rst;", 'SEND && !rst && !$test$plusargs("mute");')
    *build, run = write(hermite, *EXAMPLE, "--timeout", 5000)["verilator"]
    assert verdict_of_vector_set([*build, run]).startswith("PASS: my_detector")
    assert "frame 0, index 0: out_valid never rose" in verdict_of_vector_set(
        [build[0], f"{run} +mute"]
    )


def test_example_passes_under_icarus_and_its_dump_passes_check(hermite, mine):
    frames = np.random.default_rng(0).uniform(-1, 1, (9, 24))
    frames[:, 3] = np.nan
    np.save("frames.npy", frames)
    assert "on 9 frames" in verdict_of_vector_set(
        write(hermite, *EXAMPLE, "--input", "frames.npy")["icarus"]
    )
    first, header, *rows = Path("set/hermite_dump.csv").read_text().splitlines()
    assert (first, len(rows)) == ("# hermite dump 1", 9 * 24)
    assert header.startswith("out_valid,out_ready,out_last,out_order[4:0],out_data[17:0],out_hit,")
    checked = hermite("check", "set/hermite_dump.csv", "--input", "frames.npy", *EXAMPLE[2:])
    assert checked.status == 0, checked.out + checked.err


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("sum[DROP] ? HALF : HALF - 1", "HALF", r"frame \d+, coefficient, index \d+: expected"),
        ("out_hit = mag", "out_hit = p == 3 ? 1'bx : mag", r"index 3: detected .* is X or Z"),
        (
            "in_ready = state == LOAD && !rst",
            "in_ready = 0; initial force state = LOAD",
            "index 0: in_ready never rose",
        ),
        ("in_ready = state == LOAD && !rst", "in_ready = 1'bz", "in_ready is X or Z"),
        ("SEND && !rst;", "SEND && !rst && out_ready;", "out_valid never rose"),
        ("SEND: if (out_ready)", "SEND: if (1)", "changed during a stall"),
        ("SEND && !rst;", "SEND || rst;", "out_valid is not low in reset"),
        ("endmodule", "initial #3000 $finish; endmodule", "ended early"),
    ],
)
def test_planted_bug_fails(hermite, mine, old, new, problem):
    plant(mine / "my_detector.v", old, new)
    commands = write(hermite, *EXAMPLE, "--frames", 40, "--timeout", 2000)
    assert re.match(f"FAIL: .*{problem}", verdict_of_vector_set(commands["icarus"]))


def test_word_long_after_the_last_frame_fails(hermite, mine):
    plant(mine / "my_detector.v", "state == SEND && !rst;", "stray || state == SEND && !rst;")
    stray = "reg stray = 0; initial #10002 stray = 1;"
    plant(mine / "my_detector.v", "reg overflow;", f"reg overflow; {stray}")
    assert "a word that was not due" in verdict_of_vector_set(
        write(hermite, *EXAMPLE, "--frames", 1)["icarus"]
    )


def test_wrong_register_fails(hermite):
    commands = write(hermite, "--length", 3, "--runtime-threshold", "--frames", 1)
    plant(Path("set/stimulus.hex"), "700000001c0000000f00000000", "700000001c0000000f00000007")
    assert "register 0x1c: expected response 0 with the value 7" in verdict_of_vector_set(
        commands["icarus"]
    )


def test_damaged_files_fail(hermite):
    *build, run = write(hermite, *SMALL)["icarus"]
    assert verdict_of_vector_set([*build, run]).startswith("PASS")
    for path in (Path("set/stimulus.hex"), Path("set/expected_output.hex")):
        text = path.read_text()
        lines = text.splitlines(keepends=True)
        for damaged in ("", text[:-2], lines[:-1], lines[:40] + lines[41:], lines + lines[-1:]):
            # Steps after the last are never read.
            if path.stem != "stimulus" or len("".join(damaged)) < len(text):
                path.write_text("".join(damaged))
                assert verdict_of_vector_set([build[0], run]).startswith("FAIL")
        path.unlink()
        assert f"{path.name} is missing" in verdict_of_vector_set([build[0], run])
        path.write_text(text)


def test_slices_inverted_flags_parameters_and_spare_inputs(hermite, mine):
    (mine / "odd.v").write_text(ODD_MODULE)
    (mine / "odd.toml").write_text(ODD_PORTS)
    design = "--rtl", "mine/odd.v", "--rtl", "mine/my_detector.v", "--top", "odd"
    options = "--ports", "mine/odd.toml", "-G", "TABLE=basis.mem", "--frames", 16, *EXAMPLE[4:]
    line = verdict_of_vector_set(write(hermite, *design, *options)["icarus"])
    assert re.match("PASS.*not compared: overflow, framing_error, order, threshold, last", line)
    assert Path("set/hermite_dump.csv").read_text().splitlines()[1] == "outward[2:41],hold"


def test_design_with_no_ready_last_or_reset_and_a_wider_sample(hermite, mine):
    source, ports = mine / "my_detector.v", mine / "ports.toml"
    plant(source, "input  wire                 rst,", "")
    plant(source, "input  wire                 in_last,", "")
    plant(source, "input  wire                 out_ready,", "")
    plant(source, "[SAMPLE_W-1:0]  in_data", "[31:0] in_data")
    plant(source, "in_gap ? 0 : in_data", "in_gap ? 0 : {in_data[31], in_data[14:0]}")
    inside = (
        "reg rst = 1; always @(posedge clk) rst <= 0; wire out_ready = 1, in_last = m == M - 1;"
    )
    plant(source, "reg overflow;", f"reg overflow; {inside}")
    plant(source, "state == SEND && !rst", "!rst && state == SEND")
    kept = re.sub(r"(?m)^(reset|ready|last) .*", "", ports.read_text())
    ports.write_text(f'ignore = ["in_ready", "out_last"]\n{kept}')
    assert verdict_of_vector_set(write(hermite, *EXAMPLE, "--frames", 16)["icarus"]).startswith(
        "PASS"
    )


def test_files_hold_the_stimulus_of_verify_and_the_models_words(hermite):
    config = Config(length=5)
    printed = write(hermite, "--length", 5, "--seed", 3)
    manifest = json.loads(Path("set/manifest.json").read_text())
    assert (manifest["version"], manifest["seed"]) == (1, 3)
    assert manifest["config"] == config.to_dict()
    readme = Path("set/README.md").read_text()
    assert all(re.sub(r"^PATH=\S+ ", "", line) in readme for line in printed["icarus"][1:])
    assert "PATH" not in readme

    plan, core = (
        StimulusPlan(Hardware(config), standard_ports(Hardware(config)), 3),
        Hardware(config).component(),
    )
    plan.timing = Timing(core.cycles_per_frame, core.latency, core.latency)
    batch = Batch.joined(list(plan.own(Length.SHORT)))
    steps, words = (fields(Path("set"), name) for name in manifest["layouts"])
    sent = steps["op"] == manifest["ops"]["sample"]
    assert list(steps["value"][sent]) == list(batch.samples[batch.sent])
    assert list(steps["count"][sent]) == list(batch.idles[batch.sent])
    resets = np.sum(steps["op"] == manifest["ops"]["reset"])
    assert resets == sum(reset is not None for reset in batch.resets) > 0
    first = np.where(batch.missing, np.nan, batch.reals)[:6]
    coefficients = FixedModel(config).detect(first).raw("coefficients").ravel()
    assert list(words["coefficient"][: first.size]) == list(coefficients)


def test_a_new_set_replaces_an_old_one(hermite):
    write(hermite, "--length", 8, "--frames", 3)
    write(hermite, *SMALL)
    manifest = json.loads(Path("set/manifest.json").read_text())
    assert manifest["frames"] == 20
    assert {*manifest["files"], "manifest.json"} == {
        path.name for path in Path("set").glob("[!.]*")
    }


@pytest.mark.parametrize("name", ["README.md", "manifest.json", "stimulus.hex"])
def test_users_file_is_not_overwritten(hermite, mine, name):
    (mine / name).write_text("1234\n")
    before = sorted(mine.iterdir())
    run = hermite("vectors", "-o", mine, *EXAMPLE, "--frames", 1)
    assert (run.status, sorted(mine.iterdir()), (mine / name).read_text()) == (2, before, "1234\n")
    assert "not written by hermite" in run.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--top", "a b"), "not the name of a module"),
        (("--top", "hermite_testbench"), "the testbench's own name"),
        (("--top", "a", "-G", "B)=1"), "not the name of a module"),
        (("--top", "a", "-G", 'B=") ('), "cannot hold a quote"),
        (("--top", "a", "-G", "B=1\n2"), "one line"),
        (("--top", "a", "--ports", "path.toml"), "not the name of a module"),
        (("--top", "a", "--ports", "narrow.toml"), "coefficient needs 24 bits"),
        (("--top", "a", "-D", "B"), "need --rtl"),
        (("--ports", "mine/ports.toml"), "needs --top"),
        (("--top", "a", "--frames", 400_001), "1 to 400,000 frames"),
    ],
)
def test_bad_input_is_refused_and_nothing_written(hermite, mine, arguments, message):
    ports = (mine / "ports.toml").read_text()
    Path("path.toml").write_text(ports.replace("out_data", "top/out_data"))
    Path("narrow.toml").write_text(ports.replace("out_data", "out_data[7:0]"))
    run = hermite("vectors", "-o", "set", "--length", 5, *arguments)
    assert (run.status, Path("set").exists()) == (2, False)
    assert message in run.err


def test_parameter_that_looks_like_verilog_stays_a_string(hermite, mine):
    name = "a) `b $finish; @{top} %d.mem"
    (mine / "basis.mem").rename(mine / name)
    commands = write(hermite, *EXAMPLE, "--frames", 2, "-G", f"TABLE={name}", "-G", "M=24")
    assert verdict_of_vector_set(commands["icarus"]).startswith("PASS")
