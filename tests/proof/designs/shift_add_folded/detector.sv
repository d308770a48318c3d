// A detector for M = 9 in Verilog-2001, for a part with no multipliers.
//
// One unsigned shift-and-add unit forms every product: those of the transform (as sign and
// magnitude), the squares, the variance and the threshold. The frame is folded as it arrives, and
// its middle sample stands alone. The table is truncated toward zero, and each product and the
// variance are truncated. Coefficients round half-up and wrap. Each gap adds a rounded
// 1 / (M (M-1)) to the ratio. The root subtracts, and adds back in a cycle of its own if it must.

module detector (clk, rst_n, din_vld, din_rdy, din, din_miss,
                 dout_vld, dout_rdy, dout_eof, dout, dout_thr, dout_det, dout_ovf);

input         clk;
input         rst_n;
input         din_vld;
output        din_rdy;
input  [9:0]  din;       // Q4.6
input         din_miss;
output        dout_vld;
input         dout_rdy;
output        dout_eof;
output [11:0] dout;      // Q4.8
output [11:0] dout_thr;
output        dout_det;
output        dout_ovf;

localparam [12:0] RECIPROCAL = 13'd910;  // 1/72 with 16 fraction bits
localparam [12:0] KAPPA      = 13'd833;
localparam [11:0] FLOOR      = 12'd4;

localparam [3:0] S_IN      = 4'd0,
                 S_TERM    = 4'd1,
                 S_MULT    = 4'd2,
                 S_ADD     = 4'd3,
                 S_COEF    = 4'd4,
                 S_ENERGY  = 4'd5,
                 S_VAR     = 4'd6,
                 S_RADIC   = 4'd7,
                 S_SUB     = 4'd8,
                 S_RESTORE = 4'd9,
                 S_KAPPA   = 4'd10,
                 S_THR     = 4'd11,
                 S_OUT     = 4'd12;

reg [3:0]  state;
reg [3:0]  resume;  // the state that takes the product
reg [3:0]  n;       // sample, order or word
reg [2:0]  k;       // term
reg [3:0]  ticks;

reg [9:0]  rom  [0:44];
reg [10:0] even [0:4];
reg [10:0] odd  [0:4];
reg [11:0] coef [0:8];

initial $readmemh("half_basis.mem", rom);

reg [26:0] mul_a;
reg [39:0] mul_p;   // the multiplier leaves at the bottom as the product enters at the top
reg        mul_neg;

reg [19:0] acc;
reg [26:0] energy;
reg [12:0] ratio;
reg [23:0] radicand;
reg [14:0] rem;
reg [11:0] sigma;
reg [11:0] thr;
reg [3:0]  ovf_count;

wire [10:0] y      = din_miss ? 11'd0 : {din[9], din};
wire [3:0]  mirror = 4'd8 - n;

wire [10:0] term     = n[0] ? odd[k] : even[k];
wire [9:0]  entry    = rom[n * 5 + k];
wire [10:0] term_abs = term[10] ? ~term + 11'd1 : term;
wire [9:0]  h_abs    = entry[9] ? ~entry + 10'd1 : entry;

wire [27:0] mul_sum = {1'b0, mul_p[39:13]} + (mul_p[0] ? {1'b0, mul_a} : 28'd0);
wire [20:0] product = mul_neg ? ~mul_p[20:0] + 21'd1 : mul_p[20:0];

wire [11:0] c     = acc[14:3];
wire [11:0] c_abs = c[11] ? ~c + 12'd1 : c;

wire [14:0] trial = {1'b0, sigma, 2'b01};

