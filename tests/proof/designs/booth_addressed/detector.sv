// A memory-mapped detector for M = 10: write the samples, pulse start, wait for done, read by order.
//
// The transform uses one radix-4 Booth multiplier, and a mask of gaps disables the accumulator.
// Coefficients round toward plus infinity and saturate. A serial divider forms G / (M (M-1)) while
// the transform runs. The variance is truncated. Sigma is rounded to nearest by the root's
// remainder and clamped afterwards, and the threshold is rounded half-up.
// The reset is asynchronous and active high.

module booth_multiplier (
    input  wire signed [11:0] multiplicand,
    input  wire signed [11:0] multiplier,
    output reg  signed [23:0] product
);
    wire [12:0] padded = {multiplier, 1'b0};
    wire [23:0] once   = {{12{multiplicand[11]}}, multiplicand};

    reg [2:0]  digit;
    reg [23:0] row;
    integer    i;

    always @* begin
        product = 0;
        for (i = 0; i < 6; i = i + 1) begin
            digit = padded[2*i +: 3];
            case (digit)
                3'b000, 3'b111: row = 0;
                3'b011, 3'b100: row = once << 1;
                default:        row = once;
            endcase
            // A negative row is inverted, and its missing 1 enters as a carry.
            row     = row ^ {24{digit[2]}};
            product = product + (row << 2*i) + ({23'd0, digit[2]} << 2*i);
        end
    end
endmodule

// floor(gaps * 2^17 / 90), 14 cycles after load.
module ratio_divider (
    input  wire        clk,
    input  wire        load,
    input  wire [3:0]  gaps,
    output wire [13:0] ratio
);
    reg [6:0]  remainder;
    reg [14:0] quotient;  // a leading 1 marks the bits that are done

    wire [8:0] difference = {1'b0, remainder, 1'b0} - 9'd90;

    always @(posedge clk)
        if (load) begin
            // The first three quotient bits are always 0.
            remainder <= {gaps, 3'b000};
            quotient  <= 1;
        end else if (!quotient[14]) begin
            remainder <= difference[8] ? {remainder[5:0], 1'b0} : difference[6:0];
            quotient  <= {quotient[13:0], ~difference[8]};
        end

    assign ratio = quotient[13:0];
endmodule

module detector (
    input  wire        clk,
    input  wire        arst,
    input  wire        wr_en,
    input  wire [3:0]  wr_addr,
    input  wire [11:0] wr_data,
    input  wire        wr_gap,
    input  wire        start,
    output reg         done,
    input  wire [3:0]  rd_addr,
    output reg  [13:0] rd_data,
    output wire        rd_detected,
    output reg  [13:0] threshold,
    output reg         overflow
);
    localparam        M     = 10;
    localparam [23:0] KAPPA = 2862;
    localparam [13:0] FLOOR = 4;

    localparam [2:0] IDLE = 0, SUM = 1, WRITE = 2, VARIANCE = 3, ROOT = 4, ROUND = 5, FINISH = 6;

    reg [2:0] state;
    reg [3:0] m, p;
    reg [6:0] rom_addr;

    reg [11:0]  rom     [0:M*M-1];
    reg [11:0]  samples [0:M-1];
    reg [13:0]  results [0:M-1];
    reg [M-1:0] gap_mask;

    initial $readmemh("basis.mem", rom);

    always @(posedge clk) begin
        if (wr_en) begin
            samples[wr_addr]  <= wr_data;
            gap_mask[wr_addr] <= wr_gap;
        end
        rd_data <= results[rd_addr];
    end

    reg [3:0] gaps;
    integer   i;

    always @* begin
        gaps = 0;
        for (i = 0; i < M; i = i + 1)
            gaps = gaps + {3'd0, gap_mask[i]};
    end

    wire signed [23:0] product;
    wire        [13:0] ratio;

    booth_multiplier booth (.multiplicand(rom[rom_addr]), .multiplier(samples[m]), .product(product));
    ratio_divider divider (.clk(clk), .load(state == IDLE), .gaps(gaps), .ratio(ratio));

    reg  signed [25:0] acc;
    wire signed [16:0] ceiling = acc[25:9] + {16'd0, |acc[8:0]};
    wire               above   = ceiling > 17'sd8191;
    wire               below   = ceiling < -17'sd8192;
    wire signed [13:0] coef    = above ? 14'h1fff : below ? 14'h2000 : ceiling[13:0];
    wire signed [27:0] square  = coef * coef;

    reg  [29:0] energy;
    wire [43:0] full_variance = energy * ratio;

    // The root by shifts and subtractions: `rest` ends as the variance less the root's square.
    reg  [29:0] rest, root, place;
    wire [29:0] step    = root | place;
    wire [15:0] nearest = root[15:0] + {15'd0, rest > root};

    reg  [11:0] sigma;
    wire [23:0] scaled = sigma * KAPPA + 24'd1024;
    wire [13:0] level  = {1'b0, scaled[23:11]};

    always @(posedge clk or posedge arst)
        if (arst) begin
            state <= IDLE;
            done  <= 0;
        end else
            case (state)
                IDLE:     if (start) begin
                              state <= SUM;
                              done  <= 0;
                          end
                SUM:      if (m == M - 1) state <= WRITE;
                WRITE:    state <= p == M - 1 ? VARIANCE : SUM;
                VARIANCE: state <= ROOT;
                ROOT:     if (place[0]) state <= ROUND;
                ROUND:    state <= FINISH;
                FINISH:   begin
                              state <= IDLE;
                              done  <= 1;
                          end
                default:  state <= IDLE;
            endcase

    always @(posedge clk)
        case (state)
            IDLE: if (start) begin
                m        <= 0;
                p        <= 0;
                rom_addr <= 0;
                acc      <= 0;
                energy   <= 0;
                overflow <= 0;
            end
            SUM: begin
                if (!gap_mask[m])
                    acc <= acc + {{2{product[23]}}, product};
                m        <= m + 1;
                rom_addr <= rom_addr + 1;
            end
            WRITE: begin
                results[p] <= coef;
                energy     <= energy + {2'b00, square};
                overflow   <= overflow | above | below;
                acc        <= 0;
                m          <= 0;
                p          <= p + 1;
            end
            VARIANCE: begin
                rest  <= {1'b0, full_variance[43:15]};
                root  <= 0;
                place <= 30'd1 << 28;
            end
            ROOT: begin
                if (rest >= step) begin
                    rest <= rest - step;
                    root <= (root >> 1) | place;
                end else
                    root <= root >> 1;
                place <= place >> 2;
            end
            ROUND:   sigma <= nearest > 16'd4095 ? 12'd4095 : nearest[11:0];
            FINISH:  threshold <= level < FLOOR ? FLOOR : level;
            default: ;
        endcase

    wire [13:0] rd_magnitude = (rd_data ^ {14{rd_data[13]}}) + {13'd0, rd_data[13]};

    assign rd_detected = rd_magnitude > threshold;
endmodule
