"""Forward transforms at M = 4 in plain Verilog, with each kind of protocol."""

from pathlib import Path

import numpy as np

import reference
from hermite_model import Config

CONFIG = Config(length=4, rounding="floor")
FLAGS = "--top t --length 4 --rounding floor --simulator icarus --frames 60"
TABLE = np.ravel(reference.datapath_table(CONFIG, "half-even")).tolist()

SUM = """
  reg signed [17:0] h [0:15];
  initial $readmemh("basis.mem", h);
  reg signed [15:0] y [0:3];
  function [23:0] coefficient(input [1:0] p);
    reg signed [35:0] sum;
    begin
      sum = h[4*p] * y[0] + h[4*p+1] * y[1] + h[4*p+2] * y[2] + h[4*p+3] * y[3];
      coefficient = sum[35:12];
    end
  endfunction
"""

STREAM = f"""
module core (
    input clk, rst, iv, output ir, input [15:0] x, output ov, input ordy, output reg [23:0] c);
  {SUM}
  reg [3:0] n;
  assign ir = n < 4 && !rst;
  assign ov = n > 4 && !rst;
  always @(posedge clk) begin
    if (iv && ir) y[n] <= x;
    if (n == 4 || ov && ordy) c <= coefficient(n);
    if (iv && ir || n == 4 || ov && ordy) n <= n == 8 ? 0 : n + 1;
    if (rst) n <= 0;
  end
endmodule
"""
STREAM_MAP = """clock = "clk"
reset = "rst"
input = {valid = "iv", ready = "ir", sample = "x"}
output = {valid = "ov", ready = "ordy", coefficient = "c"}
"""

# It is deaf for DEAF cycles after each frame.
FREE_RUNNING = f"""
module t #(parameter DEAF = 0) (input clk, rst, iv, input [15:0] x, output ov, output [23:0] c);
  {SUM}
  reg [1:0] n;
  reg [3:0] ended, left;
  reg [95:0] results;
  wire takes = iv && !(ended & (1 << DEAF) - 1);
  assign ov = left[0] && !rst;
  assign c = results[23:0];
  always @(posedge clk) begin
    if (takes) begin y[n] <= x; n <= n + 1; end
    ended <= {{ended, takes && n == 3}};
    left <= ended[0] ? 15 : left >> 1;
    results <= ended[0] ? {{coefficient(3), coefficient(2), coefficient(1), coefficient(0)}}
                        : results >> 24;
    if (rst) {{n, ended, left}} <= 0;
  end
endmodule
"""
FREE_RUNNING_MAP = """clock = "clk"
reset = "rst"
input = {valid = "iv", sample = "x"}
output = {valid = "ov", coefficient = "c"}
"""

# It takes 4 cycles for each order, and raises done EARLY cycles too soon. LAST is the last order.
ADDRESSED = f"""
module t #(parameter LATENCY = 1, EARLY = 0, LEVEL = 0, LAST = 3, STRAY = 0) (
    input clk, rst, wr_en, start, input [1:0] addr, input [15:0] wr_data,
    output reg done, output [23:0] rd_data);
  {SUM}
  reg [4:0] n;
  wire [1:0] order = n[3:2] + LAST + 1;
  reg [23:0] results [0:3], first, second;
  assign rd_data = LATENCY == 0 ? results[addr] : LATENCY == 1 ? first : second;
  always @(posedge clk) begin
    if (wr_en) y[addr] <= wr_data;
    if (start || n < 16) n <= start ? 0 : n + 1;
    if (n < 16 && &n[1:0]) results[order] <= coefficient(order);
    done <= n == 15 - EARLY || LEVEL && done && !start || STRAY && wr_en && addr == 1;
    {{second, first}} <= {{first, results[addr]}};
    if (rst) {{n, done}} <= {{5'd16, 1'b0}};
  end
endmodule
"""
ADDRESSED_MAP = """clock = "clk"
reset = "rst"
input = {valid = "wr_en", address = "addr", sample = "wr_data", start = "start"}
output = {done = "done", address = "addr", coefficient = "rd_data", read_latency = 1}
"""


def write(files):
    """The files, and the table in the working folder unless they say where it goes."""
    table = "".join(f"{word & 0x3FFFF:05x}\n" for word in TABLE)
    for name, text in (files if None in files.values() else {"basis.mem": None} | files).items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(table if text is None else text)
