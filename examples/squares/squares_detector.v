// A detector that compares squares, and so takes no root and makes no division.
// The constants match config.toml: `hermite tables` prints them, and writes basis.mem.

`default_nettype none

module squares_detector (
    input  wire               clk,
    input  wire               rst,

    input  wire               in_valid,
    output wire               in_ready,
    input  wire signed [15:0] in_data,   // Q3.13
    input  wire               in_gap,

    output wire               out_valid,
    input  wire               out_ready,
    output wire signed [17:0] out_data,  // Q5.13
    output wire               out_hit
);
    localparam [35:0] KAPPA = 111824;  // UQ3.15
    localparam signed [17:0] FLOOR = 1;
    localparam [7:0] PAIRS = 16 * 15;

    localparam [2:0] LOAD = 0, MULTIPLY = 1, STORE = 2, WEIGH = 3, SEND = 4;

    reg signed [17:0] basis [0:255];  // Q0.18
    reg signed [15:0] samples [0:15];
    reg signed [17:0] coefficients [0:15];

    initial $readmemh("basis.mem", basis);

    reg [2:0] state;
    reg [3:0] m, p;
    reg [4:0] gaps;
    reg signed [37:0] sum;
    reg [38:0] energy;
    reg [79:0] limit;

    // No frame overflows Q5.13, so the cast only drops bits.
    wire signed [17:0] coefficient = sum[35:18];

    // One squarer serves the energy first, and the comparison later.
    wire signed [17:0] operand = state == SEND ? out_data : coefficient;
    wire signed [35:0] square = operand * operand;
    wire [49:0] weighted = $unsigned(square) * PAIRS;

    assign in_ready = state == LOAD && !rst;
    assign out_valid = state == SEND && !rst;
    assign out_data = coefficients[p];
    assign out_hit = {weighted, 30'b0} > limit && (out_data > FLOOR || out_data < -FLOOR);

    always @(posedge clk) begin
        case (state)
            LOAD: if (in_valid) begin
                samples[m] <= in_gap ? 0 : in_data;
                if (in_gap) gaps <= gaps + 1;
                m <= m + 1;
                sum <= 0;
                energy <= 0;
                if (&m) state <= MULTIPLY;
            end

            MULTIPLY: begin
                sum <= sum + basis[{p, m}] * samples[m];
                m <= m + 1;
                if (&m) state <= STORE;
            end

            STORE: begin
                coefficients[p] <= coefficient;
                energy <= energy + {3'b0, square};
                sum <= 0;
                p <= p + 1;
                state <= &p ? WEIGH : MULTIPLY;
            end

            WEIGH: begin
                limit <= energy * gaps * KAPPA * KAPPA;
                gaps <= 0;
                state <= SEND;
            end

            default: if (out_ready) begin
                p <= p + 1;
                if (&p) state <= LOAD;
            end
        endcase

        if (rst) begin
            state <= LOAD;
            m <= 0;
            p <= 0;
            gaps <= 0;
        end
    end
endmodule

`default_nettype wire
