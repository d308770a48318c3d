// A serial detector for M = 12 that spends no time on gaps.
//
// Only the available samples are listed, each with its position, and one multiplier runs over that
// list for each order. So a frame is faster the more gaps it has. Products are rounded half-up and
// the accumulator saturates; the coefficient is truncated and wraps. Overflows are counted.
// G / (M (M-1)) comes from a ROM. Sigma is found by trial squares, one bit a cycle, and saturates
// because a variance that is too large keeps every bit.

module detector (
    input  logic        clk,
    input  logic        rst,
    input  logic        in_valid,
    output logic        in_ready,
    input  logic [11:0] in_data,
    input  logic        in_gap,
    output logic        out_valid,
    input  logic        out_ready,
    output logic [ 3:0] out_order,
    output logic [13:0] out_coef,
    output logic [13:0] out_thresh,
    output logic        out_hit,
    output logic        out_wrapped
);
  localparam M = 12;
  localparam [11:0] KAPPA = 3414;  // UQ2.10
  localparam [13:0] FLOOR = 4;
  localparam signed [17:0] ACC_MAX = 18'sh1ffff;
  localparam signed [17:0] ACC_MIN = 18'sh20000;

  logic signed [13:0] basis_rom[0:M*M-1];  // Q1.13
  logic        [15:0] ratio_rom[0:M];      // UQ-3.19

  initial begin
    $readmemh("basis.mem", basis_rom);
    $readmemh("ratio.mem", ratio_rom);
  end

  enum logic [2:0] {COLLECT, FETCH, MAC, STORE, VARIANCE, TRY, THRESHOLD, EMIT} state;

  logic signed [11:0] list_sample  [0:M-1];
  logic        [ 3:0] list_position[0:M-1];
  logic signed [13:0] coef_ram     [0:M-1];

  logic        [ 3:0] position, listed, cursor, order, wraps;
  logic signed [11:0] y;
  logic signed [13:0] h;
  logic signed [17:0] acc;       // Q3.15
  logic        [30:0] energy;    // 24 fraction bits
  logic        [46:0] variance;  // 43 fraction bits
  logic        [11:0] sigma, probe;

  wire signed [25:0] exact = y * h;
  wire signed [17:0] product = exact[25:8] + {17'b0, exact[7]};
  wire signed [18:0] total = acc + product;

  wire signed [13:0] coef = acc[16:3];
  wire signed [27:0] square = coef * coef;

  wire [11:0] guess = sigma | probe;
  wire [23:0] guess_squared = guess * guess;
  wire [23:0] sigma_kappa = sigma * KAPPA;
  wire [13:0] level = {1'b0, sigma_kappa[23:11]};

  always_ff @(posedge clk) begin
    if (rst) begin
      state    <= COLLECT;
      position <= 0;
      listed   <= 0;
    end else begin
      case (state)
        COLLECT: begin
          cursor <= 0;
          order  <= 0;
          wraps  <= 0;
          acc    <= 0;
          energy <= 0;
          if (in_valid) begin
            if (!in_gap) begin
              list_sample[listed]   <= in_data;
              list_position[listed] <= position;
              listed                <= listed + 1;
            end
            if (position == M - 1) begin
              position <= 0;
              state    <= FETCH;
            end else begin
              position <= position + 1;
            end
          end
        end

        FETCH: begin
          if (cursor == listed) begin
            state <= STORE;
          end else begin
            y      <= list_sample[cursor];
            h      <= basis_rom[order*M+list_position[cursor]];
            cursor <= cursor + 1;
            state  <= MAC;
          end
        end

        MAC: begin
          case (total[18:17])
            2'b01:   acc <= ACC_MAX;
            2'b10:   acc <= ACC_MIN;
            default: acc <= total[17:0];
          endcase
          state <= FETCH;
        end

        STORE: begin
          coef_ram[order] <= coef;
          energy          <= energy + {3'b0, square};
          if (acc[17] != acc[16]) wraps <= wraps + 1;
          acc    <= 0;
          cursor <= 0;
          if (order == M - 1) begin
            order <= 0;
            state <= VARIANCE;
          end else begin
            order <= order + 1;
            state <= FETCH;
          end
        end

        VARIANCE: begin
          variance <= energy * ratio_rom[M-listed];
          sigma    <= 0;
          probe    <= 12'h800;
          state    <= TRY;
        end

        TRY: begin
          if ({6'b0, guess_squared} <= variance[46:17]) sigma <= guess;
          probe <= probe >> 1;
          if (probe[0]) state <= THRESHOLD;
        end

        THRESHOLD: begin
          out_thresh <= level > FLOOR ? level : FLOOR;
          listed     <= 0;
          state      <= EMIT;
        end

        EMIT: begin
          if (out_ready) begin
            if (order == M - 1) state <= COLLECT;
            else order <= order + 1;
          end
        end
      endcase
    end
  end

  wire signed [14:0] value = 15'(coef_ram[order]);
  wire signed [14:0] bound = {1'b0, out_thresh};

  assign in_ready    = state == COLLECT;
  assign out_valid   = state == EMIT;
  assign out_order   = order;
  assign out_coef    = value[13:0];
  assign out_hit     = value > bound || value < -bound;
  assign out_wrapped = wraps != 0;
endmodule
