"""`verify --rtl` on the example in examples/verilog, as it is and changed.

Its full run, from another folder and with every bin in reach hit, is that of run-in-ci.md.
"""

import re
import shutil
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from hermite_model.basis import hermite_basis
from support import ROOT

FLAGS = "verify --rtl my_detector.v --top my_detector --ports ports.toml --config config.toml"
TRUNCATED_PRODUCTS = ("sum <= sum + product;", "sum <= sum + (product >>> 15 <<< 15);")


@pytest.fixture
def verify(hermite):
    shutil.copytree(ROOT / "examples/verilog", ".", dirs_exist_ok=True)
    return lambda flags="": hermite(*FLAGS.split(), "--simulator", "icarus", *flags.split())


def edit(file, old, new):
    text = Path(file).read_text()
    assert old in text
    Path(file).write_text(text.replace(old, new))


def unmap(*names, ignore=()):
    """Take ports out of the map, and set those in ``ignore`` aside."""
    lines = Path("ports.toml").read_text().splitlines()
    kept = [line for line in lines if not any(f'"{name}"' in line for name in (*names, *ignore))]
    Path("ports.toml").write_text("\n".join([f"ignore = {list(ignore)}", *kept]))


@pytest.mark.parametrize(
    ("task", "text"),
    [('$error("my assertion")', "reported an error: ERROR: "), ("$finish", "$finish")],
)
def test_designs_own_error_fails_it_in_one_line(verify, task, text):
    edit(
        "my_detector.v", "endmodule", f"always @(posedge clk) if (state == SEND) {task}; endmodule"
    )
    report = verify("--frames 2 --json").json
    assert not report["passed"]
    assert text in "".join(report["failures"][0].splitlines()[:2])


def test_failure_names_the_inputs_that_were_held_low(verify):
    edit("my_detector.v", "out_ready", "sink")
    unmap("out_ready")
    assert "held at 0: sink" in verify("--frames 2 --json").json["failures"][-1]


def test_example_has_every_signal_compared(verify):
    report = verify("--frames 2 --json").json
    assert (report["passed"], report["skipped"]) == (True, [])


def test_pass_says_how_little_a_short_run_covers(verify):
    assert re.search(r"PASS: .* Coverage: \d of 30 bins\.$", verify("--frames 2").out)


def test_corners_that_no_mapped_output_shows_are_not_claimed(verify):
    unmap(ignore=["out_hit", "out_level"])
    bins = {each["name"]: each for each in verify("--frames 60 --json").json["coverage"]}
    assert bins["a positive c at T"] | {"name": ""} == {
        "name": "",
        "hits": 0,
        "reason": "no output detected is mapped",
    }
    assert bins["nothing missing"]["hits"] > 0


def add_branch(*, runs):
    """Add a branch that a file turns on or off, so that one build serves both. Returns its line."""
    branch = """reg runs [0:0];
initial $readmemh("runs.mem", runs);
reg ran = 0;
always @(posedge clk) if (!rst && runs[0]) begin
  ran <= 1;
end
"""
    edit("my_detector.v", "endmodule", f"{branch}endmodule")
    Path("runs.mem").write_text("1" if runs else "0")
    return Path("my_detector.v").read_text().splitlines().index("  ran <= 1;") + 1


@pytest.mark.usefixtures("blank_charts")
def test_code_coverage_is_lcov_and_names_the_lines_that_never_ran(verify, hermite):
    line = add_branch(runs=False)
    flags = "--frames 400 --code-coverage out/lcov.info --report r.html --json"
    report = hermite(*FLAGS.split(), *flags.split()).json
    assert report["passed"]
    assert list(report["unreached_lines"]) == ["my_detector.v"]
    assert {line} <= set(report["unreached_lines"]["my_detector.v"]) <= {line - 1, line}
    records = Path("out/lcov.info").read_text().splitlines()
    assert [record for record in records if record.startswith("SF:")] == ["SF:my_detector.v"]
    assert f"DA:{line},0" in records
    assert "Lines that never ran" in Path("r.html").read_text()


@pytest.mark.usefixtures("blank_charts")
def test_design_whose_every_line_ran_passes_and_is_told_so(verify, hermite):
    add_branch(runs=True)
    run = hermite(
        *FLAGS.split(), "--frames", 400, "--code-coverage", "lcov.info", "--report", "r.html"
    )
    assert run.status == 0
    assert "Lines that never ran: none" in run.out


