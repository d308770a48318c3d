// A detector that overlaps its frames, written from docs/reference/arithmetic.md. It has four
// stages, and each can hold a different frame:
//
//   accumulate  one multiplier for each order, so a sample a cycle and no sample memory
//   cast        one sum a cycle is saturated, squared, and stored in a ring of frames
//   root        one bit of sigma a cycle, and then the threshold
//   send        reads the ring, and compares with the threshold
//
// The parameters' defaults match config.toml. For another configuration, `hermite tables` writes
// basis.mem, and prints the codes of kappa and the floor.
// Rounding is half-up and overflow saturates. The coefficients must have fewer fraction bits than
// a product and no more than sigma, and a sum must have more integer bits than a coefficient.

`default_nettype none

module overlapped_detector #(
    parameter integer M = 14,
    // Each format is a width (_W) and a count of fraction bits (_F).
    parameter integer SAMPLE_W = 14, SAMPLE_F = 12,
    parameter integer BASIS_W = 16, BASIS_F = 15,
    parameter integer COEF_W = 16, COEF_F = 13,
    parameter integer SIGMA_W = 16, SIGMA_F = 17,
    parameter integer KAPPA_W = 18, KAPPA_F = 15,
    // Codes, in the LSBs of kappa and of a coefficient.
    parameter integer KAPPA = 110632,
    parameter integer FLOOR = 2,
    // The frames that the ring holds, at least 2.
    parameter integer SLOTS = 3,
    parameter TABLE = "basis.mem"
) (
    input  wire                       clk,
    input  wire                       rst_n,  // synchronous; one cycle is enough

    input  wire                       s_valid,
    output wire                       s_ready,
    input  wire signed [SAMPLE_W-1:0] s_sample,
    input  wire                       s_missing,
    input  wire                       s_last,

    output wire                       m_valid,
    input  wire                       m_ready,
    output reg                        m_last,
    output reg [$clog2(M)-1:0]        m_order,
    output reg signed [COEF_W-1:0]    m_coefficient,
    output wire                       m_detected,
    output reg [COEF_W-1:0]           m_threshold,
    output reg [1:0]                  m_flags  // framing error, overflow
);
    localparam integer INDEX_W = $clog2(M);
    localparam integer GAPS_W = $clog2(M + 1);
    localparam integer SLOT_W = $clog2(SLOTS);
    localparam integer FRAMES_W = $clog2(SLOTS + 1);
    localparam integer SUM_W = SAMPLE_W + BASIS_W + INDEX_W;
    localparam integer DROP = SAMPLE_F + BASIS_F - COEF_F;
    localparam integer ROUNDED_W = SUM_W - DROP;
    localparam integer ENERGY_W = 2 * COEF_W - 1 + INDEX_W;
    localparam integer PAIRS = M * (M - 1);
    localparam integer PAIRS_W = $clog2(PAIRS + 1);
    localparam integer ALIGN = SIGMA_F - COEF_F;
    localparam integer EXACT_W = (ENERGY_W + GAPS_W + 1) / 2 + ALIGN;
    localparam integer ROOT_W = EXACT_W > SIGMA_W ? EXACT_W : SIGMA_W;
    localparam integer STEP_W = $clog2(ROOT_W + 1);

    localparam [INDEX_W-1:0] LAST = M[INDEX_W-1:0] - 1'b1;
    localparam [SLOT_W-1:0] LAST_SLOT = SLOTS[SLOT_W-1:0] - 1'b1;
    localparam [PAIRS_W:0] DIVISOR = PAIRS[PAIRS_W:0];
    localparam signed [SUM_W-1:0] HALF = 1 << (DROP - 1);

    function [SLOT_W-1:0] after(input [SLOT_W-1:0] slot);
        after = slot == LAST_SLOT ? 0 : slot + 1;
    endfunction

    reg signed [BASIS_W-1:0] basis [0:M*M-1];
    initial $readmemh(TABLE, basis);

    // The ring. A slot is claimed when its frame's cast begins, and can be sent once it has its
    // threshold.
    reg [COEF_W-1:0] ring_coefficients [0:(SLOTS<<INDEX_W)-1];
    reg [COEF_W+1:0] ring_headers [0:SLOTS-1];  // flags, threshold
    reg [FRAMES_W-1:0] claimed, sendable;

    // The moments at which a frame leaves each stage.
    wire to_cast, to_root, to_send, sent;

    always @(posedge clk) begin
        if (to_cast != sent) claimed <= sent ? claimed - 1 : claimed + 1;
        if (to_send != sent) sendable <= sent ? sendable - 1 : sendable + 1;
        if (!rst_n) {claimed, sendable} <= 0;
    end

    // Accumulate. Gaps are counted down from M, so a frame that ends early needs no padding.
    reg [INDEX_W-1:0] position, word_position;
    reg signed [SAMPLE_W-1:0] word_sample;
    reg word_valid, word_present, word_ends, word_misframed;
    reg sums_done, sums_misframed;
    reg [GAPS_W-1:0] sums_gaps;

    wire sums_free = !sums_done || to_cast;
    wire adding = word_valid && sums_free;
    wire signed [SAMPLE_W-1:0] factor = adding && word_present ? word_sample : 0;
    wire [GAPS_W-1:0] gaps = to_cast ? M[GAPS_W-1:0] : sums_gaps;
    wire ends = s_last || position == LAST;

    assign s_ready = rst_n && (!word_valid || sums_free);

    always @(posedge clk) begin
        if (s_ready) begin
            word_valid <= s_valid;
            word_position <= position;
            word_sample <= s_sample;
            word_present <= !s_missing;
            word_ends <= ends;
            word_misframed <= s_last != (position == LAST);
            if (s_valid) position <= ends ? 0 : position + 1;
        end
        if (sums_free) begin
            sums_done <= word_valid && word_ends;
            sums_misframed <= word_misframed;
            sums_gaps <= word_valid && word_present ? gaps - 1 : gaps;
        end
        if (!rst_n) begin
            {position, word_position, word_valid, sums_done} <= 0;
            sums_gaps <= M[GAPS_W-1:0];
        end
    end

    // Each sum starts at half an LSB, so that dropping its low bits rounds it. The results then
    // shift down a chain, while the sums are already at work on the next frame.
    wire [ROUNDED_W-1:0] chain [0:M];
    wire [31:0] column = {{(32 - INDEX_W){1'b0}}, word_position};

    assign chain[M] = 0;

    genvar p;
    generate for (p = 0; p < M; p = p + 1) begin : order
        reg signed [SUM_W-1:0] sum;
        reg [ROUNDED_W-1:0] link;
        wire signed [BASIS_W-1:0] entry = basis[p * M + column];

        assign chain[p] = link;

        always @(posedge clk) begin
            sum <= (to_cast ? HALF : sum) + entry * factor;
            link <= to_cast ? sum[SUM_W-1:DROP] : chain[p + 1];
            if (!rst_n) sum <= HALF;
        end
    end endgenerate

    // Cast.
    reg casting, energy_done, cast_overflow, cast_misframed;
    reg [SLOT_W-1:0] cast_slot;
    reg [INDEX_W-1:0] cast_order;
    reg [GAPS_W-1:0] cast_gaps;
    reg signed [ENERGY_W:0] energy;

    wire negative = chain[0][ROUNDED_W-1];
    wire fits = chain[0][ROUNDED_W-1:COEF_W-1] == {(ROUNDED_W - COEF_W + 1){negative}};
    wire signed [COEF_W-1:0] coefficient =
        fits ? chain[0][COEF_W-1:0] : {negative, {(COEF_W - 1){!negative}}};

    assign to_cast = sums_done && !casting && (!energy_done || to_root)
                     && claimed != SLOTS[FRAMES_W-1:0];

    always @(posedge clk) begin
        if (to_root) energy_done <= 0;
        if (to_cast) begin
            casting <= 1;
            {cast_order, cast_overflow, energy} <= 0;
            {cast_gaps, cast_misframed} <= {sums_gaps, sums_misframed};
        end
        if (casting) begin
            ring_coefficients[{cast_slot, cast_order}] <= coefficient;
            energy <= energy + coefficient * coefficient;
            if (!fits) cast_overflow <= 1;
            cast_order <= cast_order + 1;
            if (cast_order == LAST) begin
                {casting, energy_done} <= 2'b01;
                cast_slot <= after(cast_slot);
            end
        end
        if (!rst_n) {casting, energy_done, cast_slot} <= 0;
    end

    // Root. A long division by M (M - 1) gives two bits a cycle, the highest first, which is just
    // how the square root takes them. Rounding the quotient down does not change the root's floor.
    reg rooting;
    reg [1:0] root_flags;
    reg [SLOT_W-1:0] root_slot;
    reg [STEP_W-1:0] steps_left;
    reg [2*ROOT_W-1:0] dividend;
    reg [PAIRS_W-1:0] carried;
    reg [ROOT_W-1:0] root, residue;

    // One step of the division: the quotient's bit, and the remainder.
    function [PAIRS_W:0] divide(input [PAIRS_W:0] part);
        divide = part < DIVISOR ? part : {1'b1, part[PAIRS_W-1:0] - DIVISOR[PAIRS_W-1:0]};
    endfunction

    wire [PAIRS_W:0] high = divide({carried, dividend[2*ROOT_W-1]});
    wire [PAIRS_W:0] low = divide({high[PAIRS_W-1:0], dividend[2*ROOT_W-2]});
    wire [ROOT_W+1:0] widened = {residue, high[PAIRS_W], low[PAIRS_W]};
    wire [ROOT_W+1:0] trial = {root, 2'b01};
    wire root_bit = widened >= trial;

    wire [SIGMA_W-1:0] sigma = root >> SIGMA_W != 0 ? {SIGMA_W{1'b1}} : root[SIGMA_W-1:0];
    wire [SIGMA_W+KAPPA_W-1:0] level = sigma * KAPPA[KAPPA_W-1:0] >> (ALIGN + KAPPA_F);
    wire [COEF_W-1:0] threshold = level >> COEF_W != 0 ? {COEF_W{1'b1}}
                                : level[COEF_W-1:0] < FLOOR[COEF_W-1:0] ? FLOOR[COEF_W-1:0]
                                : level[COEF_W-1:0];

    assign to_root = energy_done && (!rooting || to_send);
    assign to_send = rooting && steps_left == 0;

    always @(posedge clk) begin
        if (to_send) begin
            ring_headers[root_slot] <= {root_flags, threshold};
            root_slot <= after(root_slot);
            rooting <= 0;
        end else if (rooting) begin
            dividend <= dividend << 2;
            carried <= low[PAIRS_W-1:0];
            residue <= widened[ROOT_W-1:0] - (root_bit ? trial[ROOT_W-1:0] : 0);
            root <= {root[ROOT_W-2:0], root_bit};
            steps_left <= steps_left - 1;
        end
        if (to_root) begin
            rooting <= 1;
            root_flags <= {cast_misframed, cast_overflow};
            dividend <= energy[ENERGY_W-1:0] * cast_gaps << 2 * ALIGN;
            {carried, residue, root} <= 0;
            steps_left <= ROOT_W[STEP_W-1:0];
        end
        if (!rst_n) {rooting, root_slot} <= 0;
    end

    // Send. The output register is the ring's read register, and frees a slot with its last word.
    reg offering;
    reg [SLOT_W-1:0] send_slot;
    reg [INDEX_W-1:0] send_order;

    wire fetching = sendable != 0 && (!offering || m_ready);
    wire signed [COEF_W:0] bound = {1'b0, m_threshold};
    wire signed [COEF_W:0] value = {m_coefficient[COEF_W-1], m_coefficient};

    assign sent = fetching && send_order == LAST;
    assign m_valid = offering && rst_n;
    assign m_detected = value > bound || value < -bound;

    always @(posedge clk) begin
        if (m_ready) offering <= 0;
        if (fetching) begin
            offering <= 1;
            m_coefficient <= ring_coefficients[{send_slot, send_order}];
            {m_flags, m_threshold} <= ring_headers[send_slot];
            m_order <= send_order;
            m_last <= sent;
            send_order <= sent ? 0 : send_order + 1;
            if (sent) send_slot <= after(send_slot);
        end
        if (!rst_n) {offering, send_slot, send_order} <= 0;
    end
endmodule

`default_nettype wire
