// A detector for M = 18 as a tiny microcoded signal processor, with one MAC and one data memory.
//
// The MAC rounds as it accumulates, in a mode that each instruction names: the transform's sum half
// away from zero, the energy down, the variance half-up and the threshold up. Coefficients are
// truncated through a limiter that sets a sticky status bit. The ratio is the count of gaps times a
// rounded reciprocal. The root is a restoring step instruction, and sigma saturates at 1 because the
// variance passes a limiter first. A coefficient that equals the threshold is detected.

module detector (
    input  logic        clk,
    input  logic        reset,
    input  logic        rx_valid,
    output logic        rx_ready,
    input  logic [12:0] rx_word,   // present, sample
    output logic        tx_valid,
    input  logic        tx_ready,
    output logic [15:0] tx_value,
    output logic [15:0] tx_limit,
    output logic [ 2:0] tx_status  // last, overflow, detected
);
  localparam int M = 18;
  localparam int RECIPROCAL = 54828;  // 2^24 / (M (M-1))
  localparam int KAPPA = 45099;
  localparam logic [15:0] FLOOR = 16'd8;

  typedef enum logic [3:0] {INIT, IN, CLR, MAC, MUL, STC, STX, STY, LDR, ROOT, STT, OUT} op_e;
  typedef enum logic [2:0] {NONE, SAMPLE_BASIS, COEF_COEF, GAPS_RECIP, X_Y, SIGMA_KAPPA} operands_e;
  typedef enum logic [2:0] {EXACT, AWAY_10, DOWN_8, NEAREST_16, UP_14} round_e;
  typedef enum logic [1:0] {NEXT, REPEAT_M, REPEAT_12, EACH_ORDER} flow_e;

  typedef struct packed {
    op_e       op;
    operands_e operands;
    round_e    round;
    flow_e     flow;
  } instruction_t;

  // ---- The program. It wraps around from its last line to its first.
  localparam logic [3:0] ORDER_LOOP = 4'd2;
  logic [3:0] pc;
  instruction_t ir;
  always_comb
    case (pc)
      4'd0:    ir = {INIT, NONE,         EXACT,      NEXT};
      4'd1:    ir = {IN,   NONE,         EXACT,      REPEAT_M};
      4'd2:    ir = {CLR,  NONE,         EXACT,      NEXT};
      4'd3:    ir = {MAC,  SAMPLE_BASIS, AWAY_10,    REPEAT_M};
      4'd4:    ir = {STC,  NONE,         EXACT,      EACH_ORDER};
      4'd5:    ir = {CLR,  NONE,         EXACT,      NEXT};
      4'd6:    ir = {MAC,  COEF_COEF,    DOWN_8,     REPEAT_M};
      4'd7:    ir = {STX,  NONE,         EXACT,      NEXT};
      4'd8:    ir = {MUL,  GAPS_RECIP,   EXACT,      NEXT};
      4'd9:    ir = {STY,  NONE,         EXACT,      NEXT};
      4'd10:   ir = {MUL,  X_Y,          NEAREST_16, NEXT};
      4'd11:   ir = {LDR,  NONE,         EXACT,      NEXT};
      4'd12:   ir = {ROOT, NONE,         EXACT,      REPEAT_12};
      4'd13:   ir = {MUL,  SIGMA_KAPPA,  UP_14,      NEXT};
      4'd14:   ir = {STT,  NONE,         EXACT,      NEXT};
      default: ir = {OUT,  NONE,         EXACT,      REPEAT_M};
    endcase

  // ---- The sequencer.
  logic [4:0] i, p;
  assign rx_ready = ir.op == IN;
  assign tx_valid = ir.op == OUT;
  wire stall = (rx_ready && !rx_valid) || (tx_valid && !tx_ready);
  wire again = (ir.flow == REPEAT_M && i != 5'(M - 1)) || (ir.flow == REPEAT_12 && i != 5'd11);

  always_ff @(posedge clk)
    if (reset) {pc, i, p} <= '0;
    else if (!stall) begin
      i <= again ? i + 5'd1 : 5'd0;
      if (!again) pc <= pc + 4'd1;
      if (ir.flow == EACH_ORDER) begin
        if (p == 5'(M - 1)) p <= '0;
        else begin
          p  <= p + 5'd1;
          pc <= ORDER_LOOP;
        end
      end
    end

  // ---- The memories. Samples lie in the data memory's lower half, and coefficients in its upper.
  logic signed [15:0] basis[M*M];
  initial $readmemh("basis.mem", basis);

  logic signed [15:0] data[64];
  wire signed  [15:0] word = data[{ir.operands != SAMPLE_BASIS, i}];
  logic        [ 8:0] pointer;

  // ---- The MAC.
  logic signed [49:0] acc, sum, bias, mask;
  logic signed [27:0] a;
  logic signed [20:0] b;
  logic [26:0] x;
  logic [19:0] y;
  logic [11:0] sigma;
  logic [ 4:0] gaps;

  always_comb begin
    case (ir.operands)
      SAMPLE_BASIS: {a, b} = {28'(word), 21'(basis[pointer])};
      COEF_COEF:    {a, b} = {28'(word), 21'(word)};
      GAPS_RECIP:   {a, b} = {28'(gaps), 21'(RECIPROCAL)};
      X_Y:          {a, b} = {28'(x), 21'(y)};
      default:      {a, b} = {28'(sigma), 21'(KAPPA)};
    endcase
    sum = (ir.op == MAC ? acc : 50'sd0) + a * b;
    case (ir.round)
      AWAY_10:    {bias, mask} = {sum[49] ? 50'h1FF : 50'h200, ~50'h3FF};
      DOWN_8:     {bias, mask} = {50'h0, ~50'hFF};
      NEAREST_16: {bias, mask} = {50'h8000, ~50'hFFFF};
      UP_14:      {bias, mask} = {50'h3FFF, ~50'h3FFF};
      default:    {bias, mask} = {50'h0, ~50'h0};
    endcase
  end

  // The accumulator's extension is in use if it is more than the sign of a coefficient.
  wire extension = |acc[49:27] && !(&acc[49:27]);
  wire [15:0] limited = !extension ? acc[27:12] : acc[49] ? 16'h8000 : 16'h7FFF;

  // ---- The root's step.
  logic [23:0] radicand;
  logic [12:0] rest;
  wire  [14:0] widened = {rest, radicand[23:22]};
  wire  [14:0] subtrahend = {1'b0, sigma, 2'b01};
  wire         goes = widened >= subtrahend;

  logic limit_seen;
  always_ff @(posedge clk)
    case (ir.op)
      INIT: {gaps, pointer, limit_seen} <= '0;
      IN:
      if (rx_valid) begin
        data[{1'b0, i}] <= rx_word[12] ? 16'($signed(rx_word[11:0])) : 16'sd0;
        if (!rx_word[12]) gaps <= gaps + 5'd1;
      end
      CLR: acc <= '0;
      MAC, MUL: begin
        acc <= (sum + bias) & mask;
        if (ir.operands == SAMPLE_BASIS) pointer <= pointer + 9'd1;
      end
      STC: begin
        data[{1'b1, p}] <= limited;
        limit_seen <= limit_seen | extension;
      end
      STX: x <= acc[34:8];
      STY: y <= acc[19:0];
      LDR: begin
        radicand <= |acc[49:40] ? '1 : acc[39:16];
        {rest, sigma} <= '0;
      end
      ROOT: begin
        rest <= 13'(goes ? widened - subtrahend : widened);
        sigma <= {sigma[10:0], goes};
        radicand <= radicand << 2;
      end
      STT: tx_limit <= acc[29:14] < FLOOR ? FLOOR : acc[29:14];
      default: ;
    endcase

  // |c| - T, with the one's complement's missing 1 as the carry in.
  wire [16:0] margin = {1'b0, word ^ {16{word[15]}}} - {1'b0, tx_limit} + 17'(word[15]);
  assign tx_value  = word;
  assign tx_status = {i == 5'(M - 1), limit_seen, !margin[16]};
endmodule