def test_verdict_gives_another_design_no_lanes(verify):
    out = verify("--frames 1 --min-sqnr 200").out
    assert ("rounding" in out, "lanes" in out) == (True, False)


def test_our_names_need_no_map(hermite):
    hermite("generate", "-o", "rtl", "--length", 4)
    flags = (
        "verify --rtl rtl/hermite_detector.v --top hermite_detector --simulator icarus --frames 8"
    )
    assert hermite(*flags.split(), "--length", 4).status == 0
    err = hermite(*flags.split(), "--length", 4, "--coefficient", "Q6.14").err
    assert "m_axis_tuser has 40 bits, but this configuration needs 36" in err


@pytest.mark.parametrize("simulator", ["icarus", "verilator"])
def test_systemverilog_with_includes_defines_parameters_and_lint_warnings(
    verify, hermite, simulator
):
    Path("my inc").mkdir()
    Path("my inc/bus.svh").write_text("`define BITS 18\n")
    Path("tables").mkdir()
    Path("basis.mem").rename("tables/h.mem")
    Path("wrap.sv").write_text(
        """`include "bus.svh"
        module wrap #(parameter FILE = "", parameter int K = 0) (
          input logic aclk, aresetn, s_axis_tvalid, s_axis_tuser, input logic [15:0] s_axis_tdata,
          output logic m_axis_tvalid, output logic [`BITS-1:0] m_axis_tdata);
          wire [3:0] careless = s_axis_tdata;
          my_detector #(.TABLE(FILE), .KAPPA(K)) inner (.clk(aclk), .rst(`RESET), .in_last(1'b0),
            .in_valid(s_axis_tvalid), .in_data(s_axis_tdata), .in_gap(s_axis_tuser),
            .out_valid(m_axis_tvalid), .out_ready(1'b1), .out_data(m_axis_tdata));
        endmodule"""
    )
    flags = "--rtl wrap.sv --rtl my_detector.v --top wrap --config config.toml -D RESET=!aresetn"
    flags += f" -G FILE=tables/h.mem -G K=5 --simulator {simulator} --frames 40"
    run = hermite("verify", *flags.split(), "-I", "my inc")
    assert run.status == 0, run
    assert "Skipped, and not compared: detected" in run.out.splitlines()[-1]
    assert "since no input ready is mapped" in run.out


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"out_hit"', '"out_hot"', r"no port out_hot\. It has: clk, rst, .*in_data \(16 bits\)"),
        ('"out_data"', '"out_data[16:0]"', r"coefficient needs 18 bits.*out_data\[16:0\] has 17"),
        ('"out_data"', '"out_data[23:6]"', "outside out_data, whose 18 bits are 17 to 0"),
        ('"out_hit"', '"in_gap"', "must be an output"),
        ('"in_last"', '"in_gap"', "both drive in_gap"),
        ('"out_data"', '"!out_data"', "only a flag"),
        ('"out_data"', '"a b"', "is not a port"),
        ("detected =", "detect =", "did you mean detected"),
        ('clock = "clk"', "", "needs the clock"),
        ('valid = "out_valid"', "", r"\[output\] needs valid"),
        ('missing = "in_gap"', "", r"\[input\] needs missing"),
        ('reset = "rst"', 'reset = "rst"\nmin_idle = 1000000', "min_idle: .* to 10000"),
    ],
)
def test_wrong_port_map_is_refused(verify, old, new, message):
    edit("ports.toml", old, new)
    run = verify()
    assert run.status == 2
    assert re.search(message, run.err), run.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--rtl gone.v", "gone.v is not a file"),
        ("--top nobody", "nobody"),
        ("--top a;b", "not the name of a module"),
        ("-G NOPE=1", "NOPE"),
        ("-G M", "NAME=VALUE"),
        ('-G TABLE=a"b', "cannot hold a quote"),
        ("-G TABLE=gone.mem", "table file is missing"),
        ("--tolerance detected=1", "cannot have one"),
        ("--tolerance coefficient=-1", "whole number"),
        ("--tolerance coefficient=999999", "0 to 65535"),
        ("--min-sqnr nan", "finite"),
        ("--report my_detector.v", "is an input too"),
        ("--junit my_detector.v/x.xml", "cannot write"),
        ("--code-coverage lcov.info", "under Verilator only"),
        ("--simulator verilator --code-coverage my_detector.v", "is an input too"),
        ("--simulator ghdl", "use verilator or icarus"),
    ],
)
def test_wrong_flags_are_refused(verify, flags, message):
    run = verify(flags)
    assert run.status == 2
    assert message in run.err


