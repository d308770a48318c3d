// A streaming detector for M = 26, whose stages are joined by FIFOs and stall on back-pressure.
//
// Two lanes take the even and the odd samples. Each forms its 16 x 16 product from three small ones
// (Karatsuba), and rounds it half-even. Coefficients round toward zero and wrap, and the frame's
// flag is an OR that travels with them. Squares are rounded, the ratio is a ROM, and the variance is
// truncated. A non-restoring root finds one bit more than sigma has, to round it. The threshold is
// rounded half-even. One frame is transformed while the one before waits in the FIFOs.

module showahead_fifo #(
    parameter int WIDTH = 8,
    parameter int LOG_DEPTH = 2
) (
    input  logic             clock,
    input  logic             reset_n,
    input  logic             push,
    input  logic [WIDTH-1:0] data,
    output logic             full,
    input  logic             pop,
    output logic [WIDTH-1:0] q,
    output logic             empty
);
  logic [WIDTH-1:0] words[2**LOG_DEPTH];
  logic [LOG_DEPTH:0] head, tail;

  assign empty = head == tail;
  assign full = (head ^ tail) == {1'b1, {LOG_DEPTH{1'b0}}};
  assign q = words[head[LOG_DEPTH-1:0]];

  always_ff @(posedge clock) if (push && !full) words[tail[LOG_DEPTH-1:0]] <= data;

  always_ff @(posedge clock)
    if (!reset_n) begin
      head <= '0;
      tail <= '0;
    end else begin
      if (push && !full) tail <= tail + 1'b1;
      if (pop && !empty) head <= head + 1'b1;
    end
endmodule

