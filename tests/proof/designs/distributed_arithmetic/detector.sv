// A detector for M = 16 whose transform is distributed arithmetic, with no multiplier.
//
// The samples rotate in place, the sign bit first. In each cycle one bit of each addresses four
// tables of subset sums, so an order takes as many cycles as a sample has bits. Coefficients round
// toward zero and saturate. Squares are rounded, and their sum saturates. The ratio is a case
// statement, the root is an unrolled non-restoring array, the threshold is rounded up, and a
// coefficient that equals it is detected. The results wait in a shift register, and each word is
// packed into one bus.

module detector (
  input  logic        clock,
  input  logic        reset,
  input  logic        rx_valid,
  output logic        rx_ready,
  input  logic [10:0] rx_word,   // {missing, sample}
  output logic        tx_valid,
  input  logic        tx_ready,
  output logic [25:0] tx_word    // {overflow, detected, threshold, coefficient}
);
  localparam int N = 16;
  localparam int BITS = 10;
  localparam logic [9:0] KAPPA = 10'd874;
  localparam logic [11:0] FLOOR = 12'd8;

  // G / 240 in UQ-3.15, to nearest
  function automatic logic [11:0] ratio_of(input logic [4:0] g);
    case (g)
      5'd1:    return 12'd137;
      5'd2:    return 12'd273;
      5'd3:    return 12'd410;
      5'd4:    return 12'd546;
      5'd5:    return 12'd683;
      5'd6:    return 12'd819;
      5'd7:    return 12'd956;
      5'd8:    return 12'd1092;
      5'd9:    return 12'd1229;
      5'd10:   return 12'd1365;
      5'd11:   return 12'd1502;
      5'd12:   return 12'd1638;
      5'd13:   return 12'd1775;
      5'd14:   return 12'd1911;
      5'd15:   return 12'd2048;
      5'd16:   return 12'd2185;
      default: return 12'd0;
    endcase
  endfunction

  function automatic logic [11:0] square_root(input logic [23:0] x);
    logic [14:0] r;
    logic [11:0] q;
    logic        subtract;
    r = '0;
    q = '0;
    for (int i = 11; i >= 0; i--) begin
      subtract = !r[14];
      r = {r[12:0], x[2*i+:2]} + ({1'b0, q, !subtract, 1'b1} ^ {15{subtract}}) + 15'(subtract);
      q = {q[10:0], !r[14]};
    end
    return q;
  endfunction

  // One-hot phases
  logic receiving, slicing, closing, weighing, rooting, scaling, sending;

  logic [3:0] index;  // of a sample, then of an order, then of a word
  logic [3:0] slice;
  logic [4:0] gaps;

  wire take       = receiving && rx_valid;
  wire give       = sending && tx_ready;
  wire last_index = &index;
  wire last_slice = slice == 4'(BITS - 1);

  always_ff @(posedge clock) begin
    if (reset) begin
      {receiving, slicing, closing, weighing, rooting, scaling, sending} <= 7'b1000000;
      index <= '0;
      slice <= '0;
      gaps  <= '0;
    end else begin
      receiving <= (receiving && !(take && last_index)) || (give && last_index);
      slicing   <= (take && last_index) || (slicing && !last_slice) || (closing && !last_index);
      closing   <= slicing && last_slice;
      weighing  <= closing && last_index;
      rooting   <= weighing;
      scaling   <= rooting;
      sending   <= scaling || (sending && !(give && last_index));

      if (take || closing || give) index <= index + 4'd1;
      if (slicing) slice <= last_slice ? '0 : slice + 4'd1;
      if (take) gaps <= gaps + 5'(rx_word[10]);
      else if (weighing) gaps <= '0;
    end
  end

  logic [N-1:0][BITS-1:0] y;
  logic [N-1:0]           top_bits;

  always_ff @(posedge clock) begin
    if (take) y <= {rx_word[10] ? 10'd0 : rx_word[9:0], y[N-1:1]};
    else if (slicing) for (int m = 0; m < N; m++) y[m] <= {y[m][BITS-2:0], y[m][BITS-1]};
  end

  // The address is {order, group of four samples, one bit of each}.
  logic signed [13:0] subset_sums[N*4*16];
  logic signed [15:0] slice_sum;
  logic signed [25:0] sum;

  initial $readmemh("basis_sums.mem", subset_sums);

  always_comb begin
    for (int m = 0; m < N; m++) top_bits[m] = y[m][BITS-1];
    slice_sum = '0;
    for (int g = 0; g < 4; g++) slice_sum += 16'(subset_sums[{index, 2'(g), top_bits[4*g+:4]}]);
  end

  always_ff @(posedge clock) begin
    if (slicing) sum <= slice == 0 ? -26'(slice_sum) : (sum <<< 1) + 26'(slice_sum);
  end

  logic signed [14:0] truncated;
  logic               fits;
  logic signed [11:0] c;
  logic signed [23:0] c_squared;
  logic        [19:0] more_energy;
  logic        [18:0] energy;

  always_comb begin
    truncated = sum[25:11];
    if (sum < 0 && sum[10:0] != 0) truncated++;
    fits        = &truncated[14:11] || ~|truncated[14:11];
    c           = fits ? truncated[11:0] : sum < 0 ? 12'h800 : 12'h7ff;
    c_squared   = c * c + 24'sd8;
    more_energy = 20'(energy) + c_squared[23:4];
  end

  logic [N-1:0][11:0] queue;
  logic [N-1:0]       clipped;
  logic [30:0]        variance;
  logic [11:0]        sigma, threshold;
  logic [21:0]        raised;

  assign raised = sigma * KAPPA + 22'd1023;

  always_ff @(posedge clock) begin
    if (closing || give) queue <= {c, queue[N-1:1]};
    if (closing) clipped <= {!fits, clipped[N-1:1]};

    if (receiving) energy <= '0;
    else if (closing) energy <= more_energy[18:0] | {19{more_energy[19]}};

    if (weighing) variance <= energy * ratio_of(gaps);
    if (rooting) sigma <= square_root(variance[30:7]);
    if (scaling) threshold <= raised[21:10] < FLOOR ? FLOOR : raised[21:10];
  end

  logic [11:0] size;

  assign size     = queue[0][11] ? -queue[0] : queue[0];
  assign rx_ready = receiving;
  assign tx_valid = sending;
  assign tx_word  = {|clipped, size >= threshold, threshold, queue[0]};
endmodule
