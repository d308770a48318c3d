import pytest

from hermite_cosim.design.sources import Sources
from hermite_cosim.simulators.log import depends_on_signals

VERILOG = """module a #(parameter int DEPTH = 4, parameter logic [3:0] MODE = 0) (input clk, full);
  state_t state;
  always @(posedge clk) state <= next;
  {}
endmodule
"""
VHDL = """entity a is generic (DEPTH : natural); port (clk, full : in bit; x : in bit_vector); end;
architecture b of a is signal state, other : bit;
begin process (clk) begin state <= full; end process;
  {}
end;
"""


@pytest.mark.parametrize(
    ("name", "check", "excused"),
    [
        ("a.sv", "always_comb assert (state != 3);", True),
        ("a.sv", "always @* if (full) $error;", True),
        ("a.sv", "assert property (@(posedge clk) !full);", True),
        ("a.sv", "function f(input x); unique case (x) 1: f = 0; endcase endfunction", True),
        ("a.sv", "initial assert (!full);", False),
        ("a.sv", "initial unique case (MODE) 1: ; endcase", False),
        ("a.sv", 'always_comb if (DEPTH > 2) $error("state is too deep");', False),
        ("a.sv", "always_comb if (MODE) $error; // always, whatever the state", False),
        ("a.sv", "always_comb if (DEPTH <= 2) $error;", False),
        ("a.sv", "always_comb if ($bits(full) != DEPTH) $error;", False),
        ("a.sv", "task check; if (DEPTH > 2) $fatal; endtask", False),
        ("a.vhd", "assert State = '1';", True),
        ("a.vhd", 'process (full) begin if full then report "" severity error; end if;', True),
        ("a.vhd", 'assert DEPTH = 4 report "state";', False),
        ("a.vhd", "assert x'length = DEPTH;", False),
        ("a.vhd", "process begin assert DEPTH = 4; wait; end process;", False),
    ],
)
def test_only_a_check_of_signals_is_excused_before_reset(tmp_path, name, check, excused):
    (tmp_path / name).write_text((VHDL if name.endswith("vhd") else VERILOG).format(check))
    assert depends_on_signals(Sources((tmp_path / name,), "a"), name, 4) is excused
