// A systolic detector for M = 64, with exact arithmetic.
//
// Each order has a cell that keeps its sum. Samples, zeroed if missing, move up the chain one cell
// a cycle, and the finished sums are then shifted down it into one rounder (half-even, saturating).
// G times the energy is divided by M (M-1) one bit a cycle, and a restoring root gives sigma.
// The overflow flag is a sticky OR. The reset is synchronous and active low.

module systolic_cell (
    input  logic               clk,
    input  logic               rst_n,
    input  logic               valid_in,
    input  logic        [ 5:0] index_in,
    input  logic signed [15:0] sample_in,
    input  logic signed [17:0] entry,      // H[p, index_in]
    output logic               valid_out,
    output logic        [ 5:0] index_out,
    output logic signed [15:0] sample_out,
    input  logic               drain,
    input  logic signed [39:0] sum_above,
    output logic signed [39:0] sum
);
  logic signed [33:0] product;

  always_ff @(posedge clk) begin
    valid_out  <= rst_n && valid_in;
    index_out  <= index_in;
    sample_out <= sample_in;
    product    <= sample_in * entry;

    if (drain) sum <= sum_above;
    else if (valid_out) sum <= (index_out == 0 ? 40'sd0 : sum) + 40'(product);
  end
endmodule

module detector (
    input  logic               aclk,
    input  logic               aresetn,
    input  logic               s_valid,
    output logic               s_ready,
    input  logic signed [15:0] s_sample,
    input  logic               s_missing,
    output logic               m_valid,
    input  logic               m_ready,
    output logic               m_last,
    output logic signed [17:0] m_coefficient,
    output logic        [17:0] m_threshold,
    output logic               m_detected,
    output logic               m_overflow
);
  localparam int M = 64;
  localparam logic [12:0] DIVISOR = 13'(M * (M - 1));
  localparam logic [17:0] KAPPA = 18'd123616;
  localparam logic [17:0] FLOOR = 18'd2;

  typedef enum logic [3:0] {
    LOAD, SETTLE, DRAIN, LAST_SQUARE, SCALE, DIVIDE, ROOT, MULTIPLY, LIMIT, SEND
  } state_t;

  state_t     state;
  logic [5:0] count;
  logic [6:0] gaps;

  logic signed [17:0] basis[M*M];
  initial $readmemh("basis.mem", basis);

  // The chain. Element p is the input of cell p.
  logic               valid [M+1];
  logic        [ 5:0] index [M+1];
  logic signed [15:0] sample[M+1];
  logic signed [39:0] sum   [M+1];

  assign valid[0]  = s_valid && s_ready;
  assign index[0]  = count;
  assign sample[0] = s_missing ? 16'sd0 : s_sample;
  assign sum[M]    = '0;

  for (genvar p = 0; p < M; p++) begin : chain
    systolic_cell mac (
        .clk       (aclk),
        .rst_n     (aresetn),
        .valid_in  (valid[p]),
        .index_in  (index[p]),
        .sample_in (sample[p]),
        .entry     (basis[{6'(p), index[p]}]),
        .valid_out (valid[p+1]),
        .index_out (index[p+1]),
        .sample_out(sample[p+1]),
        .drain     (state == DRAIN),
        .sum_above (sum[p+1]),
        .sum       (sum[p])
    );
  end

  // A sum has 31 fraction bits, and a coefficient 14.
  logic signed [39:0] biased;
  logic signed [22:0] rounded;
  logic               out_of_range;
  logic signed [17:0] clipped;

  assign biased       = sum[0] + 40'hffff + 40'(sum[0][17]);
  assign rounded      = biased[39:17];
  assign out_of_range = rounded[22:17] != {6{rounded[22]}};
  assign clipped      = out_of_range ? {rounded[22], {17{!rounded[22]}}} : rounded[17:0];

  logic signed [17:0] coefficients[M];
  logic signed [17:0] latest;
  logic signed [35:0] square;
  logic        [40:0] energy;

  assign square = latest * latest;

  // The dividend leaves `work` at the top as the quotient enters at the bottom.
  logic [51:0] work;
  logic [11:0] div_rest;
  logic [12:0] div_try;
  logic        div_fits;

  assign div_try  = {div_rest, work[51]};
  assign div_fits = div_try >= DIVISOR;

  // The quotient is under 2^39, so sigma cannot saturate.
  logic [19:0] sigma;
  logic [20:0] root_rest;
  logic [22:0] root_try;
  logic [23:0] root_difference;
  logic [37:0] scaled;

  assign root_try        = {root_rest, work[39:38]};
  assign root_difference = {1'b0, root_try} - {2'b00, sigma, 2'b01};

  always_ff @(posedge aclk) begin
    case (state)
      LOAD:
      if (s_valid) begin
        count <= count + 1'b1;
        gaps  <= gaps + 7'(s_missing);
        if (count == 6'(M - 1)) state <= SETTLE;
      end

      SETTLE: begin
        latest     <= '0;
        energy     <= '0;
        m_overflow <= 1'b0;
        if (valid[M] && index[M] == 6'(M - 1)) state <= DRAIN;
      end

      DRAIN: begin
        coefficients[count] <= clipped;
        latest              <= clipped;
        energy              <= energy + 41'(square);
        m_overflow          <= m_overflow | out_of_range;
        count               <= count + 1'b1;
        if (count == 6'(M - 1)) state <= LAST_SQUARE;
      end

      LAST_SQUARE: begin
        energy <= energy + 41'(square);
        state  <= SCALE;
      end

      SCALE: begin
        work     <= {48'(energy) * 48'(gaps), 4'b0000};
        div_rest <= '0;
        count    <= 6'd51;
        state    <= DIVIDE;
      end

      DIVIDE: begin
        work     <= {work[50:0], div_fits};
        div_rest <= 12'(div_fits ? div_try - DIVISOR : div_try);
        count    <= count - 1'b1;
        if (count == 0) begin
          sigma     <= '0;
          root_rest <= '0;
          count     <= 6'd19;
          state     <= ROOT;
        end
      end

      ROOT: begin
        work      <= work << 2;
        sigma     <= {sigma[18:0], !root_difference[23]};
        root_rest <= root_difference[23] ? root_try[20:0] : root_difference[20:0];
        if (count == 0) state <= MULTIPLY;
        else count <= count - 1'b1;
      end

      MULTIPLY: begin
        scaled <= sigma * KAPPA;
        state  <= LIMIT;
      end

      LIMIT: begin
        if (|scaled[37:35]) m_threshold <= '1;
        else if (scaled[34:17] < FLOOR) m_threshold <= FLOOR;
        else m_threshold <= scaled[34:17];
        gaps  <= '0;
        state <= SEND;
      end

      SEND:
      if (m_ready) begin
        count <= count + 1'b1;
        if (m_last) state <= LOAD;
      end

      default: state <= LOAD;
    endcase

    if (!aresetn) begin
      state <= LOAD;
      count <= '0;
      gaps  <= '0;
    end
  end

  logic [17:0] magnitude;

  assign s_ready       = state == LOAD;
  assign m_valid       = state == SEND;
  assign m_last        = count == 6'(M - 1);
  assign m_coefficient = coefficients[count];
  assign magnitude     = m_coefficient[17] ? -m_coefficient : m_coefficient;
  assign m_detected    = magnitude > m_threshold;
endmodule
