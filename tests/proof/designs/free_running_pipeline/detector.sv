// A detector for a free-running ADC, with M = 20 on the uniform grid and no ready on either side.
//
// A finished frame is copied aside, and twenty multipliers with an adder tree give one order a
// cycle, so frames may come back to back. A gap holds its product's register at zero. Coefficients
// round half-up and saturate, and then wait in a delay line for the threshold's pipeline. That
// divides by M (M-1) exactly, by a multiplication, and has a stage for each bit of the root.
// Sigma saturates because the dividend is clamped.

module detector #(
    localparam int M = 20
) (
    input  logic               clk,
    input  logic               srst,
    input  logic               adc_strobe,
    input  logic signed [11:0] adc_code,
    input  logic               adc_invalid,
    output logic               res_strobe,
    output logic signed [13:0] res_coefficient,
    output logic        [13:0] res_threshold,
    output logic               res_detected,
    output logic               res_overflow
);
    localparam logic [13:0] KAPPA = 14'd14224;
    localparam logic [13:0] FLOOR = 14'd2;
    localparam int SIGMA_W = 11;

    // In codes, sigma^2 = 4 G E / 380 = G E / 95. For any n under 2^29, n / 95 = n MAGIC >> 36.
    localparam logic [34:0] CLAMP = (35'd95 << 2 * SIGMA_W) - 35'd1;
    localparam logic [29:0] MAGIC = 30'((64'd1 << 36) / 64'd95 + 64'd1);

    // Cycles from the last coefficient to the threshold, and so from any coefficient to its word
    localparam int TAIL  = 7 + SIGMA_W;
    localparam int DELAY = M - 1 + TAIL;

    // Capture

    typedef struct packed {
        logic        gap;
        logic [11:0] code;
    } slot_t;

    slot_t [M-2:0] window;
    slot_t [M-1:0] frame;
    logic  [4:0]   phase, order, window_gaps, frame_gaps;
    logic          running;

    wire frame_end = adc_strobe && phase == 5'(M - 1);

    always_ff @(posedge clk) begin
        if (running) order <= order + 5'd1;
        if (order == 5'(M - 1)) begin
            running <= 1'b0;
            order   <= '0;
        end
        if (adc_strobe) begin
            window      <= {adc_invalid, adc_code, window[M-2:1]};
            window_gaps <= window_gaps + 5'(adc_invalid);
            phase       <= phase + 5'd1;
        end
        if (frame_end) begin
            frame      <= {adc_invalid, adc_code, window};
            frame_gaps <= window_gaps + 5'(adc_invalid);
            running    <= 1'b1;
        end
        if (frame_end || srst) begin
            window_gaps <= '0;
            phase       <= '0;
            order       <= '0;
        end
        if (srst) running <= 1'b0;
    end

    // Transform: products, sums of five, the whole sum, the coefficient, its square

    typedef struct packed {
        logic       valid;
        logic       first;
        logic       last;
        logic [4:0] gaps;
    } tag_t;

    logic signed [13:0] basis [M*M];
    initial $readmemh("basis.mem", basis);

    tag_t               tag     [1:5];
    logic signed [25:0] product [M];
    logic signed [28:0] branch  [4];
    logic signed [30:0] sum;
    logic signed [18:0] rounded;
    logic signed [13:0] coefficient;
    logic        [27:0] square;
    logic               clipped, square_clipped;

    assign rounded = sum[30:12];

    always_ff @(posedge clk) begin
        tag[1] <= {running, order == '0, order == 5'(M - 1), frame_gaps};
        for (int s = 2; s <= 5; s++) tag[s] <= tag[s-1];
        if (srst) for (int s = 1; s <= 5; s++) tag[s] <= '0;

        for (int m = 0; m < M; m++) begin
            if (frame[m].gap) product[m] <= '0;
            else product[m] <= $signed(frame[m].code) * basis[M*order+m];
        end

        for (int b = 0; b < 4; b++) begin
            branch[b] <= 29'(product[5*b]) + 29'(product[5*b+1]) + 29'(product[5*b+2])
                       + 29'(product[5*b+3]) + 29'(product[5*b+4]);
        end

        sum <= (31'(branch[0]) + 31'(branch[1])) + (31'(branch[2]) + 31'(branch[3])) + 31'sd2048;

        clipped <= 1'b1;
        if (rounded > 19'sd8191) coefficient <= 14'h1fff;
        else if (rounded < -19'sd8192) coefficient <= 14'h2000;
        else begin
            coefficient <= rounded[13:0];
            clipped     <= 1'b0;
        end

        square         <= coefficient * coefficient;
        square_clipped <= clipped;
    end

    // Threshold. Only `energy` has feedback; the other stages run on, and `finished` marks the
    // cycle in which each holds a frame's value.

    logic [30:0]     energy;
    logic [4:0]      gaps;
    logic [34:0]     weighted;
    logic [28:0]     dividend;
    logic [58:0]     quotient;
    logic [24:0]     scaled;
    logic [TAIL-1:2] finished, overflowed;

    logic [2*SIGMA_W-1:0] rest [SIGMA_W+1];
    logic [SIGMA_W-1:0]   root [SIGMA_W+1];

    assign quotient = dividend * MAGIC;

    always_ff @(posedge clk) begin
        energy   <= (tag[5].first ? '0 : energy) + 31'(square);
        gaps     <= tag[5].gaps;
        weighted <= gaps * energy;
        dividend <= 29'(weighted > CLAMP ? CLAMP : weighted);
        rest[0]  <= quotient[57:36];
        root[0]  <= '0;

        for (int s = 0; s < SIGMA_W; s++) begin
            // What the square grows by if this stage sets its bit
            logic [2*SIGMA_W-1:0] growth;
            growth = 22'({root[s], 2'b01}) << 2 * (SIGMA_W - 1 - s);
            rest[s+1] <= rest[s] >= growth ? rest[s] - growth : rest[s];
            root[s+1] <= {root[s][SIGMA_W-2:0], rest[s] >= growth};
        end

        scaled <= root[SIGMA_W] * KAPPA;

        finished   <= srst ? '0 : {finished[TAIL-2:2], tag[5].last};
        overflowed <= {overflowed[TAIL-2:2], square_clipped || (overflowed[2] && !tag[5].first)};

        if (finished[TAIL-1]) begin
            res_threshold <= 14'(scaled[24:13]) < FLOOR ? FLOOR : 14'(scaled[24:13]);
            res_overflow  <= overflowed[TAIL-1];
        end
    end

    // Output

    logic [DELAY:1][13:0] delayed;
    logic [DELAY:1]       delayed_valid;
    logic [13:0]          magnitude;

    always_ff @(posedge clk) begin
        delayed       <= {delayed[DELAY-1:1], coefficient};
        delayed_valid <= srst ? '0 : {delayed_valid[DELAY-1:1], tag[4].valid};
    end

    assign res_strobe      = delayed_valid[DELAY];
    assign res_coefficient = delayed[DELAY];
    assign magnitude       = res_coefficient < 0 ? -res_coefficient : res_coefficient;
    assign res_detected    = magnitude > res_threshold;
endmodule