// x h, rounded half-even from 30 to 18 fraction bits, three enabled cycles later.
module karatsuba_lane (
    input  logic               clock,
    input  logic               enable,
    input  logic signed [15:0] x,
    input  logic signed [15:0] h,
    output logic signed [19:0] rounded
);
  wire signed [7:0] x_high = x[15:8], h_high = h[15:8];
  wire signed [9:0] x_both = 10'(x_high) + $signed({2'b0, x[7:0]});
  wire signed [9:0] h_both = 10'(h_high) + $signed({2'b0, h[7:0]});

  logic signed [15:0] high;
  logic        [15:0] low;
  logic signed [19:0] both;
  logic signed [31:0] product;
  wire signed  [19:0] middle = both - 20'(high) - $signed({4'b0, low});

  wire guard = product[11], sticky = |product[10:0];

  always_ff @(posedge clock)
    if (enable) begin
      high <= x_high * h_high;
      low <= x[7:0] * h[7:0];
      both <= x_both * h_both;
      product <= $signed({high, low}) + (32'(middle) <<< 8);
      rounded <= product[31:12] + 20'(guard && (sticky || product[12]));
    end
endmodule

module transform_stage (
    input  logic               clock,
    input  logic               reset_n,
    input  logic               in_valid,
    output logic               in_ready,
    input  logic signed [15:0] in_sample,
    input  logic               in_gap,
    output logic               out_valid,
    input  logic               out_ready,
    output logic signed [16:0] out_coefficient,
    output logic               out_wrapped,
    output logic               out_last,
    output logic        [ 4:0] out_gaps
);
  localparam int M = 26;

  logic signed [15:0] basis[M*M];
  initial $readmemh("basis.mem", basis);

  typedef struct packed {
    logic       valid;
    logic       first_pair;
    logic       last_pair;
    logic       last_order;
    logic [4:0] gaps;
  } tag_t;

  logic running;
  logic [4:0] loaded, gaps;
  logic [3:0] pair;
  logic [8:0] address;
  wire advance = !out_valid || out_ready;
  wire last_pair = pair == 4'(M / 2 - 1), last_address = address == 9'(M * M / 2 - 1);
  assign in_ready = !running;

  always_ff @(posedge clock)
    if (!reset_n) begin
      {running, loaded, pair, address} <= '0;
    end else if (!running) begin
      if (in_valid) begin
        gaps <= (loaded == 0 ? 5'd0 : gaps) + 5'(in_gap);
        loaded <= loaded == 5'(M - 1) ? 5'd0 : loaded + 5'd1;
        running <= loaded == 5'(M - 1);
      end
    end else if (advance) begin
      pair <= last_pair ? 4'd0 : pair + 4'd1;
      address <= last_address ? 9'd0 : address + 9'd1;
      running <= !last_address;
    end

  wire signed [19:0] term[2];
  for (genvar lane = 0; lane < 2; lane++) begin : lanes
    logic signed [15:0] frame[M/2], x, h;
    always_ff @(posedge clock) begin
      if (in_valid && in_ready && loaded[0] == 1'(lane)) frame[loaded[4:1]] <= in_gap ? '0 : in_sample;
      if (advance) begin
        x <= frame[pair];
        h <= basis[{address, 1'(lane)}];
      end
    end
    karatsuba_lane multiplier (.clock, .enable(advance), .x, .h, .rounded(term[lane]));
  end

  tag_t tag[5];
  logic signed [24:0] sum;
  wire signed  [20:0] chopped = sum[24:4] + 21'(sum[24] && sum[3:0] != 0);

  always_ff @(posedge clock) begin
    if (advance) begin
      tag[0] <= {running, pair == 0, last_pair, last_address, gaps};
      for (int i = 1; i < 5; i++) tag[i] <= tag[i-1];
      sum <= (tag[3].first_pair ? 25'sd0 : sum) + 25'(term[0]) + 25'(term[1]);
      out_valid <= tag[4].valid && tag[4].last_pair;
      out_coefficient <= chopped[16:0];
      out_wrapped <= chopped != 21'($signed(chopped[16:0]));
      out_last <= tag[4].last_order;
      out_gaps <= tag[4].gaps;
    end
    if (!reset_n) begin
      for (int i = 0; i < 5; i++) tag[i] <= '0;
      out_valid <= 1'b0;
    end
  end
endmodule

// It needs 24 cycles after a frame's last coefficient, far fewer than the next frame takes to load.
module threshold_stage (
    input  logic               clock,
    input  logic               reset_n,
    input  logic               take,
    input  logic signed [16:0] coefficient,
    input  logic               wrapped,
    input  logic               last,
    input  logic        [ 4:0] gaps,
    output logic               done,
    output logic        [16:0] threshold,
    output logic               overflow
);
  localparam logic [11:0] KAPPA = 12'd3435;
  localparam logic [19:0] FLOOR = 20'd33;

  logic [15:0] ratios[27];
  initial $readmemh("ratio.mem", ratios);

  logic signed [33:0] square;
  logic [24:0] energy;
  logic [15:0] ratio;
  logic square_valid, fresh;
  logic [22:0] token;  // a single 1 that walks through the steps

  wire  [40:0] variance = energy * ratio;
  logic [35:0] radicand;
  logic [20:0] remainder;
  logic [17:0] root;
  wire  [20:0] brought = {remainder[18:0], radicand[35:34]};
  wire  [20:0] next_remainder = remainder[20] ? brought + {1'b0, root, 2'b11} : brought - {1'b0, root, 2'b01};

  logic [16:0] sigma;
  logic [28:0] scaled;
  wire  [29:0] biased = 30'(scaled) + 30'd511 + 30'(scaled[10]);
  wire  [19:0] raised = biased[29:10] < FLOOR ? FLOOR : biased[29:10];

  assign done = token[22];
  assign threshold = |raised[19:17] ? '1 : raised[16:0];

  always_ff @(posedge clock) begin
    square_valid <= take;
    token <= {token[21:0], take && last};
    if (take) begin
      square <= coefficient * coefficient;
      ratio <= ratios[gaps];
      overflow <= wrapped || (overflow && !fresh);
      fresh <= last;
    end
    if (square_valid) energy <= energy + 25'(square[32:12]) + 25'(square[11]);
    if (token[1]) begin
      radicand <= {1'b0, variance[40:8], 2'b00};
      {energy, remainder, root} <= '0;
    end
    if (|token[19:2]) begin
      radicand <= radicand << 2;
      remainder <= next_remainder;
      root <= {root[16:0], !next_remainder[20]};
    end
    if (token[20]) sigma <= root[17:1] + 17'(root[0]);
    if (token[21]) scaled <= sigma * KAPPA;
    if (!reset_n) begin
      {square_valid, token, energy} <= '0;
      fresh <= 1'b1;
    end
  end
endmodule

module detector (
    input  logic        clock,
    input  logic        reset_n,
    input  logic        sink_valid,
    output logic        sink_ready,
    input  logic [15:0] sink_data,
    input  logic        sink_error,
    output logic        source_valid,
    input  logic        source_ready,
    output logic        source_eop,
    output logic [16:0] source_data,
    output logic [16:0] source_threshold,
    output logic        source_detected,
    output logic        source_overflow
);
  logic samples_full, samples_empty, sample_ready, gap;
  logic [15:0] sample;
  assign sink_ready = !samples_full;
  showahead_fifo #(.WIDTH(17), .LOG_DEPTH(2)) samples (
      .clock, .reset_n,
      .push(sink_valid), .data({sink_error, sink_data}), .full(samples_full),
      .pop(sample_ready), .q({gap, sample}), .empty(samples_empty)
  );

  logic valid, wrapped, last, coefficients_full, coefficients_empty;
  logic [16:0] coefficient;
  logic [ 4:0] gaps;
  transform_stage transform (
      .clock, .reset_n,
      .in_valid(!samples_empty), .in_ready(sample_ready), .in_sample(sample), .in_gap(gap),
      .out_valid(valid), .out_ready(!coefficients_full), .out_coefficient(coefficient),
      .out_wrapped(wrapped), .out_last(last), .out_gaps(gaps)
  );

  wire sent = source_valid && source_ready;
  showahead_fifo #(.WIDTH(18), .LOG_DEPTH(5)) coefficients (
      .clock, .reset_n,
      .push(valid), .data({last, coefficient}), .full(coefficients_full),
      .pop(sent), .q({source_eop, source_data}), .empty(coefficients_empty)
  );

  logic done, overflow, verdicts_empty;
  logic [16:0] threshold;
  threshold_stage noise (
      .clock, .reset_n, .take(valid && !coefficients_full),
      .coefficient, .wrapped, .last, .gaps, .done, .threshold, .overflow
  );

  // The coefficients' FIFO holds the ends of at most two frames, so this one is never overrun.
  showahead_fifo #(.WIDTH(18), .LOG_DEPTH(1)) verdicts (
      .clock, .reset_n,
      .push(done), .data({overflow, threshold}), .full(),
      .pop(sent && source_eop), .q({source_overflow, source_threshold}), .empty(verdicts_empty)
  );

  wire [16:0] magnitude = source_data[16] ? -source_data : source_data;
  assign source_valid = !coefficients_empty && !verdicts_empty;
  assign source_detected = magnitude > source_threshold;
endmodule