def test_map_that_would_compare_nothing_is_refused(verify):
    unmap("out_data", "out_hit", "out_level")
    assert "nothing can be compared" in verify().err


def test_inputs_left_out_are_held_low_with_a_warning(verify):
    unmap("in_last", ignore=["out_misframed", "out_level"])
    run = verify("--frames 12 --json")
    assert (run.status, run.json["skipped"]) == (0, ["framing_error", "threshold"])
    assert "held at 0: in_last" in run.err


def test_hang_names_the_port_and_the_flag(verify):
    failures = verify("--timeout 10 --json").json["failures"]
    assert "out_valid never rose" in failures[0]
    assert "--timeout" in failures[1]


def test_x_on_a_valid_output_fails_under_icarus(verify):
    edit("my_detector.v", "            overflow <= 0;\n        end", "        end")
    assert "overflow (out_clipped) is X or Z" in verify("--json").json["failures"][0]


class TestTolerance:
    def test_truncated_products_pass_with_it(self, verify):
        """validate-your-rtl.md has them fail without it, and pass a full run with it."""
        exact = verify("--frames 2 --json").json
        edit("my_detector.v", *TRUNCATED_PRODUCTS)
        run = verify("--tolerance coefficient=7 --frames 60 --json")
        assert run.status == 0, run.json
        # 24 products, each cut by an eighth of an LSB on average, and by under a quarter at most.
        assert -3 < run.json["deviations"]["coefficient"]["mean"] < -1
        ties = {each["reason"] for each in run.json["coverage"] if " tie " in each["name"]}
        assert ties == {"the tolerance hides the rounding"}
        assert run.json["mean_error"] < -(2**-14)
        assert run.json["error_bound"] == pytest.approx(exact["error_bound"] + 7 * 2**-14)
        assert "bit for bit" not in verify("--tolerance coefficient=7 --frames 2").out

    @pytest.mark.parametrize(
        ("flags", "change", "signal"),
        [
            ("--tolerance coefficient=100 -G KAPPA=115400", None, "threshold"),
            ("--tolerance coefficient=2", None, "coefficient"),
            ("--tolerance coefficient=100", ("> threshold", ">= threshold - 64"), "detected"),
            ("--tolerance coefficient=100", ("|| too_low;", ";"), "overflow"),
        ],
    )
    def test_it_hides_no_other_fault(self, verify, flags, change, signal):
        edit("my_detector.v", *TRUNCATED_PRODUCTS)
        if change:
            edit("my_detector.v", *change)
        assert verify(f"{flags} --frames 50 --json").json["first_mismatch"]["signal"] == signal

    @pytest.mark.parametrize(
        ("old", "new", "signal"),
        [
            ("too_high ? HIGHEST", "too_high ? rounded", "coefficient"),
            ("(out_data) > threshold", "(out_data) >= threshold", "detected"),
        ],
    )
    def test_stimulus_steers_to_the_designs_own_corners(self, verify, old, new, signal):
        edit("my_detector.v", *TRUNCATED_PRODUCTS)
        edit("my_detector.v", old, new)
        report = verify("--tolerance coefficient=7 --frames 250 --json").json
        assert report["first_mismatch"]["signal"] == signal

    def test_deviation_counts_the_frames_that_overflow(self, verify):
        edit("my_detector.v", "too_high ? HIGHEST", "too_high ? -9 + HIGHEST")
        np.save("loud.npy", 3.9 * np.sign(hermite_basis(24).forward[-1:]))
        report = verify("--tolerance coefficient=20 --input loud.npy --json").json
        assert (report["overflows"], report["deviations"]["coefficient"]["largest"]) == (1, 9)

    def test_detections_follow_the_designs_own_threshold(self, verify):
        edit("my_detector.v", "threshold <= raised;", "threshold <= raised - 1;")
        run = verify("--tolerance threshold=1")
        assert run.status == 0
        assert re.search(r"the run was short: it tried \d% of the timing phases\.$", run.out)


