// A folded detector for M = 24 with four lanes, for 24-bit samples on 18 x 18 multipliers.
//
// Each product is split in two, and a lane sums the halves apart and joins them once an order.
// The squares are split as well. Coefficients round half away from zero and saturate symmetrically.
// Sigma includes the samples' own noise (`noise_rms`). Its radicand is divided by M (M-1) a hex
// digit a cycle, and sigma saturates if the quotient is too wide for the non-restoring root.
// The next frame is loaded while this one's threshold is found and its words are sent.

module split_lane #(
    parameter bit ODD = 1'b0
) (
    input  logic               clk_i,
    input  logic               clear_i,
    input  logic               add_i,    // two cycles after the operands
    input  logic signed [23:0] left_i,
    input  logic signed [23:0] right_i,
    input  logic signed [17:0] entry_i,
    output logic signed [46:0] sum_o
);
  logic signed [24:0] term_q;
  logic signed [17:0] entry_q;
  logic signed [25:0] high_q;
  logic signed [35:0] low_q;
  logic signed [29:0] high_sum_q;
  logic signed [39:0] low_sum_q;

  always_ff @(posedge clk_i) begin
    term_q  <= ODD ? left_i - right_i : left_i + right_i;
    entry_q <= entry_i;

    high_q <= $signed(term_q[24:17]) * entry_q;
    low_q  <= $signed({1'b0, term_q[16:0]}) * entry_q;

    if (clear_i) begin
      high_sum_q <= '0;
      low_sum_q  <= '0;
    end else if (add_i) begin
      high_sum_q <= high_sum_q + 30'(high_q);
      low_sum_q  <= low_sum_q + 40'(low_q);
    end
  end

  assign sum_o = $signed({high_sum_q, 17'b0}) + 47'(low_sum_q);
endmodule

// The root is ready 20 cycles after the one in which load_i is high, and then holds.
module nonrestoring_root (
    input  logic        clk_i,
    input  logic        load_i,
    input  logic [39:0] radicand_i,
    output logic [19:0] root_o,
    output logic        done_o
);
  logic [39:0] digits_q;
  logic [22:0] rest_q, rest_d;
  logic [ 4:0] left_q;

  always_comb begin
    if (rest_q[22]) rest_d = {rest_q[20:0], digits_q[39:38]} + {1'b0, root_o, 2'b11};
    else rest_d = {rest_q[20:0], digits_q[39:38]} - {1'b0, root_o, 2'b01};
  end

  always_ff @(posedge clk_i) begin
    if (load_i) begin
      digits_q <= radicand_i;
      rest_q   <= '0;
      root_o   <= '0;
      left_q   <= 5'd20;
    end else if (!done_o) begin
      digits_q <= digits_q << 2;
      rest_q   <= rest_d;
      root_o   <= {root_o[18:0], ~rest_d[22]};
      left_q   <= left_q - 5'd1;
    end
  end

  assign done_o = left_q == '0;
endmodule

module detector (
    input  logic        clk_i,
    input  logic        rst_ni,
    input  logic        valid_i,
    output logic        ready_o,
    input  logic [23:0] sample_i,
    input  logic        missing_i,
    output logic        valid_o,
    input  logic        ready_i,
    output logic [23:0] coefficient_o,
    output logic [23:0] threshold_o,
    output logic        detected_o,
    output logic        overflow_o
);
  localparam int Length = 24;
  localparam int Half = Length / 2;
  localparam int Lanes = 4;
  localparam logic [13:0] Divisor = 14'(Length * (Length - 1));
  localparam logic [16:0] Kappa = 17'd115381;
  localparam logic [55:0] Nu = 56'd17178;
  localparam logic [55:0] NoiseStep = Nu * Nu * 56'(Length - 1);
  localparam logic [22:0] Largest = '1;

  typedef enum logic [3:0] {
    StIdle, StPass, StFlush, StUnload, StEnergy, StRadicand, StDivide, StLoadRoot, StRoot, StSend
  } state_e;

  state_e state_q;

  // Input buffer
  logic [23:0] frame_q[Length];
  logic [ 4:0] filled_q, new_gaps_q, gaps_q;
  logic        release_frame;

  assign ready_o = filled_q != 5'(Length);

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      filled_q   <= '0;
      new_gaps_q <= '0;
    end else if (release_frame) begin
      filled_q   <= '0;
      new_gaps_q <= '0;
    end else if (valid_i && ready_o) begin
      filled_q   <= filled_q + 5'd1;
      new_gaps_q <= new_gaps_q + 5'(missing_i);
    end
  end

  always_ff @(posedge clk_i) begin
    if (valid_i && ready_o) frame_q[filled_q] <= sample_i & {24{~missing_i}};
  end

  // Transform. A pass gives four orders, so each lane's orders have one parity.
  logic [17:0] table_rom[Length*Half];
  initial $readmemh("half_basis.mem", table_rom);

  logic        [ 4:0] order_q;
  logic        [ 3:0] step_q;
  logic        [ 1:0] add_q;
  logic signed [46:0] lane_sum[Lanes];
  logic               last_order;

  assign last_order    = order_q == 5'(Length - 1);
  assign release_frame = state_q == StUnload && last_order;

  for (genvar l = 0; l < Lanes; l++) begin : gen_lanes
    split_lane #(
        .ODD(l % 2 == 1)
    ) u_lane (
        .clk_i,
        .clear_i(state_q == StPass && step_q == '0),
        .add_i  (add_q[1]),
        .left_i (frame_q[5'(step_q)]),
        .right_i(frame_q[5'(Length-1)-5'(step_q)]),
        .entry_i(table_rom[{order_q[4:2], 2'(l)}*Half+step_q]),
        .sum_o  (lane_sum[l])
    );
  end

  // Both the rounding and the saturation are symmetric, so they work on the magnitude.
  logic        negative, too_large;
  logic [46:0] sum_abs;
  logic [27:0] rounded_abs;
  logic [22:0] magnitude;

  always_comb begin
    negative    = lane_sum[order_q[1:0]][46];
    sum_abs     = negative ? -lane_sum[order_q[1:0]] : lane_sum[order_q[1:0]];
    rounded_abs = sum_abs[46:19] + 28'(sum_abs[18]);
    too_large   = rounded_abs > 28'(Largest);
    magnitude   = too_large ? Largest : rounded_abs[22:0];
  end

  logic [23:0] result_q[Length];  // sign and magnitude
  logic [10:0] upper_q;
  logic [11:0] lower_q;
  logic        square_valid_q;
  logic [21:0] upper_square;
  logic [22:0] cross_term;
  logic [23:0] lower_square;
  logic [50:0] energy_q;

  assign upper_square = upper_q * upper_q;
  assign cross_term   = upper_q * lower_q;
  assign lower_square = lower_q * lower_q;

  // Noise level
  logic [55:0] number_q;
  logic [ 9:0] remainder_q;
  logic [13:0] partial;
  logic [19:0] root, sigma;
  logic        root_done;
  logic [36:0] level;

  assign partial = {remainder_q, number_q[55:52]};
  assign sigma   = |number_q[55:40] ? '1 : root;
  assign level   = sigma * Kappa;

  nonrestoring_root u_root (
      .clk_i,
      .load_i    (state_q == StLoadRoot),
      .radicand_i(number_q[39:0]),
      .root_o    (root),
      .done_o    (root_done)
  );

  always_ff @(posedge clk_i or negedge rst_ni) begin
    if (!rst_ni) begin
      state_q <= StIdle;
      order_q <= '0;
      step_q  <= '0;
      add_q   <= '0;
    end else begin
      add_q <= {add_q[0], state_q == StPass};
      case (state_q)
        StIdle: if (!ready_o) state_q <= StPass;
        StPass: begin
          step_q <= step_q + 4'd1;
          if (step_q == 4'(Half - 1)) begin
            step_q  <= '0;
            state_q <= StFlush;
          end
        end
        StFlush: if (!add_q[0]) state_q <= StUnload;
        StUnload: begin
          order_q <= last_order ? '0 : order_q + 5'd1;
          if (last_order) state_q <= StEnergy;
          else if (&order_q[1:0]) state_q <= StPass;
        end
        StEnergy: state_q <= StRadicand;
        StRadicand: state_q <= StDivide;
        StDivide: begin
          step_q <= step_q + 4'd1;
          if (step_q == 4'd13) begin
            step_q  <= '0;
            state_q <= StLoadRoot;
          end
        end
        StLoadRoot: state_q <= StRoot;
        StRoot: if (root_done) state_q <= StSend;
        StSend:
        if (ready_i) begin
          order_q <= last_order ? '0 : order_q + 5'd1;
          if (last_order) state_q <= StIdle;
        end
        default: state_q <= StIdle;
      endcase
    end
  end

  always_ff @(posedge clk_i) begin
    {upper_q, lower_q} <= magnitude;
    square_valid_q     <= state_q == StUnload;
    if (square_valid_q) begin
      energy_q <= energy_q + 51'({upper_square, lower_square}) + 51'({cross_term, 13'b0});
    end

    case (state_q)
      StIdle: begin
        gaps_q     <= new_gaps_q;
        energy_q   <= '0;
        overflow_o <= 1'b0;
      end
      StUnload: begin
        result_q[order_q] <= {negative, magnitude};
        if (too_large) overflow_o <= 1'b1;
      end
      StRadicand: begin
        number_q    <= 56'(gaps_q) * 56'(energy_q) + NoiseStep * (56'(Length) - 56'(gaps_q));
        remainder_q <= '0;
      end
      StDivide: begin
        number_q    <= {number_q[51:0], 4'(partial / Divisor)};
        remainder_q <= 10'(partial % Divisor);
      end
      // The floor is one LSB.
      StRoot:  threshold_o <= level[36:15] == '0 ? 24'd1 : 24'(level[36:15]);
      default: ;
    endcase
  end

  logic [23:0] result_abs;

  assign result_abs    = {1'b0, result_q[order_q][22:0]};
  assign valid_o       = state_q == StSend;
  assign coefficient_o = result_q[order_q][23] ? -result_abs : result_abs;
  assign detected_o    = result_abs > threshold_o;
endmodule
