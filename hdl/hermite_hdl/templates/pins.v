(* blackbox *)
module {{ core }} (
  {{ declarations }}
);
endmodule

// Every port of the core starts or ends at a register, as it would in a larger design.
module {{ top }} (
  input  wire aclk,
  input  wire serial_in,
  output wire serial_out
);
  reg  [{{ inputs }}-1:0]  inputs;
  wire [{{ outputs }}-1:0] outputs;

  // Three outputs share each bit of the signature, which then fills one LUT of four inputs.
  localparam N = ({{ outputs }} + 2) / 3;
  wire [3*N-1:0] padded = outputs;
  reg  [N-1:0]   signature;

  always @(posedge aclk) begin
    inputs <= inputs << 1 | serial_in;
    signature <= signature << 1 ^ padded[0 +: N] ^ padded[N +: N] ^ padded[2*N +: N];
  end
  assign serial_out = signature[N-1];

  {{ core }} core (
    .aclk(aclk),
    {{ connections }}
  );
endmodule