@pytest.mark.parametrize(
    ("flags", "change", "diagnosis"),
    [
        ("--rounding toward-zero", None, "those of --rounding half-even"),
        ("--overflow wrap", None, "those of --overflow saturate"),
        ("", ("biased >>> DROP", "biased >>> DROP + 1"), "shifted by 1 bit: it has 13 fraction"),
        ("", ("= coefficients[p];", "= coefficients[LAST - p];"), "reversed order"),
        ("", ("coefficients[p] <=", "coefficients[next_p] <="), "one word late"),
        ("", ("= coefficients[p];", "= coefficients[next_p];"), "one word early"),
        ("", ("* samples[m]", "* samples[LAST - m]"), "odd orders are negated"),
        ("", ("out_hit = ", "out_hit = 1 ^ "), "detected is inverted"),
        ("", ("out_last = last_p", "out_last = 0"), "last is stuck at 0"),
        ("-G KAPPA=115400", None, None),
        # Each of these has a usual mistake, and a second one that it does not explain.
        pytest.param("--rounding toward-zero -G KAPPA=115400", None, None, marks=pytest.mark.long),
        ("--rounding floor", ("out_last = last_p", "out_last = 0"), None),
        pytest.param("", ("out_hit = ", "out_hit = (p < 9) ^ "), None, marks=pytest.mark.long),
    ],
)
def test_mismatch_is_diagnosed(verify, flags, change, diagnosis):
    if change:
        edit("my_detector.v", *change)
    report = verify(f"{flags} --frames 20 --json").json
    assert not report["passed"]
    assert diagnosis in report["diagnosis"] if diagnosis else report["diagnosis"] is None


@pytest.mark.parametrize(
    ("gates", "failed"),
    [
        ("--min-sqnr 10 --min-agreement 0.5 --max-overflows 1", []),
        ("--min-sqnr 60 --max-overflows 1", ["--min-sqnr 60"]),
        ("", ["--max-overflows 0"]),
        ("--min-sqnr 120 --max-overflows 0", ["--min-sqnr 120", "--max-overflows 0"]),
    ],
)
def test_gates_decide_the_status_and_the_junit_file(verify, gates, failed):
    np.save(
        "frames.npy", [np.where(np.arange(24) % 5, np.sin(np.arange(24)), np.nan), np.full(24, 5.0)]
    )
    run = verify(f"--input frames.npy --sample Q3.13 {gates} --junit out/junit.xml --json")
    assert (run.status, run.json["passed"]) == (bool(failed), not failed)
    suites = ElementTree.parse("out/junit.xml").getroot()
    assert set(suites.attrib) == {"tests", "failures", "errors", "time"}  # as junit-10 allows
    suite = suites.find("testsuite")
    assert float(suite.get("time")) == sum(float(c.get("time")) for c in suite.iter("testcase")) > 0
    assert [case.get("name") for case in suite.findall("testcase[failure]")] == failed
    assert suite.get("failures") == str(len(failed))


def test_gate_on_a_figure_that_was_not_measured_fails(verify):
    unmap(ignore=["out_hit"])
    run = verify("--frames 2 --min-agreement 0")
    assert run.status == 1
    assert "could not be measured" in run.out


def test_report_is_self_contained_and_names_stay_text(verify, hermite):
    name = "<script>alert(1)<\x01.npy"
    np.save(name, np.sin(np.arange(48).reshape(2, 24)))
    flags = "--simulator", "icarus", "--rounding", "floor", "--report", "r.html", "--junit", "r.xml"
    assert hermite(*FLAGS.split(), *flags, "--input", name).status == 1

    tags, parser = [], HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.append((tag, dict(attributes)))
    parser.feed(page := Path("r.html").read_text())
    assert "&lt;script&gt;" in page
    assert not {"script", "link", "iframe"} & {tag for tag, _ in tags}
    assert [values["src"][:15] for tag, values in tags if tag == "img"] == ["data:image/svg+"] * 2
    assert "First mismatch" in ElementTree.parse("r.xml").find(".//failure").text
