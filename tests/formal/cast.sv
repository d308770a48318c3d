// The cast, against inequalities between its input and its result.
module harness (
    input clk, rst,
    input signed [`SOURCE-1:0] value,
    input signed [63:0] n  // Any integer.
);
  localparam signed [127:0] UNIT = 128'sd2 ** `DROPPED, SPAN = 128'sd2 ** `TARGET;
  localparam signed [127:0] LOWEST = -SPAN / 2 + (`OVERFLOW == "symmetric" ? 1 : 0), HIGHEST = SPAN / 2 - 1;

  wire signed [`TARGET-1:0] result;
  wire outside;
  cast dut (.clk(clk), .rst(rst), .value(value), .result(result), .outside(outside));

  reg signed [`SOURCE-1:0] entered, x;
  reg filled = 0, due = 0;
  always @(posedge clk) {x, entered, due, filled} <= {entered, value, filled && !rst, !rst};

  // n is x / UNIT, rounded. For each x, exactly one n is.
  wire signed [127:0] error = n * UNIT - x;
  wire tie = 2 * error == UNIT || 2 * error == -UNIT;
  reg rounds_to_n;
  always @* case (`ROUNDING)
    "floor": rounds_to_n = -UNIT < error && error <= 0;
    "toward-zero": rounds_to_n = x < 0 ? 0 <= error && error < UNIT : -UNIT < error && error <= 0;
    "half-up": rounds_to_n = -UNIT < 2 * error && 2 * error <= UNIT;
    "half-even": rounds_to_n = -UNIT < 2 * error && 2 * error < UNIT || tie && n % 2 == 0;
    "ceiling": rounds_to_n = 0 <= error && error < UNIT;
    "half-away": rounds_to_n = -UNIT < 2 * error && 2 * error < UNIT || tie && (error < 0) == (x < 0);
    default: rounds_to_n = 0;
  endcase

  always @* if (due && rounds_to_n) begin
    right_flag: assert (outside == (n < LOWEST || n > HIGHEST));
    if (LOWEST <= n && n <= HIGHEST) right_inside: assert (result == n);
    else if (`OVERFLOW == "wrap") right_wrap: assert ((n - result) % SPAN == 0);
    else right_limit: assert (result == (n < 0 ? LOWEST : HIGHEST));

`ifdef NARROW
    cover (n < LOWEST);
    cover (n > HIGHEST);
`endif
    cover (!outside && tie && x < 0);
    cover (!outside && tie && x > 0);
  end
endmodule
