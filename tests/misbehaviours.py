"""One table of what a design may do wrong, or seem to, for every simulator to agree on.

Each row's code goes at the end of the Verilog example's module, or of the VHDL example's
architecture. A verdict that blames it must show ``text``, and the file and line of that code.
"""

import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest

from support import ROOT


@dataclass(frozen=True)
class Row:
    status: int
    verilog: str | None
    vhdl: str | None
    text: str = "mine"
    flags: str = ""
    unknown_to: str = ""
    """A simulator that does not know the construct."""
    placed: bool = True


WHEN = "always @(posedge clk) if (!rst && state == SEND)"
VHDL_WHEN = "process (clk) begin if rising_edge(clk) and busy then {}; end if; end process;"
PASS, FAIL, REFUSED = range(3)

TABLE = {
    "an error": Row(
        FAIL, f'{WHEN} $error("mine");', VHDL_WHEN.format('report "mine" severity error')
    ),
    "an error after a line that was left open": Row(
        FAIL,
        f'{WHEN} begin $write("%0400d ", p); $error("mine"); end',
        VHDL_WHEN.format('std.textio.write(std.textio.output, "a"); report "mine" severity error'),
    ),
    "a unique case after a line that was left open": Row(
        FAIL, f'reg y; {WHEN} begin $write("a"); unique case (p) 30: y <= 1; endcase end', None, ""
    ),
    "a fatal error": Row(
        FAIL, f'{WHEN} $fatal(1, "mine");', VHDL_WHEN.format('report "mine" severity failure')
    ),
    "an assertion": Row(
        FAIL, f'{WHEN} assert (p > M) else $error("mine");', 'assert not busy report "mine";'
    ),
    "an assertion with no text": Row(FAIL, f"{WHEN} assert (p > M);", "assert not busy;", ""),
    "a property": Row(
        FAIL,
        'assert property (@(posedge clk) disable iff (rst) state != SEND) else $error("mine");',
        'default clock is rising_edge(clk); assert never busy report "mine";',
        unknown_to="icarus",
    ),
    "a unique case with no match": Row(
        FAIL, f"reg z; {WHEN} unique case (p) 30: z <= 1; endcase", None, ""
    ),
    "an index out of range": Row(
        FAIL,
        None,
        "process (clk) variable v : natural range 0 to 9; begin v := v + 1; end process;",
        "bound check",
    ),
    "an error at time 0": Row(
        FAIL, 'initial if (M != 5) $error("mine");', 'assert M = 5 report "mine";'
    ),
    "an error at time 0 in a process that could run again": Row(
        FAIL,
        'always_comb if (M != 5) $error("mine");',
        "assert x'length = 5 report \"mine\";",
    ),
    "an error in elaboration": Row(
        REFUSED, 'if (M != 5) begin : g $error("mine"); end',
        'b : block function f return bit is begin report "mine" severity failure; return \'0\'; '
        "end; constant c : bit := f; begin end block;",
    ),
    "an error at the end": Row(FAIL, 'final $error("mine");', None),
    "an early finish": Row(
        FAIL, f"{WHEN} $finish;", VHDL_WHEN.format("std.env.finish"), "ended early", placed=False
    ),
    "a stop": Row(FAIL, f"{WHEN} $stop;", VHDL_WHEN.format("std.env.stop"), "stop", placed=False),
    "a warning": Row(
        PASS, f'{WHEN} $warning("mine");', VHDL_WHEN.format('report "mine" severity warning')
    ),
    "the word error in a message": Row(
        PASS, f'{WHEN} $display("no error: 1: so far");', VHDL_WHEN.format('report "no error"')
    ),
    "a watchdog that never fires": Row(
        PASS,
        "initial begin #1_000_000_000; $finish; end",
        "process begin wait for 1 sec; std.env.finish; end process;",
    ),
    "an assertion on the state before reset": Row(
        PASS,
        "reg [15:0] ring; always @(posedge clk) ring <= rst ? 1 : {ring[14:0], ring[15]};\n"
        'always @(posedge clk) assert ($onehot(ring)) else $error("mine");',
        "b : block signal s : std_logic; begin s <= '1' when rising_edge(clk);\n"
        "assert s = '1' report \"mine\"; end block;",
    ),
    "an unknown parameter": Row(REFUSED, "", "", "nope", "-G nope=1", placed=False),
    "a syntax error": Row(REFUSED, "wire wire;", "busy <= ;", ""),
    "an unbound component": Row(
        REFUSED,
        "nobody u (clk);",
        "b : block component nobody end component; begin u : nobody; end block;",
        "nobody",
    ),
}  # fmt: skip


def rows(simulator):
    """The rows that a simulator can be asked about."""
    return [
        pytest.param(simulator, row, id=f"{simulator}: {name}")
        for name, row in TABLE.items()
        if (row.vhdl if simulator == "ghdl" else row.verilog) is not None
        and row.unknown_to != simulator
    ]


def append_code(source, end, code):
    """Put code before the end of a design, and return the number of its first line."""
    before, _ = source.read_text().split(end)
    source.write_text(f"{before}{code}\n{end}\n")
    return before.count("\n") + 1


def plant_in_shared_build(source, row):
    """Add every row that acts at a clock edge, and a file that lets only this one act.

    The Verilog is then the same for all those rows, and Verilator compiles it once.
    """
    clocked = [each for each in TABLE.values() if each.verilog and WHEN in each.verilog]
    lines = ['reg [7:0] chosen [0:0]; initial $readmemh("chosen.mem", chosen);']
    for number, each in enumerate(clocked, start=1):
        lines.append(each.verilog.replace(WHEN, f"{WHEN} if (chosen[0] == {number})"))
    number = clocked.index(row) + 1
    Path("chosen.mem").write_text(f"{number:x}\n")
    return append_code(source, "endmodule", "\n".join(lines)) + number


def plant(simulator, row):
    """Write the example with the row's code here. Returns its file, and the line of that code."""
    shutil.copytree(ROOT / "examples/verilog", ".", dirs_exist_ok=True)
    if simulator == "ghdl":
        shutil.copytree(ROOT / "examples/vhdl", ".", dirs_exist_ok=True)
        source = Path("my_transform.vhd")
        return source, append_code(source, "end architecture;", row.vhdl)
    source = Path("my_detector.v")
    if simulator == "verilator" and WHEN in row.verilog:
        return source, plant_in_shared_build(source, row)
    return source, append_code(source, "endmodule", row.verilog)


def assert_verdict(hermite, simulator, row):
    source, line = plant(simulator, row)
    design = "--rtl", source, "--top", source.stem, "--ports", "ports.toml"
    flags = "--config", "config.toml", "--simulator", simulator, "--frames", 3, *row.flags.split()
    run = hermite("verify", *design, *flags)
    assert run.status == row.status, run
    if row.status == PASS:
        return
    said = run.err if row.status == REFUSED else run.out.split("FAIL: ")[-1]
    # Icarus 11 has no tasks at elaboration, and so refuses the very line.
    assert row.text in said or (row.status == REFUSED and "syntax error" in said), said
    if row.placed:
        assert re.search(rf"{source}:{line}\b", said), said
