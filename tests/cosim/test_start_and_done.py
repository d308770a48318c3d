"""A design that is loaded, started and read must heed every port that its map names."""

import pytest

from small_designs import FLAGS, SUM, write

DESIGN = f"""
module t (input clk, rst, wr_en, start, input [1:0] wr_addr, rd_addr, input [15:0] wr_data,
          output flag, output reg [23:0] rd_data);
  {SUM}
  reg [4:0] n = 16;
  reg [1:0] writes;
  reg done = 0;
  reg [23:0] results [0:3];
  wire go = start;
  assign flag = done;
  always @(posedge clk) begin
    if (wr_en) begin y[wr_addr] <= wr_data; writes <= writes + 1; end
    if (go || n < 16) n <= go ? 0 : n + 1;
    if (n < 16) results[n[3:2]] <= coefficient(n[3:2]);
    done <= n == 15 || done && !go;
    rd_data <= results[rd_addr];
    if (rst) begin n <= 16; writes <= 0; done <= 0; end
  end
endmodule
"""
MAP = """clock = "clk"
reset = "rst"
input = {valid = "wr_en", address = "wr_addr", sample = "wr_data", start = "start"}
output = {done = "flag", address = "rd_addr", coefficient = "rd_data", read_latency = 1}
"""
COUNTS_ITS_WRITES = "y[wr_addr]", "y[writes]"
KEEPS_DONE = "writes <= 0; done <= 0;", "writes <= 0;"
SHOWS_IDLE = "flag = done", "flag = n == 16"
STARTS_ITSELF = "go = start", "go = wr_en && writes == 3"
INVERTS = "flag = done", "flag = !done"


@pytest.mark.parametrize(
    ("changes", "map_change", "message"),
    [
        ([], (), "PASS"),
        ([COUNTS_ITS_WRITES], (), "written out of order"),
        ([COUNTS_ITS_WRITES], ('address = "wr_addr", ', ""), "PASS"),
        ([("y[wr_addr]", "y[rd_addr]")], (), "First mismatch"),
        ([("results[rd_addr]", "results[wr_addr]")], (), "First mismatch"),
        ([KEEPS_DONE], (), "flag is not low after a reset"),
        ([KEEPS_DONE, INVERTS], ('"flag"', '"!flag"'), "same level after every reset"),
        ([INVERTS], ('"flag"', '"!flag"'), "PASS"),
        ([SHOWS_IDLE], (), "map it as idle"),
        ([SHOWS_IDLE], ("done =", "idle ="), "PASS"),
        ([STARTS_ITSELF, ("done && !go", "0")], (), "flag rose with no start"),
    ],
)
def test_verdict(hermite, changes, map_change, message):
    source = DESIGN
    for right, wrong in changes:
        assert right in source
        source = source.replace(right, wrong)
    write({"t.v": source, "ports.toml": MAP.replace(*map_change) if map_change else MAP})
    run = hermite(*f"verify --rtl t.v --ports ports.toml {FLAGS} --frames 150".split())
    assert (run.status, message in run.out) == (message != "PASS", True), run


@pytest.mark.parametrize(("highest_order", "passes"), [(0, True), (1, True), (2, False)])
def test_only_the_orders_up_to_the_highest_are_read(hermite, highest_order, passes):
    source = DESIGN.replace("rd_data <= results[rd_addr]", "rd_data <= results[rd_addr[0]]")
    if passes:
        source = source.replace("wr_addr, rd_addr,", "wr_addr, input [0:0] rd_addr,")
    write({"t.v": source, "ports.toml": MAP})
    flags = f"{FLAGS} --frames 150 --highest-order {highest_order}"
    run = hermite(*f"verify --rtl t.v --ports ports.toml {flags}".split())
    assert (run.status, "index 2" in run.out) == (not passes, not passes), run
