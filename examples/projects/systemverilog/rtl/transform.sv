// The forward transform, with one multiplier. It sends each coefficient as soon as it has it.
module transform
  import transform_pkg::*;
#(
    parameter int M = `FRAME_LENGTH,
    parameter TABLE = "data/basis.mem"
) (
    input settings_t settings,
    axis_if.sink samples,
    axis_if.source coefficients
);
  basis_t basis[M*M];
  sample_t frame[M];
  initial $readmemh(TABLE, basis);

  state_t state;
  logic [$clog2(M)-1:0] m, p;
  logic signed [39:0] sum;
  logic signed [35:0] product;

  MULT18 multiplier (.A(basis[p*M+m]), .B(18'(frame[m])), .P(product));

  assign samples.tready = state == LOAD && settings.enable;
  assign coefficients.tvalid = state == SEND && samples.aresetn;
  assign coefficients.tdata = coefficient_t'(sum >>> (DROPPED_BITS + settings.attenuation));
  assign coefficients.tkeep = '1;
  assign coefficients.tlast = p == M - 1;

  always_ff @(posedge samples.aclk) begin
    unique case (state)
      LOAD:
      if (samples.moves && &samples.tkeep) begin
        frame[m] <= samples.tuser ? '0 : sample_t'(samples.tdata);
        m <= m == M - 1 ? 0 : m + 1;
        sum <= 0;
        if (m == M - 1) state <= MULTIPLY;
      end
      MULTIPLY: begin
        sum <= sum + product;
        m <= m == M - 1 ? 0 : m + 1;
        if (m == M - 1) state <= SEND;
      end
      default:
      if (coefficients.moves) begin
        sum <= 0;
        p <= p == M - 1 ? 0 : p + 1;
        state <= p == M - 1 ? LOAD : MULTIPLY;
      end
    endcase
    if (!samples.aresetn) begin
      state <= LOAD;
      {m, p} <= 0;
    end
  end
endmodule
