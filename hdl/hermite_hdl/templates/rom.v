module {{ name }}__rom #(
  parameter TABLE_DIR = ".",
  parameter FILE = "",
  parameter WIDTH = 1,
  parameter DEPTH = 2,
  parameter ADDRESS_WIDTH = 1
) (
  input  wire                     clk,
  input  wire [ADDRESS_WIDTH-1:0] address,
  output reg  [WIDTH-1:0]         data
);
  (* rom_style = "block" *)
  reg [WIDTH-1:0] words [0:DEPTH-1];

  always @(posedge clk)
    data <= words[address];

  // Yosys elaborates every module with its default parameters first.
  generate if (FILE != "") begin : contents
    initial $readmemh({TABLE_DIR, "/", FILE}, words, 0, DEPTH - 1);
`ifndef SYNTHESIS
    // synthesis translate_off
    // Simulators only warn of a missing table, and go on with zeros.
    integer file;
    initial begin
      file = $fopen({TABLE_DIR, "/", FILE}, "r");
      if (file == 0) $fatal(1, "cannot open %0s/%0s: set TABLE_DIR", TABLE_DIR, FILE);
      $fclose(file);
    end
    // synthesis translate_on
`endif
  end endgenerate
endmodule