task multiply(input [26:0] a, input [12:0] b, input [3:0] next);
begin
    mul_a  <= a;
    mul_p  <= {27'd0, b};
    ticks  <= 4'd12;
    resume <= next;
    state  <= S_MULT;
end
endtask

always @(posedge clk)
begin
    if (!rst_n) begin
        state <= S_IN;
        n     <= 4'd0;
        ratio <= 13'd0;
    end
    else case (state)
    S_IN: begin
        k         <= 3'd0;
        acc       <= 20'd4;  // half an LSB of the coefficient, which does the rounding
        energy    <= 27'd0;
        ovf_count <= 4'd0;
        if (din_vld) begin
            if (n <= 4'd4) begin
                even[n[2:0]] <= y;
                odd[n[2:0]]  <= y;
            end
            else begin
                even[mirror[2:0]] <= even[mirror[2:0]] + y;
                odd[mirror[2:0]]  <= odd[mirror[2:0]] - y;
            end
            if (din_miss)
                ratio <= ratio + RECIPROCAL;
            n <= n == 4'd8 ? 4'd0 : n + 4'd1;
            if (n == 4'd8)
                state <= S_TERM;
        end
    end
    S_TERM: begin
        mul_neg <= term[10] ^ entry[9];
        multiply({16'd0, term_abs}, {3'd0, h_abs}, S_ADD);
    end
    S_MULT: begin
        mul_p <= {mul_sum, mul_p[12:1]};
        ticks <= ticks - 4'd1;
        if (ticks == 4'd0)
            state <= resume;
    end
    S_ADD: begin
        acc   <= acc + {{3{product[20]}}, product[20:4]};
        k     <= k == 3'd4 ? 3'd0 : k + 3'd1;
        state <= k == 3'd4 ? S_COEF : S_TERM;
    end
    S_COEF: begin
        coef[n] <= c;
        if (acc[19:14] != 6'h00 && acc[19:14] != 6'h3f)
            ovf_count <= ovf_count + 4'd1;
        acc <= 20'd4;
        multiply({15'd0, c_abs}, {1'b0, c_abs}, S_ENERGY);
    end
    S_ENERGY: begin
        energy <= energy + mul_p[26:0];
        n      <= n == 4'd8 ? 4'd0 : n + 4'd1;
        state  <= n == 4'd8 ? S_VAR : S_TERM;
    end
    S_VAR:
        multiply(energy, ratio, S_RADIC);
    S_RADIC: begin
        radicand <= mul_p[39:16];
        rem      <= 15'd0;
        sigma    <= 12'd0;
        ticks    <= 4'd11;
        state    <= S_SUB;
    end
    S_SUB: begin
        rem      <= {rem[12:0], radicand[23:22]} - trial;
        radicand <= {radicand[21:0], 2'b00};
        state    <= S_RESTORE;
    end
    S_RESTORE: begin
        if (rem[14])
            rem <= rem + trial;
        sigma <= {sigma[10:0], ~rem[14]};
        ticks <= ticks - 4'd1;
        state <= ticks == 4'd0 ? S_KAPPA : S_SUB;
    end
    S_KAPPA:
        multiply({15'd0, sigma}, KAPPA, S_THR);
    S_THR: begin
        if (mul_p[21:20] != 2'd0)
            thr <= 12'hfff;
        else if (mul_p[19:8] < FLOOR)
            thr <= FLOOR;
        else
            thr <= mul_p[19:8];
        ratio <= 13'd0;
        state <= S_OUT;
    end
    S_OUT:
        if (dout_rdy) begin
            n <= dout_eof ? 4'd0 : n + 4'd1;
            if (dout_eof)
                state <= S_IN;
        end
    default:
        state <= S_IN;
    endcase
end

// T - |c|, by adding a negative c and subtracting any other
wire [12:0] margin = dout[11] ? {1'b0, thr} + {1'b1, dout} : {1'b0, thr} - {1'b0, dout};

assign din_rdy  = state == S_IN;
assign dout_vld = state == S_OUT;
assign dout_eof = n == 4'd8;
assign dout     = coef[n];
assign dout_thr = thr;
assign dout_det = margin[12];
assign dout_ovf = ovf_count != 4'd0;

endmodule
