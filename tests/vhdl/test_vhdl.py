import shutil
from pathlib import Path

import pytest

from support import ROOT

FLAGS = "verify --rtl my_transform.vhd --top My_Transform --ports ports.toml --config config.toml"


@pytest.fixture
def verify(hermite):
    shutil.copytree(ROOT / "examples/vhdl", ".", dirs_exist_ok=True)
    shutil.copy(ROOT / "examples/verilog/config.toml", ".")
    return lambda *more: hermite(*FLAGS.split(), *more)


def test_design_with_only_coefficients_and_no_ready_passes(verify):
    run = verify("--frames", 120)
    assert run.status == 0, run
    assert "Skipped, and not compared: detected" in run.out.splitlines()[-1]


def test_clock_may_pass_through_signals(verify):
    source = Path("my_transform.vhd")
    text = source.read_text().replace("(clk)", "(late)")
    copies = "signal copy, late : std_logic;\nbegin\n  copy <= clk;\n  late <= copy;\n  c_strobe <="
    source.write_text(text.replace("begin\n  c_strobe <=", copies))
    assert "late <= copy" in source.read_text()
    assert verify("--frames", 20).status == 0


def test_generic_that_shifts_the_point_is_diagnosed_with_waves(verify):
    run = verify("--parameter", "DROP=19", "--frames", 8, "--waves", "--json")
    assert run.status == 1
    assert "shifted by 2 bits" in run.json["diagnosis"]
    assert Path(run.json["waves"]).stat().st_size > 1000


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--parameter COEF_W=20", "needs 18 bits"),
        ("--parameter NOPE=1", "nope"),
        ("--parameter TABLE=gone.mem", "gone.mem"),
        ("--simulator icarus", "use ghdl"),
        ("--define X", "no includes or defines"),
    ],
)
def test_bad_input_is_refused(verify, flags, message):
    run = verify(*flags.split())
    assert run.status == 2
    assert message in run.err


def test_compile_error_shows_ghdls_own_line(verify):
    source = Path("my_transform.vhd")
    source.write_text(source.read_text().replace("rising_edge", "raising_edge"))
    run = verify()
    assert run.status == 2
    assert "my_transform.vhd:" in run.err
    assert "raising_edge" in run.err


def test_designs_own_assertion_fails_it(verify):
    source = Path("my_transform.vhd")
    claim = 'assert not busy report "mine" severity error;\nend architecture;'
    source.write_text(source.read_text().replace("end architecture;", claim))
    run = verify("--frames", 2)
    assert (run.status, "(assertion error): mine" in run.out) == (1, True)
