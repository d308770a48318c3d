// A detector for M = 11 in Verilog-2001, for a small flash FPGA with slow carries and no multipliers.
//
// All sums of products are kept in carry-save form: one row of full adders takes one partial product
// a cycle, and an 8-bit adder resolves the result a byte at a time. Half-up rounding is the sum's
// first value. Coefficients saturate symmetrically, and overflows are counted. There is no divider:
// the root's recurrence is scaled by M (M-1), and each of sigma's bits goes straight into a
// shift-and-add product with kappa. Sigma includes `noise_rms`. The output cannot be stalled.

module detector (
    input  wire        clk_i,
    input  wire        rst_ni,
    input  wire        stb_i,
    output wire        rdy_o,
    input  wire [11:0] dat_i,
    input  wire        gap_i,
    output reg         stb_o,
    output reg  [ 3:0] idx_o,
    output reg  [13:0] dat_o,
    output reg  [13:0] thr_o,
    output reg         det_o,
    output wire        ovf_o
);
  localparam [3:0] M = 11, LAST = M - 1;
  localparam [24:0] KAPPA = 2893;
  localparam [13:0] FLOOR = 62;
  localparam [39:0] NU = 31;
  localparam [39:0] NOISE = NU * NU * 40'd10;  // nu^2 (M-1)
  localparam [39:0] TOP_UNIT = 40'd110 << 24;  // M (M-1) times the square of sigma's top bit
  localparam [39:0] HALF = 40'd2048;

  localparam [3:0] S_LOAD = 0, S_CLEAR = 1, S_FETCH = 2, S_ADD = 3, S_RESOLVE = 4, S_STORE = 5,
                   S_ROOT = 6, S_LIMIT = 7, S_SEND = 8;
  localparam [1:0] J_TRANSFORM = 0, J_ENERGY = 1, J_RADICAND = 2;

  reg [13:0] rom[0:120];
  initial $readmemh("basis.mem", rom);

  reg [11:0] samples[0:10];
  reg [13:0] coefs  [0:10];

  reg [3:0] state, term, order, ticks, gaps, overflows;
  reg [1:0] job;
  reg [6:0] rom_addr;

  // The carry-save accumulator. The multiplier's sign bit has a negative weight, so its row is
  // inverted, and the 1 that completes the negation takes the free place in the carries.
  reg  [39:0] sums, carries, mcand;
  reg  [13:0] mplier;
  wire        negate = mplier[0] & (ticks == 0);
  wire [39:0] row = ({40{mplier[0]}} & mcand) ^ {40{negate}};
  wire [39:0] majority = (sums & carries) | (sums & row) | (carries & row);

  reg         ripple;
  wire [ 8:0] byte_sum = {1'b0, sums[7:0]} + {1'b0, carries[7:0]} + {8'd0, ripple};

  wire signed [17:0] whole = sums[29:12];
  wire        too_high = whole > 18'sd8191;
  wire        too_low = whole < -18'sd8191;

  wire [13:0] entry = rom[rom_addr];
  wire [11:0] sample = samples[term];
  wire [13:0] coef = coefs[term];
  wire [13:0] magnitude = (coef ^ {14{coef[13]}}) + {13'd0, coef[13]};

  // The root. With s the bits found so far and b the one on trial, `cross_term` is 2 s b M (M-1)
  // and `unit` is b^2 M (M-1).
  reg  [29:0] energy;
  reg  [39:0] residue, cross_term, unit;
  reg  [24:0] level;
  wire [40:0] trial = {1'b0, residue} - {1'b0, cross_term + unit};
  wire        keep = ~trial[40];

  assign rdy_o = state == S_LOAD;
  assign ovf_o = overflows != 0;

  always @(posedge clk_i or negedge rst_ni)
    if (!rst_ni) begin
      state <= S_LOAD;
      term  <= 0;
      gaps  <= 0;
      stb_o <= 0;
    end else begin
      stb_o <= state == S_SEND;
      case (state)
        S_LOAD:
        if (stb_i) begin
          gaps <= gaps + {3'd0, gap_i};
          term <= term + 1'b1;
          if (term == LAST) state <= S_CLEAR;
        end
        S_CLEAR: begin
          term  <= 0;
          state <= S_FETCH;
        end
        S_FETCH: state <= S_ADD;
        S_ADD:
        if (ticks == 0) begin
          if (term == (job == J_RADICAND ? 4'd1 : LAST)) state <= S_RESOLVE;
          else begin
            term  <= term + 1'b1;
            state <= S_FETCH;
          end
        end
        S_RESOLVE: if (ticks == 0) state <= S_STORE;
        S_STORE: state <= job == J_RADICAND ? S_ROOT : S_CLEAR;
        S_ROOT: if (ticks == 0) state <= S_LIMIT;
        S_LIMIT: begin
          term  <= 0;
          gaps  <= 0;
          state <= S_SEND;
        end
        S_SEND:
        if (term == LAST) begin
          term  <= 0;
          state <= S_LOAD;
        end else term <= term + 1'b1;
        default: state <= S_LOAD;
      endcase
    end

  always @(posedge clk_i)
    case (state)
      S_LOAD: begin
        if (stb_i) samples[term] <= dat_i & {12{~gap_i}};
        job <= J_TRANSFORM;
        order <= 0;
        rom_addr <= 0;
        overflows <= 0;
      end
      S_CLEAR: begin
        sums <= job == J_TRANSFORM ? HALF : 40'd0;
        carries <= 0;
        ripple <= 0;
      end
      S_FETCH:
      case (job)
        J_TRANSFORM: begin
          mcand <= {{26{entry[13]}}, entry};
          mplier <= {2'b00, sample};
          ticks <= 11;
          rom_addr <= rom_addr + 1'b1;
        end
        J_ENERGY: begin
          mcand  <= {{26{coef[13]}}, coef};
          mplier <= coef;
          ticks  <= 13;
        end
        default: begin  // 4 G energy + nu^2 (M-1) (M-G)
          mcand  <= term == 0 ? {8'd0, energy, 2'b00} : NOISE;
          mplier <= {10'd0, term == 0 ? gaps : M - gaps};
          ticks  <= 4;
        end
      endcase
      S_ADD: begin
        sums <= sums ^ carries ^ row;
        carries <= {majority[38:0], negate};
        mcand <= mcand << 1;
        mplier <= mplier >> 1;
        ticks <= ticks == 0 ? 4'd4 : ticks - 1'b1;
      end
      S_RESOLVE: begin
        sums <= {byte_sum[7:0], sums[39:8]};
        carries <= carries >> 8;
        ripple <= byte_sum[8];
        ticks <= ticks - 1'b1;
      end
      S_STORE:
      case (job)
        J_TRANSFORM: begin
          coefs[order] <= too_high ? 14'h1FFF : too_low ? 14'h2001 : whole[13:0];
          overflows <= overflows + {3'd0, too_high | too_low};
          order <= order + 1'b1;
          if (order == LAST) job <= J_ENERGY;
        end
        J_ENERGY: begin
          energy <= sums[29:0];
          job <= J_RADICAND;
        end
        default: begin
          residue <= sums;
          cross_term <= 0;
          unit <= TOP_UNIT;
          level <= 0;
          ticks <= 12;
        end
      endcase
      S_ROOT: begin
        if (keep) residue <= trial[39:0];
        cross_term <= (cross_term >> 1) + (keep ? unit : 40'd0);
        unit <= unit >> 2;
        level <= (level << 1) + (keep ? KAPPA : 25'd0);
        ticks <= ticks - 1'b1;
      end
      S_LIMIT: thr_o <= level[24:11] > FLOOR ? level[24:11] : FLOOR;
      S_SEND: begin
        idx_o <= term;
        dat_o <= coef;
        det_o <= magnitude > thr_o;
      end
      default: ;
    endcase
endmodule
