// Sends random frames through hermite_detector, and checks every output word against its C model.
// The sizes come from the model's package, so it fits any formats and any length.

module testbench;
  import hermite_detector_model_pkg::*;

  parameter int FRAMES = 200;
  // A stream that rests for longer than one lane takes for a frame has hung.
  localparam int TIMEOUT_CYCLES = LENGTH * LENGTH + 10_000;

  localparam int IN_WIDTH = SAMPLE_WIDTH < 8 ? 8 : 1 << $clog2(SAMPLE_WIDTH);
  localparam int OUT_WIDTH = COEFFICIENT_WIDTH < 8 ? 8 : 1 << $clog2(COEFFICIENT_WIDTH);

  typedef struct packed {
    logic [SAMPLE_WIDTH-1:0] sample;
    logic missing;
    logic last;
  } input_word;

  typedef struct packed {
    logic [OUT_WIDTH-1:0] coefficient;
    logic [COEFFICIENT_WIDTH-1:0] threshold;  // TUSER, from here down to `detected`
    logic [11:0] order;
    logic zero;
    logic framing_error;
    logic overflow;
    logic detected;
    logic last;
  } output_word;

  logic aclk = 0, aresetn = 0;
  logic in_valid = 0, in_ready, out_valid, out_ready = 0;
  input_word in;
  output_word out;

  hermite_detector dut (
    .aclk,
    .aresetn,
    .s_axis_tdata  (IN_WIDTH'(in.sample)),
    .s_axis_tuser  (in.missing),
    .s_axis_tlast  (in.last),
    .s_axis_tvalid (in_valid),
    .s_axis_tready (in_ready),
    .m_axis_tdata  (out.coefficient),
    .m_axis_tuser  (out[COEFFICIENT_WIDTH+16:1]),
    .m_axis_tlast  (out.last),
    .m_axis_tvalid (out_valid),
    .m_axis_tready (out_ready)
  );

  input_word to_send[$];
  output_word expected[$];
  int checked = 0, quiet_cycles = 0;

  // Queues a random frame, and the words that the model says it must give.
  function automatic void add_frame();
    longint samples[LENGTH], coefficients[ORDERS];
    byte unsigned missing[LENGTH], detected[ORDERS];
    longint unsigned threshold;
    int overflow;
    // Few gaps give a low threshold, so that some orders are detected and some are not.
    int gap_share = $urandom_range(100) >> $urandom_range(5);
    int spare_bits = 64 - SAMPLE_WIDTH + $urandom_range(SAMPLE_WIDTH - 1) / 2;

    foreach (samples[m]) begin
      samples[m] = $signed({$urandom, $urandom}) >>> spare_bits;
      missing[m] = 8'($urandom_range(99) < gap_share);
      to_send.push_back('{SAMPLE_WIDTH'(samples[m]), missing[m] != 0, m == LENGTH - 1});
    end

    overflow = hermite_detector_model(samples, missing, coefficients, detected, threshold);

    foreach (coefficients[p])
      expected.push_back('{
        coefficient: OUT_WIDTH'(coefficients[p]),
        threshold: COEFFICIENT_WIDTH'(threshold),
        order: 12'(p),
        zero: 0,
        framing_error: 0,
        overflow: overflow != 0,
        detected: detected[p] != 0,
        last: p == ORDERS - 1
      });
  endfunction

  initial repeat (FRAMES) add_frame();
  initial forever #5 aclk = !aclk;
  initial #22 aresetn = 1;

  // The driver, which idles and stalls at random.
  always @(posedge aclk) if (aresetn) begin
    if (!in_valid || in_ready) begin
      in_valid <= 0;
      if (to_send.size() > 0 && $urandom_range(3) != 0) begin
        in <= to_send.pop_front();
        in_valid <= 1;
      end
    end
    out_ready <= $urandom_range(3) != 0;
  end

  // The scoreboard. It passes only after a quiet spell, so that a word too many shows too.
  always @(posedge aclk) if (aresetn) begin
    quiet_cycles <= quiet_cycles + 1;
    if (out_valid !== 0 && out_ready) begin
      if (expected.size() == 0) $fatal(1, "FAIL: a word came after the last frame");
      if (out_valid !== 1 || out !== expected[0])
        $fatal(1, "FAIL: frame %0d, order %0d: got %h, and the model gives %h",
               checked / ORDERS, checked % ORDERS, out, expected[0]);
      expected.delete(0);
      checked <= checked + 1;
      quiet_cycles <= 0;
    end else if (quiet_cycles == TIMEOUT_CYCLES) begin
      if (checked == 0 || checked != FRAMES * ORDERS)
        $fatal(1, "FAIL: only %0d of %0d words came", checked, FRAMES * ORDERS);
      $display("PASS: %0d frames match the C model", FRAMES);
      $finish;
    end
  end

endmodule
