// A detector written from docs/arithmetic.md alone, with an architecture of its own: one frame
// at a time, no folding, one multiplier for the transform and one for squares. In this folder:
//
//   hermite verify --rtl my_detector.v --top my_detector --ports ports.toml --config config.toml
//
// The parameters' defaults match config.toml. For another configuration, `hermite tables` writes
// basis.mem, and prints the codes of kappa and the floor.
// Rounding is half-even and overflow saturates. The coefficients must have fewer fraction bits
// than a product, and sigma at least as many bits and fraction bits as a coefficient.

`default_nettype none

module my_detector #(
    parameter integer M = 24,
    // Each format is a width (_W) and a count of fraction bits (_F).
    parameter integer SAMPLE_W = 16, SAMPLE_F = 13,
    parameter integer BASIS_W = 18, BASIS_F = 18,
    parameter integer COEF_W = 18, COEF_F = 14,
    parameter integer SIGMA_W = 20, SIGMA_F = 16,
    parameter integer KAPPA_W = 18, KAPPA_F = 15,
    // Codes, in the LSBs of kappa and of a coefficient.
    parameter integer KAPPA = 115381,
    parameter integer FLOOR = 2,
    parameter TABLE = "basis.mem"
) (
    input  wire                 clk,
    input  wire                 rst,  // synchronous; one cycle is enough

    input  wire                 in_valid,
    output wire                 in_ready,
    input  wire [SAMPLE_W-1:0]  in_data,
    input  wire                 in_gap,
    input  wire                 in_last,

    output wire                 out_valid,
    input  wire                 out_ready,
    output wire                 out_last,
    output wire [$clog2(M)-1:0] out_order,
    output wire [COEF_W-1:0]    out_data,
    output wire                 out_hit,
    output wire [COEF_W-1:0]    out_level,
    output wire                 out_clipped,
    output wire                 out_misframed
);
    localparam integer INDEX_W = $clog2(M);
    localparam integer ADDRESS_W = $clog2(M * M);
    localparam integer GAPS_W = $clog2(M + 1);
    localparam integer SUM_W = SAMPLE_W + BASIS_W + INDEX_W;
    localparam integer ENERGY_W = 2 * SIGMA_W + INDEX_W;
    localparam integer RADICAND_W = ENERGY_W + GAPS_W + 2 * (SIGMA_F - COEF_F);
    localparam integer LEVEL_W = SIGMA_W + KAPPA_W;

    localparam integer LAST = M - 1;
    localparam integer PAIRS = M * (M - 1);
    localparam integer DROP = SAMPLE_F + BASIS_F - COEF_F;
    localparam [SUM_W-1:0] HALF = 1 << (DROP - 1);
    localparam signed [SUM_W-1:0] HIGHEST = (1 << (COEF_W - 1)) - 1;
    localparam signed [SUM_W-1:0] LOWEST = -(1 << (COEF_W - 1));

    localparam [2:0] LOAD = 0;       // take samples
    localparam [2:0] PAD = 1;        // after an early last, fill the frame with gaps
    localparam [2:0] MULTIPLY = 2;   // one product of a row a cycle
    localparam [2:0] STORE = 3;      // cast the row's sum, and add its square to the energy
    localparam [2:0] WEIGH = 4;      // energy times gaps, by repeated addition
    localparam [2:0] ROOT = 5;       // one bit of sigma a cycle
    localparam [2:0] THRESHOLD = 6;
    localparam [2:0] SEND = 7;

    reg signed [BASIS_W-1:0] basis [0:M*M-1];
    reg signed [SAMPLE_W-1:0] samples [0:M-1];
    reg signed [COEF_W-1:0] coefficients [0:M-1];

    initial $readmemh(TABLE, basis);

    reg [2:0] state;
    reg [INDEX_W-1:0] m;
    reg [INDEX_W-1:0] p;
    reg [ADDRESS_W-1:0] address;  // p M + m
    reg [GAPS_W-1:0] gaps;
    reg signed [SUM_W-1:0] sum;
    reg [ENERGY_W-1:0] energy;
    reg [RADICAND_W-1:0] radicand;
    reg [SIGMA_W-1:0] sigma;
    reg [SIGMA_W-1:0] probe;  // one-hot: the bit of sigma on trial
    reg [COEF_W-1:0] threshold;
    reg overflow;
    reg misframed;

    wire last_m = m == LAST[INDEX_W-1:0];
    wire last_p = p == LAST[INDEX_W-1:0];
    wire [INDEX_W-1:0] next_m = last_m ? 0 : m + 1;
    wire [INDEX_W-1:0] next_p = last_p ? 0 : p + 1;

    function [COEF_W-1:0] magnitude(input [COEF_W-1:0] value);
        magnitude = value[COEF_W-1] ? -value : value;
    endfunction

    // Step 3. A tie carries into the kept bits only when they are odd.
    wire signed [SUM_W-1:0] product = basis[address] * samples[m];
    wire signed [SUM_W-1:0] biased = sum + (sum[DROP] ? HALF : HALF - 1);
    wire signed [SUM_W-1:0] rounded = biased >>> DROP;
    wire too_high = rounded > HIGHEST;
    wire too_low = rounded < LOWEST;
    wire [COEF_W-1:0] fitted = too_high ? HIGHEST[COEF_W-1:0]
                             : too_low ? LOWEST[COEF_W-1:0]
                             : rounded[COEF_W-1:0];

    // Step 4. The second multiplier squares the coefficients, and later each trial of sigma.
    // A root too large for its format keeps every bit, so sigma saturates by itself.
    wire [SIGMA_W-1:0] trial = sigma | probe;
    wire [SIGMA_W-1:0] size = {{(SIGMA_W - COEF_W){1'b0}}, magnitude(fitted)};
    wire [SIGMA_W-1:0] operand = state == ROOT ? trial : size;
    wire [ENERGY_W-1:0] square = operand * operand;
    wire [RADICAND_W-1:0] weighted_square = square * PAIRS[ADDRESS_W-1:0];
    wire [RADICAND_W-1:0] aligned_energy =
        {{(RADICAND_W - ENERGY_W){1'b0}}, energy} << 2 * (SIGMA_F - COEF_F);

    // Step 6.
    wire [LEVEL_W-1:0] scaled = sigma * KAPPA[KAPPA_W-1:0];
    wire [LEVEL_W-1:0] level = scaled >> (SIGMA_F + KAPPA_F - COEF_F);
    wire [COEF_W-1:0] capped = |level[LEVEL_W-1:COEF_W] ? {COEF_W{1'b1}} : level[COEF_W-1:0];
    wire [COEF_W-1:0] raised = capped < FLOOR[COEF_W-1:0] ? FLOOR[COEF_W-1:0] : capped;

    assign in_ready = state == LOAD && !rst;
    assign out_valid = state == SEND && !rst;
    assign out_last = last_p;
    assign out_order = p;
    assign out_data = coefficients[p];
    assign out_hit = magnitude(out_data) > threshold;
    assign out_level = threshold;
    assign out_clipped = overflow;
    assign out_misframed = misframed;

    always @(posedge clk) begin
        case (state)
            LOAD: if (in_valid) begin
                samples[m] <= in_gap ? 0 : in_data;
                if (in_gap) gaps <= gaps + 1;
                misframed <= in_last != last_m;
                m <= next_m;
                if (last_m) state <= MULTIPLY;
                else if (in_last) state <= PAD;
            end

            PAD: begin
                samples[m] <= 0;
                gaps <= gaps + 1;
                m <= next_m;
                if (last_m) state <= MULTIPLY;
            end

            MULTIPLY: begin
                sum <= sum + product;
                address <= address + 1;
                m <= next_m;
                if (last_m) state <= STORE;
            end

            STORE: begin
                coefficients[p] <= fitted;
                energy <= energy + square;
                overflow <= overflow || too_high || too_low;
                sum <= 0;
                p <= next_p;
                state <= last_p ? WEIGH : MULTIPLY;
            end

            WEIGH: if (gaps != 0) begin
                radicand <= radicand + aligned_energy;
                gaps <= gaps - 1;
            end else begin
                sigma <= 0;
                probe <= 1 << (SIGMA_W - 1);
                state <= ROOT;
            end

            ROOT: begin
                if (weighted_square <= radicand) sigma <= trial;
                probe <= probe >> 1;
                if (probe[0]) state <= THRESHOLD;
            end

            THRESHOLD: begin
                threshold <= raised;
                address <= 0;
                energy <= 0;
                radicand <= 0;
                state <= SEND;
            end

            SEND: if (out_ready) begin
                p <= next_p;
                if (last_p) overflow <= 0;
                if (last_p) state <= LOAD;
            end
        endcase

        // Every other register is written before a frame reads it.
        if (rst) begin
            state <= LOAD;
            m <= 0;
            p <= 0;
            address <= 0;
            gaps <= 0;
            sum <= 0;
            energy <= 0;
            radicand <= 0;
            overflow <= 0;
        end
    end
endmodule

`default_nettype wire
