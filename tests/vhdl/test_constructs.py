"""Each style of VHDL gives the same words converted, under Verilator, as it does under GHDL."""

import random
from pathlib import Path

import pytest

from hermite_cosim.design.sources import Sources
from hermite_cosim.simulators.base import PowerUp
from hermite_cosim.simulators.ghdl import GHDL, Libraries
from hermite_cosim.simulators.verilator import VERILATOR, executable, power_up_arguments
from hermite_cosim.vhdl.conversion import MODULE, synthesized
from hermite_cosim.vhdl.verilog import verilog_files
from hermite_hdl.toolchain.folders import fill_folder
from hermite_hdl.toolchain.tools import run
from vhdl import constructs

CYCLES = 400
CORNERS = [0, 1, 2, 0x7FFF, 0x8000, 0x8001, 0xFFFF, 0xFF80, 0x00FF]

# Each of these changes how the whole of a design is converted.
MEMORIES = ["shared_variable_with_two_ports", "large_ram"]
OTHER_NUMBERS = ["fixed_point", "vectors_as_numbers"]
GROUPS = {
    "plain": [name for name in constructs.CONSTRUCTS if name not in MEMORIES + OTHER_NUMBERS],
    "memories": [
        *MEMORIES,
        "rom_of_integers",
        "rom_of_binary_text",
        "ram_that_reads_first",
        "ram_with_two_writes",
        "ram_that_reads_after_writing",
        "ram_with_byte_enables",
        "variable_that_writes_first",
        "variable_that_is_read_into_logic",
    ],
    "other numbers": OTHER_NUMBERS,
}

TOP = """
library ieee; use ieee.std_logic_1164.all;
entity {module} is
  port (clk : in std_logic; x : in std_logic_vector(32 downto 0);
        y : out std_logic_vector({high} downto 0));
end entity;
architecture all_of_them of {module} is begin
{instances}
end;
"""
INSTANCE = """u{n} : entity work.{name}
  port map (clk, x(32), x(31 downto 16), x(15 downto 0), y(64 * {n} + 63 downto 64 * {n}));
"""
VHDL_BENCH = """
library ieee; use ieee.std_logic_1164.all; use std.textio.all;
entity bench is end;
architecture plain of bench is
  signal clk : std_logic := '0';
  signal x : std_logic_vector(32 downto 0) := (others => '0');
  signal y : std_logic_vector({high} downto 0);
begin
  dut : entity work.{module} port map (clk, x, y);
  process
    file stimulus : text open read_mode is "stimulus.txt";
    variable row : line;
    variable word : std_logic_vector(x'range);
  begin
    while not endfile(stimulus) loop
      readline(stimulus, row); read(row, word); x <= word;
      wait for 5 ns; clk <= '1'; wait for 5 ns;
      write(row, "y " & to_hstring(y)); writeline(output, row);
      clk <= '0'; wait for 5 ns;
    end loop;
    wait;
  end process;
end;
"""
VERILOG_BENCH = """
module bench (input wire tick);
  reg [32:0] stimulus [0:{cycles} - 1];
  initial $readmemb("stimulus.txt", stimulus);
  reg [32:0] x = 0;
  reg clk = 0;
  integer step = 0;
  wire [{high}:0] y;
  {module} dut (.clk(clk), .x(x), .y(y));
  always @(posedge tick) begin
    if (step % 3 == 0) x <= stimulus[step / 3];
    if (step % 3 == 2) $display("y %h", y);
    clk <= step % 3 == 1;
    step <= step + 1;
  end
endmodule
"""
MAIN = """
#include "Vtop.h"
int main(int count, char** arguments) {{
    Verilated::commandArgs(count, arguments);
    Vtop top;
    for (int step = 0; step < 6 * {cycles}; step++) {{
        top.tick = step % 2;
        top.eval();
    }}
}}
"""


def stimulus():
    rng = random.Random(1)

    def word():
        return rng.choice(CORNERS) if rng.random() < 0.25 else rng.getrandbits(16)

    return "".join(f"{n % 97 == 0:b}{word():016b}{word():016b}\n" for n in range(CYCLES))


def words_of(log, names):
    """The words that each construct gave, from the lines of a bench."""
    rows = [line[2:].lower() for line in log.splitlines() if line.startswith("y ")]
    assert len(rows) == CYCLES, log[-2000:]
    columns = enumerate(reversed(names))
    return {name: [row[16 * n : 16 * n + 16] for row in rows] for n, name in columns}


def in_both_simulators(names, folder):
    """The words of these constructs under GHDL, and those under Verilator."""
    values = {"module": MODULE, "high": 64 * len(names) - 1, "cycles": CYCLES}
    instances = "".join(INSTANCE.format(n=n, name=name) for n, name in enumerate(names))
    top = TOP.format(instances=instances, **values)
    vhdl, verilog = folder / "vhdl", folder / "verilog"
    files = {
        "constructs.vhd": constructs.source(names),
        "bench.vhd": top + VHDL_BENCH.format(**values),
    }
    fill_folder(vhdl, files | constructs.TABLES | {"stimulus.txt": stimulus()})

    design = Sources((Path("constructs.vhd"),), names[0], folder=vhdl)
    converted = verilog_files(synthesized(design, top), MODULE, {n: n for n in ("clk", "x", "y")})
    bench = {"bench.v": VERILOG_BENCH.format(**values), "main.cpp": MAIN.format(**values)}
    fill_folder(verilog, converted | bench | {"stimulus.txt": stimulus()})
    sources = Sources((Path(f"{MODULE}.v"), Path("bench.v")), "bench", folder=verilog)
    model = executable(VERILATOR.tool.find(), sources, verilog, [], main=verilog / "main.cpp")
    actual = run([model, *power_up_arguments(PowerUp())], "Verilator's model", cwd=verilog)

    (folder / "scratch").mkdir()
    sources = Sources(tuple(map(Path, files)), "bench", folder=vhdl)
    libraries = Libraries(GHDL.tool.find(), sources, folder / "scratch")
    expected = run(libraries.command, "GHDL", cwd=libraries.folder)
    return words_of(expected, names), words_of(actual, names)


@pytest.mark.parametrize("group", GROUPS)
def test_every_construct_gives_the_same_words_converted(group, tmp_path):
    names = GROUPS[group]
    expected, actual = in_both_simulators(names, tmp_path)
    assert [name for name in names if len(set(expected[name])) < 3] == []
    assert [name for name in names if actual[name] != expected[name]] == []
