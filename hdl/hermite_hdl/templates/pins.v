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
  reg  [{{ outputs }}-1:0] signature;

  always @(posedge aclk) begin
    inputs <= inputs << 1 | serial_in;
    signature <= signature << 1 ^ outputs;
  end
  assign serial_out = signature[{{ outputs }}-1];

  {{ core }} core (
    .aclk(aclk),
    {{ connections }}
  );
endmodule
