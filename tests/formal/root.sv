// The serial root, for any x, any stalls and any resets, word after word.
module harness (input clk, rst, valid, ready, input [`X-1:0] x);
  wire taken, done;
  wire [`Q-1:0] q;
  root dut (
      .clk(clk), .rst(rst), .input_valid(valid), .input_ready(taken), .input_payload(x),
      .output_valid(done), .output_ready(ready), .output_payload(q)
  );

  reg [`X-1:0] x_before;
  reg [5:0] waited = 0;  // Cycles for which x has been on offer, up to the latency.
  always @(posedge clk) begin
    x_before <= x;
    waited <= rst || !valid || taken ? 0 : waited + (waited < `LATENCY);
  end

  wire [`X+3:0] low = q, high = q + 1;
  always @* begin
    if (waited) assume (valid && x == x_before);  // The source keeps the stream's rules.
    on_time: assert (done == (waited == `LATENCY));
    taken_as_the_root_leaves: assert (taken == (done && ready));
    if (done) begin
      not_too_large: assert (low * low * `DIVISOR <= x);
      not_too_small: assert (x < high * high * `DIVISOR);
    end
    cover (done && x == 0);
    cover (done && &x);
  end

  // Lemmas, which make the rest inductive.
  `PROBES
  always @* begin
    assert (waited <= `LATENCY && core.idle == (waited == 0));
    assert (core.running == (waited && !done) && core.step == (core.running ? waited - 1 : 0));
  end
endmodule
