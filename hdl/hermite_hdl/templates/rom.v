module {{ module }} #(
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
{%- if in_block_ram %}
  (* rom_style = "block" *)
{%- endif %}
  reg [WIDTH-1:0] words [0:DEPTH-1];

  always @(posedge clk)
    data <= words[address];

  // Yosys elaborates every module with its default parameters first.
  generate if (FILE != "") begin : contents
    initial $readmemh({TABLE_DIR, "/", FILE}, words, 0, DEPTH - 1);
`ifndef SYNTHESIS
    // synthesis translate_off
    // Simulators only warn of a table that is missing or cut short, and go on without its words.
    integer file, count;
    reg [WIDTH-1:0] word;

    task stop_simulation;
      begin
`ifdef __ICARUS__
        $finish_and_return(1);  // after $stop, its exit status would be 0
`else
        $stop;
        $finish;
`endif
      end
    endtask

    initial begin
      file = $fopen({TABLE_DIR, "/", FILE}, "r");
      if (file == 0) begin
        $display("ERROR: cannot open %0s/%0s: set TABLE_DIR", TABLE_DIR, FILE);
        stop_simulation;
      end else begin
        count = 0;
        while ($fscanf(file, "%h", word) == 1) count = count + 1;
        // A comment that was added to the table ends the count early, but not at the file's end.
        if ($feof(file) != 0 && count < DEPTH) begin
          $display("ERROR: %0s/%0s:%0d: the table ends here, but must have %0d words",
                   TABLE_DIR, FILE, count + 1, DEPTH);
          stop_simulation;
        end
        $fclose(file);
      end
    end
    // synthesis translate_on
`endif
  end endgenerate
endmodule
