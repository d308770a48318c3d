"""Sources as people keep them: in lists, in any order, in old Verilog, and in odd places."""

import subprocess
from pathlib import Path

import pytest

from hermite_cosim.design.file_lists import Listing
from hermite_model import InputError
from small_designs import FLAGS, STREAM, STREAM_MAP, write

TOP = STREAM.replace("module core", "module t")


@pytest.fixture
def verify(hermite):
    def run(files, *flags, command="verify"):
        write({"ports.toml": STREAM_MAP} | files)
        common = FLAGS.split() if command == "verify" else FLAGS.split()[:6]
        return hermite(command, *flags, "--ports", "ports.toml", *common)

    return run


def test_list_gives_all_that_a_simulator_takes_from_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IP", "ip")
    main = """// a comment
        +incdir+inc+ip +define+A=1+B  # another
        /* top.v */ "my rtl/top.v" \\
        -y ${IP} +libext+.vl -v $(IP)/cells.v -F $IP/ip.f -sv -GM=4 -top t +define+ROM=\\"a.mem\\"
    """
    files = dict.fromkeys(["inc/a.vh", "my rtl/top.v", "ip/cells.v", "ip/core.v", "core.v"], "")
    write(files | {"main.f": main.replace("\n", "\r\n"), "ip/ip.f": "core.v"})
    listing = Listing()
    listing.read(Path("main.f"))
    assert listing == Listing(
        lists=[Path("main.f"), Path("ip/ip.f")],
        files=[Path("my rtl/top.v"), Path("ip/core.v")],
        includes=[Path("inc"), Path("ip")],
        defines={"A": "1", "B": "1", "ROM": '"a.mem"'},
        parameters={"M": "4"},
        module_folders=[Path("ip")],
        module_files=[Path("ip/cells.v")],
        suffixes=[".vl"],
        top="t",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\ngone.v", "line 2: there is no 'gone.v'"),
        ("$UNSET_HERE/a.v", "UNSET_HERE is not set"),
        ("-f main.f", "does .*main.f name itself"),
        ("-y", "-y needs a value"),
        ("-parameters values.txt", "'-parameters' is not known here, and may change the design"),
        ("-UFAST", "'-UFAST' is not known"),
        ("+mode=2", "'.mode=2' is not known"),
        ("-pvalue+t.WIDTH", "sets no parameter"),
    ],
)
def test_list_that_cannot_be_followed_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "main.f").write_text(text)
    with pytest.raises(InputError, match=message):
        Listing().read(tmp_path / "main.f")


@pytest.mark.parametrize(
    "option",
    [
        "+parameter+t.NAME={}",
        "-pvalue+t.NAME={}",
        "-pvalue+NAME={}",
        "-Pt.NAME={}",
        "-G/t/NAME={}",
        "-gNAME={}",
        "-generic_top NAME={}",
        "-defparam t.NAME={}",
    ],
)
@pytest.mark.parametrize("value", ["1e+3", '"a.mem"'])
def test_parameter_is_taken_in_each_simulators_spelling(tmp_path, option, value):
    (tmp_path / "main.f").write_text(f"-g2012 -full64 --Mdir . {option.format(value)} --trace")
    listing = Listing()
    listing.read(tmp_path / "main.f")
    listing.check_top("t")
    assert (listing.parameters, listing.files) == ({"NAME": value}, [])


@pytest.mark.parametrize(
    ("option", "status"),
    [("+parameter+t.DROP=12", 0), ("+parameter+t.DROP=11", 1), ("-pvalue+t.inner.DROP=11", 2)],
)
def test_design_is_judged_at_the_parameter_that_its_list_sets(verify, option, status):
    top = TOP.replace("module t", "module t #(parameter DROP = 12)").replace("35:12", "DROP +: 24")
    assert verify({"t.v": top, "all.f": f"{option} t.v"}, "-f", "all.f").status == status


def test_files_follow_one_flag_and_a_package_may_come_last(verify):
    files = {
        "a.sv": TOP.replace("sum[35:12]", "sum[35:sizes::DROP]"),
        "z.sv": "package sizes; localparam DROP = 12; endpackage",
    }
    assert verify(files, "--rtl", "a.sv", "z.sv", "basis.mem").status == 0


def test_old_verilog_may_use_new_keywords_beside_a_file_that_needs_them(verify):
    top = """module t (input logic clk, rst, iv, ordy, output logic ir, ov,
        input logic [15:0] x, output logic [23:0] c); core core (.*); endmodule"""
    files = {"lib/core.v": STREAM.replace("sum", "bit"), "t.v": top, "all.f": "-y lib t.v"}
    assert verify(files, "-f", "all.f").status == 0
    commands = verify(files, "-f", "all.f", "-o", "set", "--json", command="vectors").json
    subprocess.run(["bash", "-ec", "\n".join(commands["commands"]["icarus"])], check=True)


def test_first_reset_outlasts_glbl(verify):
    files = {
        "t.v": TOP.replace("if (rst)", "if (rst || glbl.GSR)"),
        "glbl.v": "`timescale 1ps/1ps\nmodule glbl; reg GSR = 1; initial #1e5 GSR = 0; endmodule",
    }
    assert verify(files, "--rtl", "t.v", "glbl.v").status == 0


@pytest.mark.parametrize(
    ("source", "name", "place"),
    [
        ("a/b/c/t.v", "../../../data/h.mem", "data/h.mem"),
        ("rtl/t.v", "mem/h.mem", "mem/h.mem"),
        ('x$HOME "1"/t`.v', "h.mem", 'x$HOME "1"/h.mem'),
    ],
)
def test_table_and_source_are_found_wherever_they_lie(verify, source, name, place):
    files = {source: TOP.replace("basis.mem", name), place: None, "rtl/mem/other.mem": ""}
    assert verify(files, "--rtl", source).status == 0


def test_mixed_languages_are_told_what_to_do(verify):
    run = verify({"t.v": TOP, "u.vhd": ""}, "--rtl", "t.v", "u.vhd")
    assert run.status == 2
    assert "ghdl synth" in run.err


def test_listed_source_is_never_written(verify):
    run = verify({"t.v": TOP, "all.f": "t.v"}, "-f", "all.f", "--report", "t.v")
    assert (run.status, Path("t.v").read_text()) == (2, TOP)
